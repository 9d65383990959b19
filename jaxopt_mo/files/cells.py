"""Numbers as people and programs write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = {"", "nan", "-nan", "n/a", "na", "n.a.", "#n/a", "null", "none", "-", "--", "---", "–", "—"}
_MANTISSA = r"(?:\d+(?:[.,]\d+)*\.?|\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|[.,]\d+)"
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(rf"([+-]?)({_MANTISSA})(?:[ed]([+-]?\d+)|([+-][1-3]\d\d))?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*?\d)\s*((?![ed][+-]?\d)[^\W\d_].*|[%°])", re.IGNORECASE)
_COMPLEX = re.compile(r"\(?(?:(.*?\d\.?)\s*(?=[+-]))?([+-]?)\s*([\d.,][^\s]*?)\s*\*?[ij]\)?", re.IGNORECASE)
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def plain(cell: str) -> str:
    """The cell with ordinary digits, spaces and minus signs."""
    if cell.isascii():
        return cell
    cell = "".join(c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
    return re.sub("[−–‐‑](?=[\\d.,])", "-", cell)


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or says that there is no value."""
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    """Whether the cell has the form of a real or a complex number."""
    cell = plain(cell)
    if real := _NUMBER.fullmatch(cell):
        return _digits(real[2], ".") is not None or _digits(real[2], ",") is not None
    parts = complex_parts(cell)
    return parts is not None and all(_NUMBER.fullmatch(part) for part in parts)


def complex_parts(cell: str) -> tuple[str, str] | None:
    """The real and imaginary parts of "1.5-2i" or "(1.5-2j)"."""
    found = _COMPLEX.fullmatch(cell) if cell.endswith(("i", "j", ")", "I", "J")) and len(cell) < 99 else None
    return found and (found[1] or "0", found[2] + found[3])


def split_unit(cell: str) -> tuple[str, str]:
    """The number and the unit of "19.5 Hz"; the cell and no unit if it has another form."""
    found = _WITH_UNIT.fullmatch(cell) if len(cell) < 99 else None
    return (found[1], found[2]) if found and _NUMBER.fullmatch(found[1]) else (cell, "")


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that decides whether "1,234" and "1.234" are fractions or thousands; None if none is proved.

    With "both", each mark is a decimal one, because the table shows that it does not group thousands by them.
    """
    decimal, grouping, doubtful, ungrouped = set[str](), set[str](), set[str](), False
    for cell in cells:
        if not (found := _NUMBER.fullmatch(split_unit(plain(cell))[0])):
            continue
        mantissa = found[2]
        ungrouped = ungrouped or re.match(r"\d{4}|\d+[ '’]", mantissa) is not None
        fits = [mark for mark in ".," if _digits(mantissa, mark) is not None]
        if len(fits) == 1:
            (grouping if _OTHER[fits[0]] in mantissa else decimal).add(fits[0])
        elif found[3] is None:
            doubtful.update(mark for mark in ".," if mark in mantissa)
    if len(grouping) == 1:
        return grouping.pop()
    if ungrouped and not grouping:
        return "both"
    if len(doubtful | decimal) == 1 and (decimal or doubtful == {"."} or separator == ";"):
        return (doubtful | decimal).pop()
    return "." if separator == "," and decimal == {"."} else None


def to_float(cell: str, mark: str | None) -> float:
    """The finite number in a cell. Raises ValueError with the cause."""
    found = _NUMBER.fullmatch(cell)
    options = {own: _digits(found[2], own) for own in ".,"} if found else {}
    digits = {text for text in options.values() if text is not None}
    if not found or not digits or (found[4] and "." not in found[2]):
        raise ValueError(f"{cell!r} is not a number")
    if len(digits) > 1:
        own = "." if "." in found[2] else ","
        if mark is None and found[3] is None:
            raise ValueError(
                f"{cell!r} may be {options[own]} or {options[_OTHER[own]]}; "
                "give decimal=',' or decimal='.', or write it with another number of digits"
            )
        digits = {str(options[own if mark not in _OTHER or found[3] else mark])}
    value = float(f"{found[1]}{digits.pop()}e{found[3] or found[4] or 0}")
    if not math.isfinite(value):
        raise ValueError(f"{cell!r} is too large")
    return value


def _digits(mantissa: str, mark: str) -> str | None:
    """The mantissa in Python's form if `mark` is the decimal mark, or None if it cannot be."""
    whole, _, fraction = re.sub("[ '’]", "", mantissa).partition(mark)
    other = _OTHER[mark]
    if not (fraction or "0").isdigit() or (other in whole and not _GROUPED[other].fullmatch(whole)):
        return None
    return whole.replace(other, "") + ("." + fraction if fraction else "")

"""Matching a column's heading, however it is spelled, with a name, and finding the unit in it."""

import functools
import re
import unicodedata

from jaxopt_mo.files.units import parse_unit

_BRACKETS = re.compile(r"(.*?)\s*(?:\[(.*)\]|\((.*)\)|\{(.*)\})")
_WORDED = re.compile(r"(.+?)(?:\s+/\s*|\s+in\s+|,\s*)(.+)", re.IGNORECASE)
_JOINT = re.compile(r"[\s_/.-]+")
_NO_UNIT = {"", "-", "--", "–", "—", "1", "/", "#", "none", "n/a", "a.u.", "no.", "no", "id"}
_NO_UNIT |= {"measured", "experimental", "exp", "exp.", "test", "identified", "mean"}


def fold(name: str) -> str:
    """A name without its letter case, its way of storing accents and its spare spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@functools.lru_cache(4096)
def key(name: str) -> str:
    """A name without case, spaces and punctuation: "Young's modulus" and "youngs_modulus" are one."""
    return re.sub(r"[\W_]+", "", fold(name)) or fold(name)


def bare_unit(text: str) -> str:
    """A unit without its brackets; empty for the ways of saying that there is none."""
    bracketed = _BRACKETS.fullmatch(text)
    if bracketed and not bracketed[1] and not re.match(r"\([^(]*\).", text):  # "(m/s)/(N)" is no pair
        text = next(part for part in bracketed.groups()[1:] if part is not None).strip()
    text = re.sub(r"^in\s+", "", text)
    return "" if text.casefold() in _NO_UNIT else text


@functools.lru_cache(4096)
def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit of "x [mm]", "x (mm)", "x / mm", "x, mm" or "x in mm"; else no unit."""
    bracketed, worded = _BRACKETS.fullmatch(heading), _WORDED.fullmatch(heading)
    named = bracketed[1] if bracketed else ""
    # In "ASD in g/sqrt(Hz)" the brackets hold only the end of the unit.
    if worded and parse_unit(worded[2]) and (not named or re.search(r"(\S/|sqrt|√)$", named)):
        return worded[1], worded[2]
    if named:
        return named, bare_unit(heading[len(named) :].strip())
    return heading, ""


def readings(heading: str) -> dict[str, str]:
    """Every name that the heading may stand for, as a key, with the unit that it then states.

    A unit at the end, as in "frequency_rad_s", counts only for a reader that asks for the words before it.
    """
    name, unit = split_heading(heading)
    found = {key(name): unit}
    for joint in _JOINT.finditer(name):
        rest = re.sub(r"^in[\s_]", "", name[joint.end() :], flags=re.IGNORECASE)
        suffix = re.sub(r"[\s_]+(per[\s_]+)?(?![-\d])", "/", rest, flags=re.IGNORECASE)
        if joint.start() and not suffix.isdigit() and parse_unit(suffix):
            found.setdefault(key(name[: joint.start()]), unit or suffix)
    return found


def is_units_row(cells: list[str]) -> bool:
    """Whether a row without numbers holds units: most of its cells are known, bracketed or a dash."""
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if bare_unit(cell) != cell or parse_unit(cell) or cell.startswith("°")]
    return 2 * len(units) >= len(filled)

"""Numbers and lists as they stand in a sentence."""

import difflib
import math
from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """Such as "1 solution" and "3,000 solutions"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def series(items: Iterable[str], most: int = 8, last: str = " and ") -> str:
    """Such as "a, b and c", or "a, b and 5 more"."""
    items = list(items)
    if len(items) > most:
        items[most - 1 :], last = [f"{len(items) - most + 1} more"], " and "
    return last.join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def choices(names: Iterable[object], most: int = 30) -> str:
    """Names to choose from, such as "a, b, c", or "none"."""
    return series(map(str, names), most, ", ") or "none"


def listing(names: Iterable[object], most: int = 30) -> str:
    """`choices` in quotes, for names that come from users and may hold commas or spaces."""
    return choices(map(repr, names), most)


def suggestion(name: object, known: Iterable[str]) -> str:
    """The words " (did you mean ...?)" if one of the known names is close, else nothing."""
    by_fold = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(str(name).casefold(), by_fold, n=1, cutoff=0.7)
    return f" (did you mean {by_fold[close[0]]!r}?)" if close else ""


def number(value: float, digits: int = 3) -> str:
    """Significant digits, without an exponent for everyday sizes."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:z.{max(digits, 6)}g}"


def span(low: float, high: float) -> str:
    """Such as "0.551 to 0.563", with enough digits to tell the ends apart."""
    apart = math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) + 1 if high > low else 0
    digits = min(max(apart, 3), 6)
    return f"{number(low, digits)} to {number(high, digits)}"


def percent(share: float) -> str:
    """Such as "25 %" and "2.5 %"."""
    return f"{100 * share:z.{0 if abs(share) >= 0.0995 else 1}f} %"


def probability(chance: float) -> str:
    """As `percent`, but never "100 %": sampling under an assumed model gives no certainty."""
    return "over 99 %" if chance >= 0.995 else percent(chance)


def spoken(name: str) -> str:
    """A name that the library made, such as frequency_error, as words."""
    return name.replace("_", " ")

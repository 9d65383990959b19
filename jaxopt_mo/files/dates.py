"""Dates as people write them, in a column or in the names of files."""

import contextlib
import re
from collections.abc import Sequence
from datetime import UTC, datetime

_TIME = r"(?:[ T_-]+(\d{1,2})[:._h-]?(\d\d)(?:[:._-]?(\d\d))?)?(?:[ _]?(?i:([ap])\.?m(?![a-z])))?"
_YEAR_FIRST = re.compile(rf"(?<!\d)((?:19|20)\d\d)(?:[-_./](\d\d?)[-_./](\d\d?)|(\d\d)(\d\d)){_TIME}(?!\d)")
_YEAR_LAST = re.compile(rf"(?<!\d)(\d\d?)([-_./])(\d\d?)\2((?:19|20)\d\d){_TIME}(?!\d)", re.I)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY, _YEAR = r"(?<!\d)(?P<day>\d\d?)(?!\d)(?:st|nd|rd|th)?", r"(?<!\d)(?P<year>(?:19|20)\d\d)(?!\d)"
_MONTH = rf"(?<![a-z])(?P<month>{'|'.join(_MONTHS)})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
_WORDED = [
    re.compile(r"[-_./, ]*".join(order), re.I)
    for order in ((_DAY, _MONTH, _YEAR), (_MONTH, _DAY, _YEAR), (_YEAR, _MONTH, _DAY))
]


def dates_in(texts: Sequence[str]) -> list[datetime | None]:
    """The date that each text holds, or None. One with a time zone is given in UTC.

    Where the year comes last, the texts together must show whether the day or the month comes first.
    """
    texts = list(map(_with_numbered_month, texts))
    late = [found for text in texts if (found := _YEAR_LAST.search(text))]
    day_first = any(int(found[1]) > 12 or found[2] == "." for found in late)
    month_first = any(int(found[3]) > 12 for found in late)
    if day_first == month_first and (unclear := [found for found in late if int(found[1]) != int(found[3])]):
        raise ValueError(
            f"{unclear[0][0]!r} may have the day or the month first; write dates as year-month-day"
        )
    return [_date_in(text, day_first) for text in texts]


def _with_numbered_month(text: str) -> str:
    """Turns "4-Mar-2025", "March 4, 2025" and "2025 Mar 4" into "2025-03-04"."""

    def numbered(found: re.Match[str]) -> str:
        return f" {found['year']}-{_MONTHS.index(found['month'].lower()) + 1:02}-{int(found['day']):02}"

    for pattern in _WORDED:
        text = pattern.sub(numbered, text)
    return text


def _date_in(text: str, day_first: bool) -> datetime | None:
    with contextlib.suppress(ValueError):
        if "-" in text:  # a bare number is no date
            date = datetime.fromisoformat(text)
            return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    if found := _YEAR_FIRST.search(text):
        *written, half = found.groups()
    elif found := _YEAR_LAST.search(text):
        first, _, second, year, *clock, half = found.groups()
        written = [year, *((second, first) if day_first else (first, second)), *clock]
    else:
        return None
    fields = [int(field) for field in written if field]
    if half and len(fields) > 3 and fields[3] <= 12:
        fields[3] = fields[3] % 12 + 12 * (half.lower() == "p")
    try:
        return datetime(*fields)  # type: ignore[arg-type]
    except ValueError:
        return None

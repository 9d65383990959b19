"""Many measurements of one structure over time: a folder of files, or a table with a date in each row."""

import functools
import re
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxopt_mo.files.dates import dates_in
from jaxopt_mo.files.errors import FileError, refuse_options, warn
from jaxopt_mo.files.modal_data import ModalData
from jaxopt_mo.files.mode_tables import DATE, dated_rows
from jaxopt_mo.files.repeats import dated_row_by_row
from jaxopt_mo.files.sensors import Sensors, sensor_names
from jaxopt_mo.problems.wording import listing

T = TypeVar("T")

_LITTER = re.compile(r"[.~].*|thumbs\.db|desktop\.ini|readme.*", re.I)
_SHORT_DATE = re.compile(r"(?<!\d)\d\d?([-_./])(?:\d\d?|[A-Za-z]{3})\1\d\d(?!\d)")


class Moment(NamedTuple):
    """When a measurement was made: as the user wrote it, and as a date if it is one."""

    label: str
    date: datetime | None


def files_in_order(folder: Path, but: Sequence[Path] = ()) -> list[tuple[Moment, Path]]:
    """By the dates in their names or, if they have none, by name with numbers in their natural order."""
    files = sorted(file for file in folder.iterdir() if not _LITTER.fullmatch(file.name))
    if inner := [file.name for file in files if file.is_dir()]:
        warn(folder, f"the folders inside it are not read: {listing(inner)}")
    if not (files := [file for file in files if file.is_file() and not any(map(file.samefile, but))]):
        raise FileError(folder, "the folder holds no measurements")
    stems = [file.stem for file in files]
    labels = stems if len(set(stems)) == len(stems) else [file.name for file in files]
    return _in_order(folder, dict(zip(labels, files, strict=True)))


def rows_in_order(
    path: Path, sensors: Sensors | Sequence[str] | None, **options: Any
) -> list[tuple[Moment, Callable[[], list[ModalData]]]]:
    """For each date of a table, a function that checks and gives its identifications.

    The table has a row for each date and mode, or one for each date under headings such as f1 and f2. The
    options are those of `read_modes`.
    """
    refuse_options(
        "a table", **{name: options.pop(name, None) for name in ("shapes", "shape_std", "modes_in")}
    )
    names = None if sensors is None else sensor_names(sensors)
    chosen = [options.pop(name, None) for name in ("frequencies", "frequency_std", "unit")]
    try:
        labels, read = dated_rows(path, names, *chosen, **options)
    except FileError:
        if any(chosen[:2]) or (wide := dated_row_by_row(path, chosen[2] or "Hz", options)) is None:
            raise
        labels, read = wide
    if not labels:
        raise FileError(path, f"a series needs a column of dates, headed one of {listing(DATE)}")
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(label, []).append(row)
    return _in_order(path, {label: functools.partial(read, np.array(own)) for label, own in rows.items()})


def _in_order(source: Path, entries: dict[str, T]) -> list[tuple[Moment, T]]:
    try:
        dates = dict(zip(entries, dates_in(list(entries)), strict=True))
    except ValueError as error:
        raise FileError(source, str(error)) from error
    if undated := [label for label, date in dates.items() if date is None]:
        if len(undated) < len(dates):
            raise FileError(source, f"the others have a date, but not {listing(undated)}")
        if short := [label for label in entries if _SHORT_DATE.search(label)]:
            order = "their names" if source.is_dir() else "the table"
            cause = (
                f"{short[0]!r} is not read as a date, so the measurements are taken in the order of {order}"
            )
            warn(source, f"{cause}; write dates as year-month-day, with four digits for the year")
        is_numbered = source.is_dir() or all(label.isdecimal() for label in entries)
        labels = sorted(entries, key=_natural) if is_numbered else entries
        return [(Moment(label, None), entries[label]) for label in labels]
    return [
        (Moment(label, dates[label]), entries[label]) for label in sorted(dates, key=lambda k: str(dates[k]))
    ]


def _natural(label: str) -> list[tuple[str, float]]:
    return [
        (word.lower(), float(digits or 0)) for word, digits in re.findall(r"(\D*)(\d+(?:\.\d+)?|$)", label)
    ]

"""Modes from a table, with one mode a row or one a column."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Unpack

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike, warn
from jaxopt_mo.files.headings import key, split_heading
from jaxopt_mo.files.modal_data import ModalData, find_sensors, finish, some_modes, to_hertz
from jaxopt_mo.files.sensors import SENSOR, match_names
from jaxopt_mo.files.table import Name, TableOptions, TrackedTable, open_table
from jaxopt_mo.files.units import factor, parse_unit, to_si
from jaxopt_mo.problems.wording import listing

DATE = ("date", "datetime", "date time", "timestamp", "time", "day", "datum")
_NUMBER = ("mode", "mode number", "mode no", "mode nr", "mode id", "mode index", "number", "no", "nr", "#")
_CORNER = (*SENSOR, "sensors", "dof", "point", "node", "location", "quantity")
# Each heading with the unit that it implies, the likeliest first.
_FREQUENCY = dict.fromkeys(
    ("frequency", "frequencies", "natural frequency", "eigenfrequency", "freq", "fn"), "Hz"
)
_FREQUENCY |= dict.fromkeys(
    ("measured frequency", "frequency measured", "modal frequency", "nat freq", "frequenz"), "Hz"
)
_FREQUENCY |= dict.fromkeys(("omega", "ω", "angular frequency", "circular frequency"), "rad/s")
_FREQUENCY |= {"f": "Hz", "hz": "Hz", "rad/s": "rad/s", "period": "s", "eigenvalue": "(rad/s)^2"}
_STD = ("std", "sd", "stdev", "std dev", "sigma", "σ", "standard deviation", "scatter")
_NOT_A_SHAPE = re.compile(
    r"(modal)?(damp.*|zeta|xi|ζ|ξ|mass|stiffness|mac|mpc|mpd|mif|order|index|unnamed\d+)"
    r"|remarks?|notes?|comments?|description|type|repeat|run|identification"
)

_Blame = Callable[[str, int, str], FileError]


def modes_from_table(
    path: PathLike,
    sensors: Sequence[str] | None,
    frequencies: str | None,
    frequency_std: str | None,
    unit: str | None,
    **options: Unpack[TableOptions],
) -> ModalData:
    """The table's part of `read_modes`."""
    data, error, _ = _rows(path, sensors, frequencies, frequency_std, unit, **options)
    return finish(data, path, error)


def repeats_from_table(
    path: PathLike,
    sensors: Sequence[str] | None,
    frequencies: str | None,
    frequency_std: str | None,
    unit: str | None,
    **options: Unpack[TableOptions],
) -> list[ModalData]:
    """The table's part of `read_repeats`."""
    data, error, _ = _rows(path, sensors, frequencies, frequency_std, unit, **options)
    return _repeats(path, data, error, np.arange(len(data.frequencies)))


def dated_rows(
    path: PathLike,
    sensors: Sequence[str] | None,
    frequencies: str | None,
    frequency_std: str | None,
    unit: str | None,
    **options: Unpack[TableOptions],
) -> tuple[list[str], Callable[[np.ndarray], list[ModalData]]]:
    """Each row's date, if the table has them, and a function that gives the identifications in some rows."""
    data, error, labels = _rows(path, sensors, frequencies, frequency_std, unit, dated=True, **options)
    return labels, functools.partial(_repeats, path, data, error)


def dates_of(table: TrackedTable) -> list[str]:
    """The text of each row's date, with the time if that has a column of its own. Empty if there is none."""
    if (name := table.find(*DATE)) is None:
        return []
    columns = [name, "time"] if name in ("date", "day", "datum") and table.find("time") else [name]
    return list(map(" ".join, zip(*map(table.texts, columns), strict=True)))


def _repeats(path: PathLike, data: ModalData, error: _Blame, among: np.ndarray) -> list[ModalData]:
    def repeat(rows: np.ndarray) -> ModalData:
        return finish(some_modes(data, rows), path, lambda why, i, field: error(why, int(rows[i]), field))

    repeats = _repeat_of_each_row(among if data.numbers is None else data.numbers[among])
    return [repeat(among[repeats == number]) for number in range(repeats.max(initial=0) + 1)]


def _repeat_of_each_row(numbers: np.ndarray) -> np.ndarray:
    """Rows go repeat by repeat, or mode by mode. If few numbers come twice, that is a slip and no repeat."""
    repeats = np.zeros(len(numbers), int)
    if len(numbers) < 1.5 * len(set(numbers)):
        return repeats
    if (np.diff(numbers) >= 0).all():
        return np.arange(len(numbers)) - np.searchsorted(numbers, numbers)
    start = 0
    for row, number in enumerate(numbers):
        if number in numbers[start:row]:
            start, repeats[row:] = row, repeats[row] + 1
    return repeats


def _rows(
    path: PathLike,
    sensors: Sequence[str] | None,
    frequencies: str | None,
    frequency_std: str | None,
    unit: str | None,
    dated: bool = False,
    **options: Unpack[TableOptions],
) -> tuple[ModalData, _Blame, list[str]]:
    """The unchecked rows, a function that names the place of a fault, and if `dated` the rows' dates."""
    names = list(_FREQUENCY) if frequencies is None else [frequencies]
    reserved = {key(name) for name in sensors or ()}
    names = [name for name in names if key(name) not in reserved] or names
    table = open_table(path, (*_NUMBER, *names), names, **options)
    column = table.find(*names) or names[0]
    implied = unit or _FREQUENCY.get(str(column).lower(), "Hz")
    stated = table.take(column, implied)[1]
    if unit and stated not in ("", "1/s") and factor(stated, unit) != 1:
        warn(path, f"the heading states {stated!r}, so unit={unit!r} is not used")
    unit = (
        stated
        if any(factor(stated, base) for base in ("Hz", "s", "(rad/s)^2")) and stated != "1/s"
        else implied
    )
    # In a series, a gap spoils only its own day.
    values = table.numbers(column, unit=unit, empty=np.nan if dated else None)
    labels = dates_of(table) if dated else []

    std_names = [frequency_std] if frequency_std else [*_std_names(column), *_std_names("f"), *_STD]
    std_column = std_names[0] if frequency_std else table.find(*std_names)
    std = None
    if std_column:
        cells = table.texts(std_column, empty="")
        relative = table.unit(std_column) == "%" or all(cell.endswith("%") for cell in cells)
        std = table.numbers(std_column, unit="1" if relative else unit) * (values if relative else 1)
    hertz, std = to_hertz(values, std, unit)
    number_column, numbers = _mode_numbers(table)
    for other in (*_FREQUENCY, *_NUMBER):
        if key(other) not in reserved:
            table.pass_over(other)
    sensors, shapes, shape_std = _shapes(table, sensors)
    places = {"frequencies": column, "numbers": number_column, "frequency_std": std_column}

    def error(cause: str, mode: int, field: str) -> FileError:
        known = table.columns(places.get(field) or 0)
        return table.error(cause, mode, known[0] if known else None)

    return ModalData(hertz, shapes, sensors, numbers, std, shape_std), error, labels


def _std_names(name: Name) -> list[str]:
    return [form.format(name, word) for word in _STD for form in ("{} {}", "{1} {0}")]


def _mode_numbers(table: TrackedTable) -> tuple[Name | None, np.ndarray | None]:
    """The column of the modes' numbers. With modes as columns, it is the row on top, whatever its name."""
    column = table.find(*_NUMBER)
    if column is None and table.transposed:
        first = table.headings[0]
        worded = all(cell.lower().startswith("mode") for cell in table.peek(1))
        column = 1 if not first or worded or key(first) in map(key, _CORNER) else None
    if column is None:
        return None, None
    cells = table.texts(column)
    counts = [
        re.fullmatch(r"(?:mode|m|f|phi)?[\W_]*?(\d{1,9})(?:st|nd|rd|th|\.)?(?: mode)?", c.lower())
        for c in cells
    ]
    if all(found and "-" not in found[0][:1] for found in counts):
        return column, np.array([int(found[1]) for found in counts if found])
    if all(re.search(r"[^\W\d_]{2}|^[^\W\d_]", cell) for cell in cells):
        return None, None  # descriptions such as "1st bending" are no count
    return column, table.integers(column)


def _shapes(
    table: TrackedTable, sensors: Sequence[str] | None
) -> tuple[tuple[str, ...], np.ndarray | None, np.ndarray | None]:
    headings, wanted = table.headings, list(sensors or ())
    free = table.unused_headings()
    stems = {key(split_heading(name)[0]) for name in free if name}
    std_names = {key(name) for stem in stems for name in _std_names(stem)}

    def is_shape(name: str) -> bool:
        bare = key(split_heading(name)[0])
        return bare not in std_names and not _NOT_A_SHAPE.fullmatch(bare)

    spare = [j - 1 for j in table.unused_numbers() if is_shape(headings[j - 1])]
    if sensors is None:
        bare = [split_heading(headings[j]) for j in spare]
        wanted = [
            name if parse_unit(unit) else headings[j] for j, (name, unit) in zip(spare, bare, strict=True)
        ]
    matched = {j for match in match_names(wanted, free) for j in match}
    # One stray column does not make a file of frequencies a file of shapes.
    if not matched and (not wanted or len(spare) < min(len(wanted), 2)):
        columns = []
    else:
        offered = [name if j in matched or j in spare else "" for j, name in enumerate(free)]
        columns = find_sensors(table.path, wanted, offered)
    if left_out := [headings[j] for j in spare if j not in columns]:
        warn(table.path, f"these columns match no sensor and are left out: {listing(left_out)}")
    if not columns:
        return (), None, None

    units = [table.unit(j + 1) if parse_unit(table.unit(j + 1)) else "" for j in columns]
    if len({to_si(unit) for unit in units}) > 1 and not all(units):
        raise table.error(
            "some sensors state a unit and this one does not", None, columns[units.index("")] + 1
        )
    # Alone, g stays as it is. Beside other units it must become the acceleration that it is.
    sizes = [factor(to_si(unit), "m/s^2") or 1.0 for unit in units] if len(set(units)) > 1 else 1.0
    shapes = np.stack([table.numbers(j + 1, empty=np.nan) for j in columns], 1) * sizes
    if np.isnan(shapes).all():
        return (), None, None
    std_columns = [table.find(*_std_names(name)) for name in wanted]
    if not any(std_columns):
        return tuple(wanted), shapes, None
    std = [
        np.full(len(table), np.nan) if name is None else _in_unit_of(table, name, unit)
        for name, unit in zip(std_columns, units, strict=True)
    ]
    return tuple(wanted), shapes, np.stack(std, 1) * sizes


def _in_unit_of(table: TrackedTable, column: Name, unit: str) -> np.ndarray:
    """A column of standard deviations, which has its shape's unit unless it states one."""
    return table.numbers(column, unit=unit, empty=np.nan) * (factor(unit, to_si(unit)) or 1.0)

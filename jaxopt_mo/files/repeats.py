"""Reading repeated identifications of the same modes from one table."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_mo.files.arrays import ARRAY_SUFFIXES
from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.headings import key, split_heading
from jaxopt_mo.files.modal_data import ModalData, finish, to_hertz
from jaxopt_mo.files.mode_tables import dates_of, repeats_from_table
from jaxopt_mo.files.modes import read_modes
from jaxopt_mo.files.sensors import Sensors, sensor_names
from jaxopt_mo.files.table import TrackedTable, open_table
from jaxopt_mo.files.universal import UNIVERSAL_SUFFIXES

_MODE_HEADING = re.compile(r"(?:f|freq|frequency|mode)(\d{1,4})(?:hz)?")
_ONLY_FOR_ARRAYS = {"shapes", "shape_std", "modes_in"}

_Reader = Callable[[np.ndarray], list[ModalData]]


def read_repeats(
    path: str | os.PathLike[str], sensors: Sensors | Sequence[str] | None = None, **options: Any
) -> list[ModalData]:
    """Read repeated identifications of the same modes, from which `averaged` estimates their uncertainty.

    In a table of modes, each mode number may appear once for every repeat. A table may also have one row for
    each repeat, under headings such as f1, f2 and f3. Any other file holds one identification.

    Args:
        path: Any file that `read_modes` reads.
        sensors: The sensors whose shapes are wanted, as for `read_modes`.
        **options: The other arguments of `read_modes`.

    Returns:
        The modes of each repeat.
    """
    if (
        Path(path).suffix.lower() in (*ARRAY_SUFFIXES, *UNIVERSAL_SUFFIXES)
        or options.keys() & _ONLY_FOR_ARRAYS
    ):
        return [read_modes(path, sensors, **options)]
    names = None if sensors is None else sensor_names(sensors)
    chosen = [options.pop(name, None) for name in ("frequencies", "frequency_std", "unit")]
    try:
        return repeats_from_table(path, names, *chosen, **options)
    except FileError:
        found = None if any(chosen[:2]) else _row_by_row(path, chosen[2] or "Hz", options)
        if found and (repeats := found[1](np.arange(len(found[0])))):
            return repeats
        raise


def dated_row_by_row(path: Path, unit: str, options: dict[str, Any]) -> tuple[list[str], _Reader] | None:
    """As `dated_rows`, for a table with a row for each identification. None for any other table."""
    found = _row_by_row(path, unit, options)
    return found and (dates_of(found[0]), found[1])


def _row_by_row(
    path: str | os.PathLike[str], unit: str, options: dict[str, Any]
) -> tuple[TrackedTable, _Reader] | None:
    try:
        table = open_table(path, ("f1", "mode 1", "frequency 1"), **options)
    except FileError:
        return None
    matches = (_MODE_HEADING.fullmatch(key(split_heading(heading)[0])) for heading in table.headings)
    columns = {j: int(match[1]) for j, match in enumerate(matches, 1) if match}
    # A table with a column for each mode also has such headings, and its frequencies in one row.
    if not columns or any(key(cell).startswith("freq") for cell in table.texts(1, empty="")):
        return None
    values = np.transpose([table.numbers(j, unit=unit, empty=np.nan) for j in columns])
    numbers, places = np.array(list(columns.values())), np.array(list(columns))

    def repeat(row: int, found: np.ndarray) -> ModalData:
        data = ModalData(to_hertz(values[row, found], None, unit)[0], numbers=numbers[found])
        return finish(data, path, lambda cause, mode, _: table.error(cause, row, int(places[found][mode])))

    given = ~np.isnan(values)
    return table, lambda rows: [repeat(int(row), given[row]) for row in rows if given[row].any()]

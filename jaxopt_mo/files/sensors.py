"""The table of sensors, and matching their names with those in a file of modes."""

import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, Unpack

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.headings import fold, key, split_heading
from jaxopt_mo.files.labels import canonical, parse_direction, read_labels, unique_labels
from jaxopt_mo.files.table import TableOptions, TrackedTable, open_table

_Column = TypeVar("_Column")

SENSOR = ("sensor", "sensor name", "sensor id", "sensor no", "name", "channel", "label", "id")
_COLUMNS = {
    "position": ("position", "pos", "location", "distance", "x"),
    "dof": ("dof", "degree of freedom", "dof number"),
    "storey": ("storey", "story", "floor", "level"),
    "node": ("node", "node id", "node number", "joint"),
    "direction": ("direction", "dir", "axis"),
}


@dataclasses.dataclass(frozen=True, eq=False)
class Sensors:
    """A table of s sensors, in the order of its file.

    Each column is a property, which is None if the file lacks it. A column is checked only when it is used,
    so one that does not apply to the structure does no harm.

    Attributes:
        names: The s names, as the file gives them.
    """

    names: tuple[str, ...]
    _table: TrackedTable = dataclasses.field(repr=False)

    @property
    def position(self) -> np.ndarray | None:
        """(s,) distances along a beam, in m."""
        return self._column("position", lambda name: self._table.numbers(name, unit="m"))

    @property
    def dof(self) -> np.ndarray | None:
        """(s,) rows of a model's matrices, from 0; the file counts from 1."""
        return self._column("dof", self._from_zero)

    @property
    def storey(self) -> np.ndarray | None:
        """(s,) storeys, from 0; the file counts from 1."""
        return self._column("storey", self._from_zero)

    @property
    def node(self) -> tuple[str, ...] | None:
        """(s,) labels of nodes."""
        return self._column("node", lambda name: tuple(read_labels(self._table, [name])))

    @property
    def direction(self) -> tuple[str, ...] | None:
        """(s,) "x", "y", "z", "rx", "ry" or "rz", with "-" in front for the opposite sense."""
        return self._column("direction", self._directions)

    def require(self, column: str) -> Any:
        """Get a column that must be present.

        Args:
            column: "position", "dof", "storey", "node" or "direction".

        Raises:
            FileError: If the file lacks it.
        """
        if (values := getattr(self, column)) is None:
            self._table.take(column)  # raises the error that lists the headings
        return values

    def error(self, sensor: int, column: str, cause: str) -> FileError:
        """Make a `FileError` that points to a sensor's place in the file.

        Args:
            sensor: The sensor's index, counted from 0.
            column: "position", "dof", "storey", "node" or "direction".
            cause: What is wrong.
        """
        return self._table.error(cause, sensor, self._table.find(*_COLUMNS[column]))

    def _column(self, column: str, read: Callable[[str], _Column]) -> _Column | None:
        name = self._table.find(*_COLUMNS[column])
        return None if name is None else read(str(name))

    def _from_zero(self, name: str) -> np.ndarray:
        numbers = self._table.integers(name)
        if numbers.min() < 1:
            raise self._table.error("numbering starts at 1", int(numbers.argmin()), name)
        return numbers - 1

    def _directions(self, name: str) -> tuple[str, ...]:
        directions = []
        for row, cell in enumerate(self._table.texts(name)):
            if (direction := parse_direction(cell)) is None:
                raise self._table.error(f"{cell!r} is not a direction such as x, -z or ry", row, name)
            directions.append(direction)
        return tuple(directions)


def read_sensors(path: PathLike, **options: Unpack[TableOptions]) -> Sensors:
    """Read a table of sensors.

    It has a column `sensor` of names, and places them by `position` on a beam, by `storey` in a shear
    building, by `node` and `direction`, or by `dof`, which is a row of the model's matrices.

    Args:
        path: The table.
        **options: `sheet`, `encoding` and `decimal`, as for `read_table`.
    """
    table = open_table(path, (*SENSOR, *sum(_COLUMNS.values(), ())), **options)
    return Sensors(tuple(unique_labels(table, SENSOR)), table)


def sensor_names(sensors: Sensors | Sequence[str]) -> tuple[str, ...]:
    """The names in a table of sensors, or in a list."""
    if isinstance(sensors, str | os.PathLike):
        raise TypeError("sensors must be a list of names, or what read_sensors returns")
    return sensors.names if isinstance(sensors, Sensors) else tuple(map(str, sensors))


def match_names(wanted: Sequence[str], offered: Sequence[str]) -> list[list[int]]:
    """For each wanted name, the offered ones that are most like it: none, one, or several if in doubt.

    Letter case never counts. A unit, and then punctuation, is passed over only if nothing matches with it.
    """
    spellings: list[Callable[[str], str]] = [
        lambda name: fold(canonical(name)),
        lambda name: fold(canonical(split_heading(name)[0])),
        lambda name: key(split_heading(name)[0].replace("-", "minus" if name[-1:] in "xyzXYZ-" else "")),
    ]
    matches: list[list[int]] = [[] for _ in wanted]
    for spell in spellings:
        taken, free = {j for match in matches for j in match}, dict[str, list[int]]()
        for j, name in enumerate(offered):
            if name and j not in taken:
                free.setdefault(spell(name), []).append(j)
        matches = [match or free.pop(spell(name), []) for match, name in zip(matches, wanted, strict=True)]
    return matches

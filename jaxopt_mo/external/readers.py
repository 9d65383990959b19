"""Reading a solver's output as objectives, a curve or modes."""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from jaxopt_mo import files
from jaxopt_mo.files.sensors import Sensors
from jaxopt_mo.files.text import read_text


def read_objectives(path: Path) -> np.ndarray:
    """The last run of lines that hold nothing but numbers, so that a solver may say what it likes before."""
    numbers: list[float] = []
    for line in reversed(read_text(path).splitlines()):
        try:
            row = [float(word.lower().replace("d", "e")) for word in re.findall(r"[^\s,;\[\]()]+", line)]
        except ValueError:
            if numbers:
                break
        else:
            numbers[:0] = row
    if not numbers:
        raise ValueError(f"{path.name} has no line of numbers")
    return np.array(numbers)


@dataclasses.dataclass(frozen=True)
class CurveReader:
    """A `read` function for `Command` that reads a curve `(x, y)` from a table, by `files.read_curve`.

    Args:
        x: The column of the independent variable, by its heading or its number from 1.
        y: The column of the curve's values. A dictionary from curves' names to columns gives a dictionary of
            curves.
        x_unit: The unit to convert `x` to. By default a unit that the file states is converted to SI.
        y_unit: The same for `y`.
    """

    x: str | int | None = None
    y: str | int | Mapping[str, str | int] | None = None
    x_unit: str | None = None
    y_unit: str | None = None

    def __call__(self, path: Path) -> object:
        if isinstance(self.y, Mapping):
            return {name: dataclasses.replace(self, y=column)(path) for name, column in self.y.items()}
        # A solver's NaN is a breakdown, which interpolation would hide.
        record = files.read_curve(
            path, self.x, self.y, x_unit=self.x_unit, y_unit=self.y_unit, sort=False, keep_gaps=True
        )
        return record.x, record.y


@dataclasses.dataclass(frozen=True)
class ModesReader:
    """A `read` function for `Command` that reads a table of modes, by `files.read_modes`.

    It returns the frequencies (k,), lowest first, and the shapes (k, sensors), or None if the file has none.

    Args:
        sensors: The sensors whose values to read, in the order wanted. By default all that the file has.
    """

    sensors: Sensors | Sequence[str] | None = None

    def __call__(self, path: Path) -> tuple[np.ndarray, np.ndarray | None]:
        modes = files.read_modes(path, self.sensors)
        order = np.argsort(modes.frequencies, kind="stable")
        return modes.frequencies[order], None if modes.shapes is None else modes.shapes[order]


READERS: dict[str, Callable[[Path], object]] = {
    "objectives": read_objectives,
    "curve": CurveReader(),
    "modes": ModesReader(),
}

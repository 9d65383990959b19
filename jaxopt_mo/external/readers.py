"""Reading a solver's output as objectives, a curve or modes."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_mo import files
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
    """Reads `(x, y)` by `files.read_curve`; with `y={curve name: column}`, a dictionary of such pairs."""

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
    """Reads `(frequencies (k,), shapes (k, sensors) or None)` by `files.read_modes`, lowest mode first."""

    sensors: Any = None

    def __call__(self, path: Path) -> tuple[np.ndarray, np.ndarray | None]:
        modes = files.read_modes(path, self.sensors)
        order = np.argsort(modes.frequencies, kind="stable")
        return modes.frequencies[order], None if modes.shapes is None else modes.shapes[order]


READERS: dict[str, Callable[[Path], object]] = {
    "objectives": read_objectives,
    "curve": CurveReader(),
    "modes": ModesReader(),
}

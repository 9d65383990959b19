"""What a report is made of. These classes hold numbers and plain text; `assets/` draws them."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np


@dataclasses.dataclass(frozen=True, eq=False)
class PerSolution:
    """Values (N, ...) that follow the picked solution, stored to within `tolerance` (0 keeps float32)."""

    values: np.ndarray
    tolerance: float = 0.0


Values = np.ndarray | Sequence[Any] | PerSolution


@dataclasses.dataclass(frozen=True)
class Series:
    """One line or set of dots. `spread` lines are faint, and `y` (k, p) then holds several.

    An `area` is filled down to zero, and a `region` is a marked part of one. `faint` dots are small.
    With `x`, the series has its own numbers along the horizontal axis.
    """

    label: str
    y: Values
    style: Literal["measured", "record", "nominal", "picked", "best", "spread", "area", "region", "faint"]
    x: np.ndarray | None = None


@dataclasses.dataclass(frozen=True)
class Lines:
    """Series over `x`, which is numbers or names. With `steps`, each value holds until the next `x`.

    The vertical axis extends at least from zero to `reach`. `supports` are places along `x` to mark.
    """

    title: str
    x: Values
    series: Sequence[Series]
    x_label: str = ""
    y_label: str = ""
    steps: bool = False
    log: bool = False
    wide: bool = False
    reach: float | None = None
    supports: Values = ()
    log_x: bool = False


@dataclasses.dataclass(frozen=True)
class Bars:
    """A stiffness factor for each named part, drawn from 1, with optional intervals (parts, 2)."""

    names: Sequence[str]
    stiffness: PerSolution
    intervals: np.ndarray | None = None
    upwards: bool = False


@dataclasses.dataclass(frozen=True)
class Chances:
    """A probability for each named part."""

    names: Sequence[str]
    probability: np.ndarray
    upwards: bool = False


@dataclasses.dataclass(frozen=True)
class Wireframe:
    """Straight parts with `ends` (parts, 2, 3), coloured by their stiffness, and places (k, 3) to mark.

    With `probability`, what the stiffness lacks to one is shown as the probability of damage.
    """

    ends: np.ndarray
    names: Sequence[str]
    stiffness: Values
    supports: np.ndarray
    sensors: np.ndarray
    probability: bool = False


@dataclasses.dataclass(frozen=True)
class Rows:
    """Many rows of numbers (N, c), which the page holds as compressed float32."""

    values: np.ndarray


@dataclasses.dataclass(frozen=True)
class Mesh:
    """Faces between `points` (p, 3), coloured by their parts as in a `Wireframe`.

    A row of `faces` is four corners, the part or −1, and a bit for each edge at which that part ends.
    """

    points: Rows
    faces: Rows
    names: Sequence[str]
    stiffness: Values
    sensors: np.ndarray
    probability: bool = False


@dataclasses.dataclass(frozen=True)
class Matrix:
    """Values from 0 to 1 as shaded cells. `marked` gives one column of each row to outline."""

    title: str
    rows: Sequence[str]
    columns: Sequence[str]
    values: Values
    marked: Values
    x_label: str
    y_label: str


@dataclasses.dataclass(frozen=True)
class Front:
    """Every solution as a point to pick: `values` (N, c) under `labels`, two of them at a time."""

    labels: Sequence[str]
    values: np.ndarray


@dataclasses.dataclass(frozen=True)
class Column:
    """A table's column. Numbers show `digits` significant digits, or that many decimals if `fixed`."""

    heading: str
    values: Values
    digits: int = 4
    fixed: bool = False


@dataclasses.dataclass(frozen=True)
class Table:
    """Columns of one length. With `picks`, choosing row i picks solution i."""

    columns: Sequence[Column]
    picks: bool = False


@dataclasses.dataclass(frozen=True)
class Picture:
    """A finished SVG drawing."""

    description: str
    svg: bytes


@dataclasses.dataclass(frozen=True)
class Listing:
    """Text shown as it is."""

    text: str


Figure = Lines | Bars | Chances | Wireframe | Mesh | Matrix | Front | Table | Picture | Listing


@dataclasses.dataclass(frozen=True)
class Section:
    """Figures under a heading."""

    heading: str
    caption: str
    figures: Sequence[Figure]

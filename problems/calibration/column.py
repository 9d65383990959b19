"""The set-up of a flow experiment: a vertical column, its two ends, and its grids in depth and time."""

import itertools
from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.calibration.curve import check_times
from jaxopt_mo.problems.calibration.ranges import check_between
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.wording import listing

BoundaryKind = Literal["flux", "head", "rain", "free", "seepage"]
_KINDS = {"top": ("flux", "head", "rain"), "bottom": ("flux", "head", "free", "seepage")}
_FEWEST_STEPS = 4  # between two changes at the ends
_MOST_GROWTH = 2.4  # of a step over the last, beyond which the formula of second order is unstable


class Boundary(Node):
    """What holds at one end of a `Column`.

    Args:
        kind: "flux", positive downwards, or a pressure "head". At the top also "rain", a flux of which the
            excess runs off. At the bottom also "free" drainage under gravity alone, or a "seepage" face,
            which lets water out once it is saturated.
        value: the flux or the head in cm; a list if it changes.
        times: the time at which each value of a list begins. The first is zero.
        resistance: that of a porous plate between the soil and a "head": its thickness over its conductivity.
    """

    value: np.ndarray
    times: np.ndarray
    resistance: np.float64 | None
    kind: BoundaryKind = static()

    def __init__(
        self,
        kind: BoundaryKind,
        value: ArrayLike | None = None,
        *,
        times: ArrayLike = 0.0,
        resistance: float = 0.0,
    ) -> None:
        if kind not in (known := dict.fromkeys(itertools.chain(*_KINDS.values()))):
            raise ValueError(f"a boundary's kind must be one of {listing(known)}, not {kind!r}")
        if (value is None) != (kind in ("free", "seepage")):
            raise ValueError(f"a {kind!r} boundary {'needs a' if value is None else 'takes no'} value")
        value, times = (np.array(given, float, ndmin=1) for given in (0 if value is None else value, times))
        check_times("a boundary's times", times)
        if value.shape != times.shape or times[0] != 0 or not np.isfinite(value).all():
            raise ValueError("a boundary needs a finite value for each of its times, and the first time is 0")
        if kind == "rain" and value.min() < 0:
            raise ValueError(f"rain cannot be negative, as {value.min():g} is; an upward flux is a 'flux'")
        if resistance != 0:
            check_between("resistance", resistance, 0)
            if kind != "head":
                raise ValueError(f"only a 'head' boundary has a resistance, and this one is {kind!r}")
        set_fields(self, kind=kind, value=value, times=times)
        set_fields(self, resistance=np.float64(resistance) if resistance else None)


class Column(Node):
    """A vertical column of soil or rock. Lengths are in cm, and times in any one unit.

    Args:
        length: the column's length.
        initial: the pressure head at time zero, or its values (top, bottom) with a straight line between.
        top: what holds at the upper end.
        bottom: what holds at the lower end.
        cells: how many finite volumes divide the length.
        graded: make the cells finer towards both ends, where heads change most steeply.
        steps: about how many time steps cover the record. They are shorter where it is dense, and after a
            change at either end.
    """

    edges: np.ndarray
    initial: np.ndarray
    top: Boundary
    bottom: Boundary
    steps: int = static()

    def __init__(
        self,
        length: float,
        initial: ArrayLike,
        top: Boundary,
        bottom: Boundary,
        *,
        cells: int = 40,
        graded: bool = True,
        steps: int = 100,
    ) -> None:
        check_between("length", length, 0)
        for name, end in {"top": top, "bottom": bottom}.items():
            if not isinstance(end, Boundary):
                raise TypeError(f"{name} must be a Boundary, not {end!r}")
            if end.kind not in _KINDS[name]:
                raise ValueError(f"the {name} must be one of {listing(_KINDS[name])}, not {end.kind!r}")
        if np.shape(initial) not in ((), (2,)) or not np.isfinite(initial).all():
            raise ValueError(f"initial must be a head, or the heads (top, bottom), not {initial!r}")
        even = np.linspace(0, 1, whole_number("cells", cells, 3, 10_000) + 1)
        edges = length * ((1 - np.cos(np.pi * even)) / 2 if graded else even)
        set_fields(self, edges=edges, top=top, bottom=bottom, steps=whole_number("steps", steps, 1, 100_000))
        set_fields(self, initial=np.interp(self.depth, [0, length], np.broadcast_to(initial, 2)))

    @property
    def depth(self) -> AnyArray:
        """The depths (cells,) of the cells' middles below the top."""
        return (self.edges[1:] + self.edges[:-1]) / 2


class Steps(NamedTuple):
    """Each time step's end, its length, its growth over the step before, and the boundaries' values.

    A growth of zero marks a step that must not build on the last, such as the first after a change.
    """

    end: AnyArray
    length: AnyArray
    growth: AnyArray
    top: AnyArray
    bottom: AnyArray

    @property
    def bounds(self) -> AnyArray:
        """Time zero, and each step's end."""
        return jnp.pad(self.end, (1, 0))


def time_steps(column: Column, time: np.ndarray) -> Steps:
    """Steps from zero to the last of the times (p,), none of which spans a change at an end."""
    if time.min() < 0 or time.max() == 0:
        raise ValueError(
            f"the flow starts at time 0, but the times run from {time.min():g} to {time.max():g}"
        )
    marks = np.unique(np.r_[0, time])
    changes = np.union1d(column.top.times, column.bottom.times)
    changes = np.r_[changes[changes < marks[-1]], marks[-1]]
    periods = []
    for start, stop in itertools.pairwise(changes):
        # Half of the steps follow the record's density, and half crowd in after the changes.
        crowded = np.linspace(0, 1, 2049)
        fine = start + (stop - start) * crowded**3
        share = np.interp(fine, marks, np.linspace(0, 0.5, len(marks))) + crowded / 2 / (len(changes) - 1)
        count = max(round(column.steps * np.ptp(share)), _FEWEST_STEPS)
        bounds = np.interp(np.linspace(share[0], share[-1], count + 1), share, fine)
        length = np.diff(bounds)
        growth = np.r_[0, length[1:] / length[:-1]]
        # Water that a step drained in excess could not come back through a seepage face.
        growth[(growth > _MOST_GROWTH) | (column.bottom.kind == "seepage")] = 0
        values = (end.value[end.times <= start][-1] for end in (column.top, column.bottom))
        periods.append(np.broadcast_arrays(bounds[1:], length, growth, *values))
    return Steps(*np.hstack(periods))

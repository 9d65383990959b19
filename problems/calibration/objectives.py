"""The ready objectives. Each takes some outputs from a curve; its error is their RMS difference.

After Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, chapters 5 to 8, and
Hofmeister et al., Multi-Objective Global Pattern Search, eq. 13. All take O(p) work for p points.
"""

import dataclasses
from typing import Any, ClassVar

import numpy as np

from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.wording import listing

Window = tuple[float, float] | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Objective:
    """What all objectives share.

    Args:
        curve: the name of the curve to compare, or its index from 0. By default the objective pools all
            curves, as the root mean square (RMS) of their errors.
        name: the objective's name in results; by default it is made from the kind and the curve.
    """

    curve: str | int | None = None
    name: str | None = None

    kind: ClassVar[str]

    def __post_init__(self) -> None:
        if (window := getattr(self, "window", None)) is not None:
            if np.shape(window) != (2,) or not window[0] < window[1]:
                raise ValueError(f"window must be (from, to), with from < to, not {window!r}")
            object.__setattr__(self, "window", (float(window[0]), float(window[1])))
        for count in ("step", "levels"):
            whole_number(count, getattr(self, count, 1), 1)


@dataclasses.dataclass(frozen=True)
class RMS(Objective):
    """The root mean square (RMS) difference at the measured points.

    Like every objective, it also takes `curve`, the name or index of the one curve to compare (by default all
    are pooled), and `name`, its name in results.

    Args:
        window: the abscissae (from, to) to compare; by default all.
    """

    window: Window = None
    kind = "rms"


@dataclasses.dataclass(frozen=True)
class PointError(Objective):
    """The difference at one abscissa. Both curves are taken as straight between the measured abscissae.

    Args:
        at: the abscissa.
    """

    at: float
    kind = "point"


@dataclasses.dataclass(frozen=True)
class PeakError(Objective):
    """The difference between the two curves' largest magnitudes, wherever each lies.

    Args:
        window: the abscissae (from, to) to compare; by default all.
    """

    window: Window = None
    kind = "peak"


@dataclasses.dataclass(frozen=True)
class SlopeError(Objective):
    """The root mean square difference of the two curves' slopes.

    Args:
        window: the abscissae (from, to) to compare; by default all.
        step: how many points apart the ends of a slope are. A larger step suffers less from noise.
    """

    window: Window = None
    step: int = 1
    kind = "slope"


@dataclasses.dataclass(frozen=True)
class CumulativeError(Objective):
    """The root mean square difference of the running integrals, by the trapezoidal rule.

    Args:
        window: the abscissae (from, to) to integrate over; by default all.
    """

    window: Window = None
    kind = "cumulative"


@dataclasses.dataclass(frozen=True)
class HorizontalError(Objective):
    """The root mean square distance along x between the curves, on a part where the measured one rises.

    Args:
        window: the abscissae (from, to). The rising part runs from the first measured point there to the
            highest. The model may reach those heights after the window.
        levels: at how many evenly spread heights the distance is taken.
    """

    window: Window = None
    levels: int = 20
    kind = "horizontal"


@dataclasses.dataclass(frozen=True)
class OnsetError(Objective):
    """The distance along x between the places where the curves first reach a level, rising or falling.

    Args:
        level: by default it lies 5 % of the way from the first measured value to the farthest.
    """

    level: float | None = None
    kind = "onset"


_KINDS: dict[str, type[Objective]] = {
    kind.kind: kind
    for kind in (RMS, PointError, PeakError, SlopeError, HorizontalError, OnsetError, CumulativeError)
}


def objective(kind: str, **settings: Any) -> Objective:
    """An objective by the name of its kind, as a study file gives it.

    Args:
        kind: "rms", "point", "peak", "slope", "horizontal", "onset" or "cumulative".
        **settings: the arguments of that objective's class.
    """
    if (chosen := _KINDS.get(kind.lower().removesuffix("_error"))) is None:
        raise ValueError(f"there is no objective {kind!r}; the kinds are {listing(_KINDS)}")
    known = [field.name for field in dataclasses.fields(chosen)]
    if unknown := sorted(settings.keys() - set(known)):
        raise TypeError(f"the objective {kind!r} has no setting {unknown[0]!r}; it has {listing(known)}")
    return chosen(**settings)

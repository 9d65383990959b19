"""The ready objectives. Each takes some outputs from a curve; its error is their RMS difference.

After Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, chapters 5 to 8, and
Hofmeister et al., Multi-Objective Global Pattern Search, eq. 13. All take O(p) work for p points.
"""

import dataclasses
import numbers
from typing import Any, ClassVar

import numpy as np

from jaxopt_mo.problems.calibration.curve import Curve

Window = tuple[float, float] | None
Plan = tuple[np.ndarray, tuple[Any, ...]]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Objective:
    """What all objectives share.

    Args:
        curve: a curve's name, or its index from 0. By default, the RMS of the errors of all curves.
        name: in results; by default after the kind and the curve.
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
            if not isinstance(value := getattr(self, count, 1), numbers.Integral) or value < 1:
                raise ValueError(f"{count} must be a whole number of at least 1, not {value!r}")

    def _plan(self, curve: Curve) -> Plan:
        """The curve's rows that count, and the arrays that `_outputs` needs beside the values there."""
        return curve._measured_rows(getattr(self, "window", None)), ()

    @staticmethod
    def _outputs(xp: Any, y: Any, *data: Any) -> Any:
        """The outputs (q,), with NumPy or JAX as `xp`."""
        return y

    def _size(self, curve: Curve, outputs: np.ndarray) -> float:
        """The size of a large error, by which residuals are made comparable."""
        return float(np.nanmax(np.abs(curve.y)))


@dataclasses.dataclass(frozen=True)
class RMS(Objective):
    """The root mean square difference at the measured points, all or those in a `window` of abscissae."""

    window: Window = None
    kind = "rms"


@dataclasses.dataclass(frozen=True)
class PointError(Objective):
    """The difference at the abscissa `at`. Both curves are straight between the measured abscissae."""

    at: float
    kind = "point"

    def _plan(self, curve: Curve) -> Plan:
        rows = curve._measured_rows()
        x = curve.x[rows]
        if not x[0] <= self.at <= x[-1]:
            raise ValueError(f"at={self.at:g} lies outside {curve._extent()}")
        after = int(np.searchsorted(x, self.at))
        before = max(after - 1, 0)
        share = (self.at - x[before]) / (x[after] - x[before]) if after else 1.0
        return rows[[before, after]], (np.array([1 - share, share]),)

    @staticmethod
    def _outputs(xp: Any, y: Any, *data: Any) -> Any:
        return (data[0] * y).sum(keepdims=True)


@dataclasses.dataclass(frozen=True)
class PeakError(Objective):
    """The difference between the largest magnitudes, wherever in the `window` each lies."""

    window: Window = None
    kind = "peak"

    @staticmethod
    def _outputs(xp: Any, y: Any, *data: Any) -> Any:
        return xp.abs(y).max(keepdims=True)


@dataclasses.dataclass(frozen=True)
class SlopeError(Objective):
    """The RMS difference of the slopes between points `step` apart; a larger step suffers less from noise."""

    window: Window = None
    step: int = 1
    kind = "slope"

    def _plan(self, curve: Curve) -> Plan:
        rows = curve._measured_rows(self.window)
        pairs = np.stack([rows[: -self.step], rows[self.step :]])
        pairs = pairs[:, curve.x[pairs[1]] > curve.x[pairs[0]]]
        if pairs.size == 0:
            raise ValueError(f"curve {curve.name!r} has too few points in the window for a slope")
        return pairs, (1 / (curve.x[pairs[1]] - curve.x[pairs[0]]),)

    @staticmethod
    def _outputs(xp: Any, y: Any, *data: Any) -> Any:
        return (y[1] - y[0]) * data[0]

    def _size(self, curve: Curve, outputs: np.ndarray) -> float:
        return float(np.abs(outputs).max())


@dataclasses.dataclass(frozen=True)
class CumulativeError(Objective):
    """The RMS difference of the running integrals, by the trapezoidal rule, from the `window`'s start."""

    window: Window = None
    kind = "cumulative"

    def _plan(self, curve: Curve) -> Plan:
        rows = curve._measured_rows(self.window)
        if len(rows) < 2:
            raise ValueError(f"curve {curve.name!r} has too few points in the window for an integral")
        return rows, (np.diff(curve.x[rows]) / 2,)

    @staticmethod
    def _outputs(xp: Any, y: Any, *data: Any) -> Any:
        return xp.cumsum((y[1:] + y[:-1]) * data[0])

    def _size(self, curve: Curve, outputs: np.ndarray) -> float:
        return float(np.abs(outputs).max())


class _Crossings(Objective):
    """Outputs that are the abscissae at which a curve first reaches some levels."""

    @staticmethod
    def _outputs(xp: Any, y: Any, *data: Any) -> Any:
        x, levels, sense, stretch = data
        y = sense * y
        reached = y[None, :] >= levels[:, None]
        after = xp.maximum(reached.argmax(1), 1)
        low, rise = y[after - 1], y[after] - y[after - 1]
        inside = x[after - 1] + (x[after] - x[after - 1]) * (levels - low) / xp.where(rise > 0, rise, 1)
        # A level that is passed from the start, or never reached, lies outside by as much as it is missed.
        # That leaves a search a slope to follow, and a NaN in the curve reaches the result through `max`.
        early, late = x[0] - stretch * (y[0] - levels), x[-1] + stretch * (levels - y.max())
        return xp.where(y.max() >= levels, xp.where(reached[:, 0], early, inside), late)

    def _size(self, curve: Curve, outputs: np.ndarray) -> float:
        return float(np.ptp(curve.x))


@dataclasses.dataclass(frozen=True)
class HorizontalError(_Crossings):
    """The RMS distance along x between the curves, at `levels` heights spread evenly over a rising part.

    That part runs from the `window`'s first point to its highest. The model may get there after the window.
    """

    window: Window = None
    levels: int = 20
    kind = "horizontal"

    def _plan(self, curve: Curve) -> Plan:
        part = curve.y[curve._measured_rows(self.window)]
        rows = curve._measured_rows(self.window and (self.window[0], np.inf))
        x, rise = curve.x[rows], part.max() - part[0]
        if rise <= 0:
            raise ValueError(
                f"curve {curve.name!r} does not rise in the window, so it has no horizontal error"
            )
        levels = part[0] + rise * (np.arange(self.levels) + 0.5) / self.levels
        return rows, (x, levels, np.float64(1), np.ptp(x) / rise)


@dataclasses.dataclass(frozen=True)
class OnsetError(_Crossings):
    """The distance along x between the places where the curves first reach a `level`, rising or falling.

    By default the level lies 5 % of the way from the first measured value to the farthest.
    """

    level: float | None = None
    kind = "onset"

    def _plan(self, curve: Curve) -> Plan:
        rows = curve._measured_rows()
        x, y = curve.x[rows], curve.y[rows]
        level = y[0] + 0.05 * (y[np.abs(y - y[0]).argmax()] - y[0]) if self.level is None else self.level
        if level == y[0] or not y.min() <= level <= y.max():
            cause = f"it starts at {y[0]:g} and stays between {y.min():g} and {y.max():g}"
            raise ValueError(f"curve {curve.name!r} has no onset at the level {level:g}: {cause}")
        sense = np.sign(level - y[0])
        return rows, (x, np.array([sense * level]), sense, np.ptp(x) / np.ptp(y))


_KINDS = {
    kind.kind: kind
    for kind in (RMS, PointError, PeakError, SlopeError, HorizontalError, OnsetError, CumulativeError)
}


def objective(kind: str, **settings: Any) -> Objective:
    """An objective by its kind: rms, point, peak, slope, horizontal, onset or cumulative."""
    if (chosen := _KINDS.get(kind.lower().removesuffix("_error"))) is None:
        raise ValueError(f"there is no objective {kind!r}; the kinds are {', '.join(_KINDS)}")
    known = [field.name for field in dataclasses.fields(chosen)]
    if unknown := sorted(settings.keys() - set(known)):
        raise TypeError(f"the objective {kind!r} has no setting {unknown[0]!r}; it has {', '.join(known)}")
    return chosen(**settings)

"""How each kind of objective takes its outputs from a curve's values, with NumPy or JAX."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.calibration import objectives
from jaxopt_mo.problems.calibration.curve import Curve, extent, measured_rows


class Plan(NamedTuple):
    """The outputs (q,) are `outputs(values[rows], *data)`.

    `size` is that of a large error, which makes residuals comparable; None for the largest measured output.
    """

    rows: np.ndarray
    outputs: Callable[..., AnyArray]
    data: tuple[np.ndarray | np.float64, ...] = ()
    size: float | None = None


def plan(objective: objectives.Objective, curve: Curve) -> Plan:
    """The plan for one objective on one curve."""
    rows, peak = measured_rows(curve, getattr(objective, "window", None)), float(np.nanmax(np.abs(curve.y)))
    match objective:
        case objectives.PointError():
            return _point(curve, rows, objective.at, peak)
        case objectives.PeakError():
            return Plan(rows, _largest, size=peak)
        case objectives.SlopeError():
            return _slope(curve, rows, objective.step)
        case objectives.CumulativeError():
            if len(rows) < 2:
                raise ValueError(f"curve {curve.name!r} has too few points in the window for an integral")
            return Plan(rows, _integral, (np.diff(curve.x[rows]) / 2,))
        case objectives.HorizontalError():
            return _horizontal(curve, curve.y[rows], objective)
        case objectives.OnsetError():
            return _onset(curve, rows, objective.level)
    return Plan(rows, _values, size=peak)


def _point(curve: Curve, rows: np.ndarray, at: float, size: float) -> Plan:
    x = curve.x[rows]
    if not x[0] <= at <= x[-1]:
        raise ValueError(f"at={at:g} lies outside {extent(curve)}")
    after = int(np.searchsorted(x, at))
    before = max(after - 1, 0)
    share = (at - x[before]) / (x[after] - x[before]) if after else 1.0
    return Plan(rows[[before, after]], _weighted_sum, (np.array([1 - share, share]),), size)


def _slope(curve: Curve, rows: np.ndarray, step: int) -> Plan:
    pairs = np.stack([rows[:-step], rows[step:]])
    pairs = pairs[:, curve.x[pairs[1]] > curve.x[pairs[0]]]
    if pairs.size == 0:
        raise ValueError(f"curve {curve.name!r} has too few points in the window for a slope")
    return Plan(pairs, _slopes, (1 / (curve.x[pairs[1]] - curve.x[pairs[0]]),))


def _horizontal(curve: Curve, part: np.ndarray, objective: objectives.HorizontalError) -> Plan:
    rows = measured_rows(curve, objective.window and (objective.window[0], np.inf))
    x, rise = curve.x[rows], part.max() - part[0]
    if rise <= 0:
        raise ValueError(f"curve {curve.name!r} does not rise in the window, so it has no horizontal error")
    levels = part[0] + rise * (np.arange(objective.levels) + 0.5) / objective.levels
    return Plan(rows, _crossings, (x, levels, np.float64(1), np.ptp(x) / rise), float(np.ptp(curve.x)))


def _onset(curve: Curve, rows: np.ndarray, given: float | None) -> Plan:
    x, y = curve.x[rows], curve.y[rows]
    level = y[0] + 0.05 * (y[np.abs(y - y[0]).argmax()] - y[0]) if given is None else given
    if level == y[0] or not y.min() <= level <= y.max():
        cause = f"it starts at {y[0]:g} and stays between {y.min():g} and {y.max():g}"
        raise ValueError(f"curve {curve.name!r} has no onset at the level {level:g}: {cause}")
    sense = np.sign(level - y[0])
    data = x, np.array([sense * level]), sense, np.ptp(x) / np.ptp(y)
    return Plan(rows, _crossings, data, float(np.ptp(curve.x)))


def _values(y: AnyArray) -> AnyArray:
    return y


def _weighted_sum(y: AnyArray, weights: AnyArray) -> AnyArray:
    return (weights * y).sum(keepdims=True)


def _largest(y: AnyArray) -> AnyArray:
    return y.__array_namespace__().abs(y).max(keepdims=True)


def _slopes(pairs: AnyArray, inverse_steps: AnyArray) -> AnyArray:
    return (pairs[1] - pairs[0]) * inverse_steps


def _integral(y: AnyArray, half_steps: AnyArray) -> AnyArray:
    return ((y[1:] + y[:-1]) * half_steps).cumsum()


def _crossings(y: AnyArray, x: AnyArray, levels: AnyArray, sense: AnyArray, stretch: AnyArray) -> AnyArray:
    """The abscissae at which a curve first reaches some levels."""
    xp, y = y.__array_namespace__(), sense * y
    reached = y[None, :] >= levels[:, None]
    after = xp.maximum(reached.argmax(1), 1)
    low, rise = y[after - 1], y[after] - y[after - 1]
    inside = x[after - 1] + (x[after] - x[after - 1]) * (levels - low) / xp.where(rise > 0, rise, 1)
    # A level that is passed from the start, or never reached, lies outside by as much as it is missed.
    # That leaves a search a slope to follow, and a NaN in the curve reaches the result through `max`.
    early, late = x[0] - stretch * (y[0] - levels), x[-1] + stretch * (levels - y.max())
    return xp.where(y.max() >= levels, xp.where(reached[:, 0], early, inside), late)

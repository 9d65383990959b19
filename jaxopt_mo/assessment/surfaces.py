"""Attainment surfaces of runs whose fronts differ in size."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, Union

import numpy as np

from jaxopt_mo.kernels import attainment
from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike

if TYPE_CHECKING:
    from jaxopt_mo.result import Result

#: Rows of numbers, or a result that stands for its own.
Points: TypeAlias = Union[ArrayLike, "Result"]


def attainment_surface(fronts: Sequence[Points] | AnyArray, level: float = 0.5) -> AnyArray:
    """Return the boundary of what a given fraction of several runs has attained.

    A run attains a goal in the objective space if one of its points is at least as good in every objective
    (Grunert da Fonseca, Fonseca and Hall, 2001). The surface is to fronts what a quantile is to numbers.

    Args:
        fronts: Each run's objectives (N, m) or its `Result`, with two or three objectives. Arrays count as
            minimised, and a result knows which of its objectives were maximised. Under `jit` or `vmap`, give
            one array (runs, N, 2).
        level: The fraction of the runs. 0 gives the best of all runs, 0.5 the median and 1 the worst.

    Returns:
        The corners (k, m) of the surface. Under `jit` or `vmap` they are followed by infinite rows, up to a
            length of runs × N.
    """
    if is_traced((fronts, level)):
        return attainment.attainment_surface(fronts, level)  # type: ignore[arg-type]
    if not 0 <= level <= 1:
        raise ValueError(f"level must be a share from 0 to 1, not {level}")
    given = list(fronts)
    runs = [np.asarray(getattr(front, "f", front), float) for front in given]
    shapes = {run.shape[1:] for run in runs}
    if shapes not in ({(2,)}, {(3,)}):
        raise ValueError("expected one or more fronts (points, objectives), all of two or three objectives")
    flags = {tuple(front.maximize) for front in given if hasattr(front, "maximize")}
    if len(flags) > 1:
        raise ValueError("the results differ in which objectives they maximise, so they share no surface")
    sign = np.where(flags.pop() if flags else False, -1.0, 1.0)
    runs = [sign * run[np.isfinite(run).all(1)] for run in runs]
    if shapes == {(3,)}:
        return sign * _in_three_dimensions(runs, int(attainment.runs_needed(level, len(runs))))
    return sign * _in_two_dimensions(runs, level)


def _in_two_dimensions(runs: list[np.ndarray], level: float) -> np.ndarray:
    # A power of two, so that few sizes are ever compiled.
    padded = np.full((len(runs), 2 ** max(map(len, runs)).bit_length(), 2), np.inf)
    for row, run in zip(padded, runs, strict=True):
        row[: len(run)] = run
    corners = np.asarray(attainment.attainment_surface(padded, level))
    return corners[np.isfinite(corners[:, 0])]


def _in_three_dimensions(runs: list[np.ndarray], needed: int) -> np.ndarray:
    """Raise a plane through the points, and note each corner that the surface in the plane gains."""
    points, owner = np.concatenate(runs), np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    xs, column = np.unique(points[:, 0], return_inverse=True)
    stairs, surface = np.full((len(xs), len(runs)), np.inf), np.full(len(xs) + 1, np.inf)
    corners, order = [np.empty((0, 3))], points[:, 2].argsort()
    for plane in np.split(order, np.flatnonzero(np.diff(points[order, 2])) + 1) if len(order) else []:
        lowered = np.zeros(len(xs), bool)
        for point in plane:
            steps = stairs[column[point] :, owner[point]]
            lowered[column[point] :] |= steps > points[point, 1]
            np.minimum(steps, points[point, 1], out=steps)
        at = np.flatnonzero(lowered)
        before = surface[at + 1]
        surface[at + 1] = height = np.partition(stairs[at], needed - 1)[:, needed - 1]
        is_new = (height < before) & (height < surface[at])
        corners.append(np.c_[xs[at], height, np.full(len(at), points[plane[0], 2])][is_new])
    return np.concatenate(corners)

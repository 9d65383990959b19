"""Thousands of small fits to one measurement, in blocks that share a compilation."""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax
import numpy as np
from jax import Array

from jaxopt_mo.kernels.least_squares import Descent
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.calling import row_jacobians
from jaxopt_mo.problems.updating.problem import UpdatingProblem, errors_at

Shared = TypeVar("Shared")

_MOST_STEPS = 40


def on_host(problem: UpdatingProblem) -> UpdatingProblem:
    """The problem with NumPy leaves, also if it came out of a compiled function."""
    if not isinstance(problem, UpdatingProblem):
        raise TypeError(f"expected an UpdatingProblem, not {type(problem).__name__}")
    return jax.device_get(problem)


def fit_rows(
    residuals: Callable[[Shared, Array, Array], Array],
    shared: Shared,
    start: AnyArray,
    data: np.ndarray,
    n_residuals: int,
    *,
    chunk: int,
    enough: Callable[[Descent], np.ndarray],
) -> tuple[Descent, int]:
    """Minimise each row's χ² from `start` (N, d). Returns the searches as NumPy arrays, and the evaluations.

    `residuals(shared, z, data)` gives (N, p) for points z of the unit box and each row's own data. A row ends
    when a step promises less than 0.003 of χ², or when `enough` marks it. The unfinished rows are packed anew
    in every round, so the time follows the number of evaluations.
    """
    size, block = len(start), min(chunk, 32 if jax.default_backend() == "cpu" else 1024)
    with jax.enable_x64():
        shared = jax.device_put(shared)
        descent = jax.tree.map(np.array, _start(np.asarray(start, float), n_residuals))
        active, evals = np.arange(size), 0
        for _ in range(_MOST_STEPS):
            for first in range(0, len(active), block):
                rows = np.resize(active[first : first + block], block)
                part = jax.tree.map(functools.partial(np.take, indices=rows, axis=0), (descent, data))
                stepped = jax.tree.leaves(_step(residuals, shared, *part))
                for whole, new in zip(jax.tree.leaves(descent), stepped, strict=True):
                    whole[rows] = new
            evals += len(active)
            ended = descent.done | (descent.gain < 0.003) | enough(descent)
            active = active[~ended[active]]
    return descent, evals


def weighted_residuals(problem: UpdatingProblem, x: np.ndarray) -> np.ndarray:
    """(N, p) at points (N, n). Only the structure's solver is compiled."""
    measured = problem.args.errors.measured
    return np.asarray((errors_at(problem, x, problem.structure)[1] - measured.values) * measured.weights)


def secants(problem: UpdatingProblem, x: np.ndarray) -> tuple[float, np.ndarray]:
    """χ² at a point (n,), and the slopes (p, n) of its residuals over a fiftieth of the unit box.

    They say well enough what the data determine, and n + 1 solves take less time than compiling derivatives.
    """
    steps = np.where(x > (problem.lower + problem.upper) / 2, -0.02, 0.02)
    points = np.vstack([x, x + np.diag(steps * (problem.upper - problem.lower))])
    residuals = weighted_residuals(problem, points)
    return float((residuals[0] ** 2).sum()), np.nan_to_num((residuals[1:] - residuals[0]).T / steps)


def covariance(jacobian: AnyArray) -> np.ndarray:
    """(d, d) of the fitted variables in the unit box. One that the data do not touch keeps the box's 1/12."""
    _, strengths, axes = np.linalg.svd(np.vstack([jacobian, 12**0.5 * np.eye(jacobian.shape[1])]), False)
    return (axes.T / strengths**2) @ axes


_start = jax.jit(Descent.start, static_argnums=1)


@functools.partial(jax.jit, static_argnums=0)
def _step(
    residuals: Callable[[Shared, Array, Array], Array], shared: Shared, descent: Descent, data: Array
) -> Descent:
    values, jacobian, _ = row_jacobians(lambda z: (residuals(shared, z, data), ()), descent.trial)
    return descent.update(values, jacobian, 1e-7)

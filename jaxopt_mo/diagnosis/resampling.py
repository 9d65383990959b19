"""Fits of all of a problem's parameters, to the measurement and to resampled copies of it."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.diagnosis.fitting import fit_rows, scaled_residuals
from jaxopt_mo.kernels.least_squares import Descent
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.evaluating import violation_of
from jaxopt_mo.problems.updating.problem import UpdatingProblem

_CONSTRAINT_WEIGHT = 300.0


def fit_from(problem: UpdatingProblem, x: np.ndarray) -> tuple[Descent, int]:
    """Least-χ² fits from points (N, n), in the unit box."""
    span = problem.upper - problem.lower
    z = ((x - problem.lower) / np.where(span > 0, span, 1)).clip(0, 1)
    size, p = len(z), len(problem.args.errors.measured.values)
    data = np.zeros((size, p)), np.ones(size), z, np.zeros(size)
    return fit_rows(_residuals, problem, z, data, p + problem.n_var + 1)


def resample(
    problem: UpdatingProblem, fits: Descent, inflation: float, samples: int, rng: np.random.Generator
) -> tuple[np.ndarray, int]:
    """Points (samples, n), each the best fit to the data plus fresh noise, and the evaluations.

    The scatter is taken to be `inflation` times the stated one. Each copy is also drawn, very weakly, to a
    random point of the box, so that a parameter which the data leave free spreads over its range and does
    not stay where it began (randomised maximum likelihood; Oliver, He and Reynolds, 1996). Separate minima
    among `fits` share the copies by their likelihood.
    """
    minima = _separate_minima(fits, inflation)
    likelihood = np.exp((fits.cost.min() - fits.cost[minima]) / (2 * inflation**2))
    start = fits.x[rng.choice(minima, samples, p=likelihood / likelihood.sum())]
    p = len(problem.args.errors.measured.values)
    noise = rng.standard_normal((samples, p)) * (np.asarray(problem.args.errors.measured.weights) > 0)
    data = noise, np.full(samples, inflation), rng.random(start.shape), np.ones(samples)
    copies, evals = fit_rows(_residuals, problem, start, data, p + problem.n_var + 1, steps=15, damping=1e-3)
    return to_box(problem, copies.x), evals


def to_box(problem: UpdatingProblem, z: AnyArray) -> np.ndarray:
    """Points of the unit box in the parameters' own units."""
    return np.asarray((1 - z) * problem.lower + z * problem.upper)


def _residuals(problem: UpdatingProblem, z: Array, data: tuple[Array, Array, Array, Array]) -> Array:
    noise, inflation, attractor, pull = data
    x = problem.lower[None] + z * (problem.upper - problem.lower)[None]
    misfit = scaled_residuals(problem, x) / inflation[:, None] - noise
    return jnp.hstack(
        [misfit, pull[:, None] * (z - attractor), _CONSTRAINT_WEIGHT * violation_of(problem, x)[:, None]]
    )


def _separate_minima(fits: Descent, inflation: float) -> list[int]:
    """The plausible fits, without those that a better one's linear model already explains."""
    minima: list[int] = []
    for row in np.argsort(fits.cost):
        if fits.cost[row] > fits.cost.min() + 12 * inflation**2:
            break
        gaps = (np.linalg.norm(fits.jacobian[kept] @ (fits.x[row] - fits.x[kept])) for kept in minima)
        if all(gap > 4 * inflation for gap in gaps):
            minima.append(int(row))
    return minima

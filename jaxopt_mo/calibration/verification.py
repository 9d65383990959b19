"""Whether a calibration recovers known parameters from simulated data."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.calibration.search import aimed, misfit, search
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.answers import as_constraints
from jaxopt_mo.problems.calibration.errors import CurveErrors
from jaxopt_mo.problems.calibration.problem import Calibration, variable_names
from jaxopt_mo.problems.calling import call_at, precision_for
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.space import Space
from jaxopt_mo.problems.wording import series
from jaxopt_mo.result import Result

_DRAWS = 100


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """The outcome of `verify`.

    Attributes:
        truth: the parameters, by name, with which the data were simulated.
        found: the parameters that fit those data best.
        deviation: the distance between the two, by name, as a share of the range between the bounds. A
            log-scaled parameter is taken by its logarithm.
        curve_error: the main objective at `found`.
        tolerance: the largest deviation that passes.
        result: the run on the simulated data.
        stopped_short: the true parameters fit better than those found, so the search is at fault. If this is
            False and parameters are missed, the experiment does not determine them.
    """

    truth: dict[str, float]
    found: dict[str, float]
    deviation: dict[str, float]
    curve_error: float
    tolerance: float
    result: Result
    stopped_short: bool = False

    @property
    def missed(self) -> list[str]:
        """The parameters that were not recovered."""
        return [name for name, share in self.deviation.items() if not share <= self.tolerance]

    @property
    def passed(self) -> bool:
        """Whether every parameter was recovered."""
        return not self.missed

    @property
    def message(self) -> str:
        """The outcome as a sentence."""
        fit = f"the main objective is {self.curve_error:.3g}"
        if self.passed:
            worst = 100 * max(self.deviation.values())
            return f"Every parameter was recovered, to within {worst:.2g} % of its range; {fit}."
        missed = series(f"{name} ({self.found[name]:.4g} for {self.truth[name]:.4g})" for name in self.missed)
        if self.stopped_short:
            cause = "The true parameters fit better, so the search stopped short: raise max_evals."
        else:
            cause = "These values fit as well as the true ones, so the curves do not determine them."
        return f"Not recovered: {missed}; {fit}. {cause}"

    def __repr__(self) -> str:
        return f"Verification({self.message})"


def verify(
    problem: Problem,
    algorithm: Algorithm | None = None,
    *,
    max_evals: int = 2000,
    truth: object = None,
    noise: float = 0.0,
    tolerance: float = 0.01,
    seed: int = 0,
) -> Verification:
    """Simulate the curves with known parameters, calibrate on them, and compare the parameters.

    A parameter that does not come back from simulated data cannot be trusted from measured data either
    (Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, section 5.1).

    Args:
        problem: a `Calibration`, or an external model with measured values.
        algorithm: by default `Hybrid`, and then `GaussNewton` from its best point; for an external model
            `DE` or, with several objectives, `NSGA2`.
        max_evals: the budget of the search.
        truth: the parameters to simulate; by default a random, feasible point in the middle 80 % of every
            range.
        noise: the standard deviation of Gaussian noise on the simulated data, as a share of their root mean
            square.
        tolerance: the share of its range within which a parameter counts as recovered.
        seed: the seed of the random truth, the noise and the search.
    """
    if not isinstance(problem, Calibration) and (problem.traceable or problem.measured is None):
        raise TypeError("verify needs a Calibration, or an external model with measured values")
    if not (noise >= 0 and tolerance >= 0):
        raise ValueError(f"noise and tolerance cannot be negative: {noise} and {tolerance}")
    random, space = np.random.default_rng(seed), problem.space

    def noisy(values: np.ndarray) -> np.ndarray:
        if not np.isfinite(values).all():
            raise ValueError("the model fails at the parameters to be recovered; give others as truth=")
        return values + noise * np.sqrt(np.mean(values**2)) * random.standard_normal(values.shape)

    with precision_for(problem):
        draws = _inside(space, random.uniform(0.1, 0.9, (_DRAWS, problem.n_var)))
        point = _first_feasible(problem, np.asarray(draws if truth is None else _one_point(space, truth)))
        if isinstance(problem, Calibration):
            simulated = _with_curves(problem, point, noisy)
        else:
            simulated = _with_outputs(problem, point, noisy)
        result = search(simulated, algorithm, whole_number("max_evals", max_evals, 1), seed)
        if len(result.x) == 0:
            raise ValueError(f"the run on the simulated data found nothing. {result.message}")
        best = misfit(simulated, result.f).argmin()
        deviation = np.asarray(_distance(space, point, result.x[best]))
        passed = (deviation <= tolerance).all()
        short = not passed and _fits_better(simulated, point, result.f[best], tolerance)
    names = variable_names(space)
    known, found, shares = (
        dict(zip(names, row.tolist(), strict=True)) for row in (point, result.x[best], deviation)
    )
    return Verification(known, found, shares, float(result.f[best, 0]), tolerance, result, short)


@jax.jit
def _inside(space: Space, shares: Array) -> Array:
    low, high = space.search_bounds()
    return space.decode(low[None] + (high - low)[None] * shares.astype(low.dtype))


@jax.jit
def _distance(space: Space, one: Array, other: Array) -> Array:
    low, high = space.search_bounds()
    return abs(space.encode(one) - space.encode(other)) / jnp.where(high > low, high - low, 1)


def _one_point(space: Space, truth: object) -> np.ndarray:
    points = np.asarray(space.flatten(truth))
    if len(points) != 1 and not isinstance(truth, Result):
        raise ValueError(f"truth must be one point, not {len(points)}")
    return points


def _fits_better(problem: Problem, point: np.ndarray, f: np.ndarray, tolerance: float) -> bool:
    """Whether the point beats the objectives `f` by more than a hundredth of a tolerated change would."""
    measured, true = aimed(problem), np.asarray(problem.evaluate(point[None]).f[0])
    size = np.linalg.norm(np.asarray(measured.weights) * measured.values)
    margin = max(tolerance / 100, 100 * np.finfo(f.dtype).eps) * size
    return bool(misfit(problem, f) > misfit(problem, true) + margin)


def _first_feasible(problem: Problem, points: np.ndarray) -> np.ndarray:
    slack = (np.abs(problem.lower) + np.abs(problem.upper)) * np.finfo(points.dtype).eps
    for point in points:
        inside = np.all((point >= problem.lower - slack) & (point <= problem.upper + slack))
        if inside and _meets_constraints(problem, point):
            return point
    raise ValueError("give as truth a point within the bounds that meets the constraints")


def _meets_constraints(problem: Problem, point: np.ndarray) -> bool:
    """Nothing is traced, since an external model's constraints may be any Python code."""
    if (limits := problem.constraints) is None:
        return True
    return bool((as_constraints(call_at(problem, limits, point), float, "constraints") <= 0).all())


def _with_curves(
    problem: Calibration, point: np.ndarray, noisy: Callable[[np.ndarray], np.ndarray]
) -> Problem:
    values = problem.predict(point[None])
    curves = [
        curve.replace(y=np.where(np.isnan(curve.y), np.nan, noisy(values[curve.name][0].astype(float))))
        for curve in problem.curves
    ]
    errors = CurveErrors(curves, problem.errors.objectives)
    return problem.replace(errors=errors, measured=errors.measured)


def _with_outputs(problem: Any, point: np.ndarray, noisy: Callable[[np.ndarray], np.ndarray]) -> Problem:
    """The external model against its own outputs. Its objectives become the lengths of their residuals."""
    outputs, index = problem.evaluate(point[None]).outputs[0], problem.measured.objective
    index = np.zeros(len(outputs), int) if index is None else np.asarray(index)
    for objective in np.unique(index):
        outputs[index == objective] = noisy(outputs[index == objective])
    measured = problem.measured.replace(values=outputs)

    def score(answer: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        values, own = answer if problem.score is None else problem.score(answer)
        squares = np.bincount(index, np.asarray(measured.residuals(np.asarray(own))) ** 2, problem.n_obj)
        return np.r_[np.sqrt(squares), np.hstack([values]).ravel()[problem.n_obj :]], own

    return problem.replace(measured=measured, score=score, maximize=())

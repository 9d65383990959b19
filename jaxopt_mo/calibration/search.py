"""The search of a verification, which is after one best point and not after a front."""

import dataclasses

import numpy as np

from jaxopt_mo.algorithms.differential.de import DE
from jaxopt_mo.algorithms.genetic.nsga2 import NSGA2
from jaxopt_mo.algorithms.gradient.gauss_newton import GaussNewton
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.driver import minimize
from jaxopt_mo.problems.calibration.problem import Calibration
from jaxopt_mo.problems.evaluation import Measured
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.result import Result

# Helpers, the objectives after the first, decide only what the main one leaves free. One that weighs more,
# such as a peak, confines Gauss–Newton steps to the narrow, curved valley in which it is met.
_HELPERS_WEIGHT = 0.01


def search(problem: Problem, algorithm: Algorithm | None, max_evals: int, seed: int) -> Result:
    """Run the algorithm. By default, `Hybrid` finds the valley and one `GaussNewton` search goes to its end.

    Hybrid's own searches are short, and a narrow valley such as a light damping's takes a hundred steps.
    """
    if algorithm is None and not problem.traceable:
        algorithm = DE(pop_size=20) if problem.n_obj == 1 else NSGA2(pop_size=20)
    if algorithm is not None:
        return minimize(problem, algorithm, max_evals=max_evals, seed=seed, progress=False)
    problem = problem.replace(measured=aimed(problem))
    wide = minimize(problem, Hybrid(), max_evals=max_evals - max_evals // 4, seed=seed, progress=False)
    if len(wide.x) == 0 or wide.status == "interrupted" or max_evals < 4:
        return wide
    start = wide.x[misfit(problem, wide.f).argmin()]
    deep = minimize(problem, GaussNewton(starts=1), max_evals=max_evals // 4, start=start, progress=False)
    return dataclasses.replace(
        deep,
        evals=wide.evals + deep.evals,
        failed=wide.failed + deep.failed,
        rejected=wide.rejected + deep.rejected,
        history_evals=np.r_[wide.history_evals, wide.evals + deep.history_evals],
        history_f=np.minimum.accumulate(np.vstack([wide.history_f, deep.history_f])),
    )


def misfit(problem: Problem, f: np.ndarray) -> np.ndarray:
    """Objectives (..., m) in one number: the length of the `aimed` residuals."""
    shares = f / problem.errors.sizes if isinstance(problem, Calibration) else f
    return np.linalg.norm(shares * np.where(np.arange(f.shape[-1]) == 0, 1, _HELPERS_WEIGHT), axis=-1)


def aimed(problem: Problem) -> Measured:
    """The measured values as a single sum of squares, in which the main objective leads."""
    measured = problem.measured
    assert measured is not None
    first = np.zeros(len(measured.values), np.int32)
    weights = np.where(first == (0 if measured.objective is None else measured.objective), 1, _HELPERS_WEIGHT)
    return Measured(measured.values, weights * (1 if measured.weights is None else measured.weights), first)

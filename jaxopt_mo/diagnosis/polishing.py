"""The last steps to an exact fit, by differences: no derivative is compiled."""

import functools
from collections.abc import Callable

import numpy as np
import scipy

from jaxopt_mo.diagnosis.allowances import Allowances
from jaxopt_mo.diagnosis.draws import draw_places
from jaxopt_mo.diagnosis.fitting import on_host, weighted_residuals
from jaxopt_mo.diagnosis.survey import Survey
from jaxopt_mo.problems.updating import UpdatingProblem

_STEP, _MOST_STEPS = 1e-5, 15


def least_squares_from(
    residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray, problem: UpdatingProblem
) -> tuple[np.ndarray, int]:
    """A local minimum in the problem's box of `residuals`, (N, n) to (N, p), and the evaluations."""
    lower, span, evals = np.asarray(problem.lower), np.asarray(problem.upper - problem.lower), 0

    def at(z: np.ndarray) -> np.ndarray:
        nonlocal evals
        evals += len(z)
        return np.asarray(np.nan_to_num(residuals(lower + span * z), nan=1e30, posinf=1e30, neginf=-1e30))

    def slopes(z: np.ndarray) -> np.ndarray:
        steps = np.where(z > 0.5, -_STEP, _STEP)
        values = at(np.vstack([z, z + np.diag(steps)]))
        return np.asarray((values[1:] - values[0]).T / steps)

    z = ((start - lower) / np.where(span > 0, span, 1)).clip(0, 1)
    options = {"method": "dogbox", "max_nfev": _MOST_STEPS, "ftol": 1e-4, "gtol": None}
    found = scipy.optimize.least_squares(lambda z: at(z[None])[0], z, slopes, (0, 1), **options)
    return lower + span * found.x, evals


def polished(problem: UpdatingProblem, starts: np.ndarray) -> tuple[np.ndarray, int]:
    """The feasible minima (·, n) of the problem's errors from `starts` (N, n), and the evaluations."""
    problem = on_host(problem)
    residuals = functools.partial(weighted_residuals, problem)
    fits = [least_squares_from(residuals, start, problem) for start in starts]
    x = np.reshape([point for point, _ in fits], (len(fits), problem.n_var))
    return x[(problem.scale(x) >= problem.parameters.least - 1e-12).all(1)], sum(evals for _, evals in fits)


def likely_starts(problem: UpdatingProblem, seed: int) -> tuple[np.ndarray, int]:
    """The narrowest and the widest good guess at one damaged place of an exact model, and the evaluations."""
    survey = Survey(on_host(problem).with_objective("misfit"), Allowances(drift=0, model_error=0))
    draws = draw_places(survey, 1, 64, np.random.default_rng(seed))
    narrow = draws.spots.extent[:, 0] == 0
    rows = [
        np.where(some, draws.log_likelihood, -np.inf).argmax() for some in (narrow, ~narrow) if some.any()
    ]
    return draws.x[rows], survey.response.evals

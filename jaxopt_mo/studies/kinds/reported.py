"""Which solutions an updating study lists, and which of them it calls the best."""

import dataclasses

import numpy as np

from jaxopt_mo.diagnosis import Assessment, Posterior
from jaxopt_mo.diagnosis.polishing import likely_starts, polished
from jaxopt_mo.problems.structures import Beam
from jaxopt_mo.problems.updating import Factors, UpdatingProblem
from jaxopt_mo.result import Result
from jaxopt_mo.studies.findings.base import Solutions

_NEGLIGIBLE_SPREAD = 0.005
# A point of the front may stand for a place this probable beside the first, if its factors are this near.
_AS_LIKELY, _SAME_FACTOR, _SAME_LOSS = 0.6, 0.03, 0.005
# A local fit joins the front only if it lowers some error by this share.
_BETTER = 0.01
# An error below this share of the nominal model's is an exact fit.
_EXACT = 1e-4


def knee(problem: UpdatingProblem, result: Result) -> int:
    """If one error hardly varies beside the nominal model's, the knee is the other's minimum."""
    varies = np.ptp(result.f, axis=0) > _NEGLIGIBLE_SPREAD * problem.compare().errors
    return int(result.f[:, varies].argmin()) if varies.sum() == 1 else result.knee


def with_local_fits(
    problem: UpdatingProblem, result: Result, posterior: Posterior | None, seed: int
) -> tuple[Result, int]:
    """The front with the minima in narrow valleys that a pattern search steps over, and the evaluations."""
    starts, evals = result.x[[result.f[:, 0].argmin()]], 0
    if isinstance(problem.structure, Beam) or posterior:  # else the guesses would cost a compilation
        guesses, evals = likely_starts(problem, seed)
        starts = np.vstack([guesses, starts])
    if posterior:
        starts = np.vstack([list(posterior.estimate.values()), starts])
    points, more = polished(problem, starts)
    x, f, exact = result.x, result.f, _EXACT * problem.compare().errors
    for number, (point, errors) in enumerate(zip(points, problem.full_order(points), strict=True)):
        # Among exact fits, the one that the estimate leads to is the one to report.
        if number == 0 and posterior and (errors <= exact).all():
            x, f = point[None], errors[None]
        elif np.isfinite(errors).all() and not ((1 - _BETTER) * f <= np.maximum(errors, exact)).all(1).any():
            kept = ~(errors <= f).all(1)
            x, f = np.vstack([x[kept], point]), np.vstack([f[kept], errors])
    order = np.argsort(f[:, 0], kind="stable")
    return dataclasses.replace(result, x=x[order], f=f[order]), evals + more


def solutions_of(problem: UpdatingProblem, result: Result, assessment: Assessment) -> Solutions:
    """The front's point nearest to its knee that agrees with the verdict; if none does, the estimate."""
    x, f, best = result.x, result.f, knee(problem, result)
    if assessment.estimate is None or assessment.intervals is None:
        return Solutions(x, f, best, len(x))
    estimate = np.array(list(assessment.estimate.values()))
    low, high = np.transpose(list(assessment.intervals.values()))
    agrees = ((low <= x) & (x <= high)).all(1)
    if assessment.diagnosis and assessment.diagnosis.explanation == "no damage":
        agrees &= np.abs(problem.scale(x) - 1).max(1) < _NEGLIGIBLE_SPREAD
    elif assessment.places:
        agrees &= _in_likely_place(problem, x, assessment, estimate)
    if agrees.any():
        rows = np.flatnonzero(agrees)
        return Solutions(x, f, int(rows[np.abs(rows - best).argmin()]), len(x))
    return Solutions(np.vstack([x, estimate]), np.vstack([f, problem.full_order(estimate)]), len(x), len(x))


def _in_likely_place(
    problem: UpdatingProblem, x: np.ndarray, assessment: Assessment, estimate: np.ndarray
) -> np.ndarray:
    first, found = assessment.places[0], np.zeros(len(x), bool)
    for place in (
        place for place in assessment.places if place.probability >= _AS_LIKELY * first.probability
    ):
        own = estimate if place is first else np.array(list(place.estimate.values()))
        if isinstance(problem.parameters, Factors):
            # Against a reference state, the finding quotes the damaged parts' losses to a whole percent.
            is_quoted = np.isin(problem.names, place.parts) & (problem.reference is not None)
            is_near = np.abs(x - own) <= np.where(is_quoted, _SAME_LOSS, _SAME_FACTOR)
            found |= is_near.all(1) & (x.argmin(1) == own.argmin())
        elif place.start is not None and place.end is not None:
            at = x[:, problem.names.index("centre") if "centre" in problem.names else 0]
            found |= (place.start <= at) & (at <= place.end)
        else:
            found |= problem.scale(x).argmin(1) == problem.scale(own).argmin()
    return found

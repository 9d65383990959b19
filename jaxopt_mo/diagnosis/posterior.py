"""The whole posterior of an updating problem: the verdict, an estimate and intervals."""

import dataclasses

import numpy as np
from threadpoolctl import threadpool_limits

from jaxopt_mo.diagnosis.allowances import Allowances
from jaxopt_mo.diagnosis.damage import Weakened
from jaxopt_mo.diagnosis.detection import Detection
from jaxopt_mo.diagnosis.draws import NO_DAMAGE, Draws, draw_factors, draw_further_place, draw_places
from jaxopt_mo.diagnosis.fitting import on_host
from jaxopt_mo.diagnosis.polishing import least_squares_from
from jaxopt_mo.diagnosis.regions import quantiles
from jaxopt_mo.diagnosis.response import BLOCK, Change
from jaxopt_mo.diagnosis.sets import suited_model
from jaxopt_mo.diagnosis.survey import Survey
from jaxopt_mo.diagnosis.uncertainty import assumptions, with_mixing
from jaxopt_mo.diagnosis.verdict import FALSE_ALARMS, Diagnosis, fits, judge, least_chi_square
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.structures import Frame
from jaxopt_mo.problems.updating import Factors, UpdatingProblem

_MOST_FREE_FACTORS = 200
# Without a reference state, an estimate's factors may stray this far from its explanation to fit better.
_STRAY = 0.03


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """What `diagnose` found.

    Attributes:
        diagnosis: The verdict, the places and their probabilities.
        estimate: The parameters, by name, of the best fit in the likeliest place.
        intervals: For each parameter, a range that holds at least the fraction `level` of the probability.
        draws: (N, n) equally weighted draws of the parameters, from which the intervals come.
        warnings: Sentences about assumptions, and about reasons to doubt the result.
        evals: The number of model evaluations that the diagnosis took.
    """

    diagnosis: Diagnosis
    estimate: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    draws: np.ndarray = dataclasses.field(repr=False)
    warnings: list[str]
    evals: int


def diagnose(
    problem: UpdatingProblem,
    *,
    allowances: Allowances | None = None,
    max_places: int = 2,
    level: float = 0.9,
    samples: int = 200,
    significance: float = FALSE_ALARMS,
    seed: int = 0,
) -> Posterior:
    """Decide whether there is damage and where, by Bayesian model comparison. No optimiser has to run first.

    The damage hypotheses are that nothing is damaged, that one place is, that two are, and so on. Each one's
    posterior is sampled by nested sequential Monte Carlo (Salomone, South, Drovandi and Kroese), and they are
    compared by their evidence, which is how well each predicts the data on average. With `Factors` there is
    also the hypothesis that every factor has changed, and the intervals come from that one. The whole takes
    about 100 × `samples` solves of the model.

    Args:
        problem: The updating problem. If its measurements state no uncertainty, one is assumed, with a
            warning.
        allowances: What may change the modes besides damage. By default that is a uniform drift of the
            stiffness and the model's own error.
        max_places: The largest number of damaged places to try, up to 8.
        level: The probability that the places, and each interval, should hold.
        samples: The number of Markov chains, which is rounded up to a multiple of 64. Each gives eight draws.
        significance: The highest acceptable rate of false alarms on an undamaged structure.
        seed: The random seed.
    """
    if not (0 < level < 1 and 0 < significance < 1):
        raise ValueError(f"level and significance must lie between 0 and 1, not {level} and {significance}")
    chains = -(-whole_number("samples", samples, 1) // BLOCK) * BLOCK
    problem, allowances, warnings = with_mixing(on_host(problem).with_objective("misfit"), allowances)
    with threadpool_limits(1):  # threads gain nothing on matrices this small, and stall on a busy machine
        survey, rng = Survey(problem, allowances), np.random.default_rng(seed)
        explanations = [draw_places(survey, 0, chains, rng)]
        for _ in range(min(whole_number("max_places", max_places, 1, 8), len(survey.damage.sites))):
            explanations.append(draw_further_place(survey, explanations, chains, rng))
        has_factors = isinstance(survey.damage, Weakened)
        if has_factors and problem.n_var <= _MOST_FREE_FACTORS:
            explanations.append(draw_factors(survey, chains, rng))
        elif has_factors:
            warnings.append(
                f"There are more than {_MOST_FREE_FACTORS} stiffness factors, too many to sample all at "
                "once, so the intervals assume that only a few have changed."
            )
        diagnosis, leading = judge(survey, explanations, level=level, significance=significance, rng=rng)

    spread = explanations[-1] if explanations[-1].count is None else max(leading, key=lambda pair: pair[0])[1]
    points = _estimates(survey, diagnosis, spread)
    ends = quantiles(spread.x, spread.weights, [(1 - level) / 2, (1 + level) / 2])
    lows, highs = np.vstack([ends, points]).min(0), np.vstack([ends, points]).max(0)
    intervals = dict(zip(problem.names, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
    for name in {"centre", "position"} & intervals.keys() if survey.damage.names is None else ():
        edges = [
            *intervals[name],
            *(end for p in diagnosis.places for end in (p.start, p.end) if end is not None),
        ]
        intervals[name] = float(min(edges)), float(max(edges))
    if spread.count is None and not survey.response.errors.relative and not fits(survey, spread, 0.0, 0.01):
        misfit = np.sqrt(least_chi_square(survey, spread, 0.0) / survey.likelihood.freedom)
        warnings.append(
            f"Even with every stiffness factor free, the best fit misses the data by {misfit:.1f} standard "
            "deviations, so the model is wrong or the stated measurement uncertainty is too small. The "
            "intervals are widened to match."
        )
    return Posterior(
        diagnosis=diagnosis,
        estimate=dict(zip(problem.names, points[0].tolist(), strict=True)),
        intervals=intervals,
        draws=spread.x,
        warnings=[*assumptions(problem), *warnings, *diagnosis.warnings],
        evals=survey.response.evals,
    )


def detectability(
    problem: UpdatingProblem, *, allowances: Allowances | None = None, significance: float = FALSE_ALARMS
) -> Detection:
    """Find the smallest damage that a test can detect at each place, and which places it can tell apart.

    That depends on which modes are measured, at which sensors and with what uncertainty, but hardly on the
    measured values. To plan a test, the model's own modes may therefore stand in for them. It takes five
    solves for each site, which is a part or one of 100 positions along a beam.

    Args:
        problem: The updating problem.
        allowances: What may change the modes besides damage, as for `diagnose`.
        significance: The highest acceptable rate of false alarms on an undamaged structure.
    """
    if not 0 < significance < 1:
        raise ValueError(f"significance must lie between 0 and 1, not {significance}")
    problem = on_host(problem).with_objective("misfit")
    if isinstance(problem.parameters, Factors) and isinstance(problem.structure, Frame):
        problem = suited_model(problem, 1)
    return Detection.of(Survey(problem, allowances or Allowances(), often=False), significance)


def _estimates(survey: Survey, diagnosis: Diagnosis, spread: Draws) -> np.ndarray:
    """(·, n) the best fit in each place, the likeliest first."""
    problem, response = survey.problem, survey.response
    points = np.array([list(place.estimate.values()) for place in diagnosis.places])
    if diagnosis.explanation == NO_DAMAGE:
        return np.asarray(problem.parameters.undamaged.clip(problem.lower, problem.upper)[None])
    drift = diagnosis.drift.value if len(points) else 0.0
    points = points if len(points) else spread.x[[spread.log_likelihood.argmax()]]
    if spread.count is not None or response.errors.relative or survey.allowances.unknowns:
        return np.asarray(points.clip(problem.lower, problem.upper))
    # Against the model itself, the factors take in the drift and the errors of the parts.
    start = (points[0] * (1 + drift)).clip(problem.lower, problem.upper)

    def residuals(x: np.ndarray) -> np.ndarray:
        return np.hstack([response(Change(problem.scale(x).clip(1e-8))), (x - start) / _STRAY])

    return least_squares_from(residuals, start, problem)[0][None]

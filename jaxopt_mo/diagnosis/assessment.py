"""How sure the answer of an updating run is."""

import dataclasses

import numpy as np
from scipy.special import chdtrc

from jaxopt_mo.diagnosis.allowances import Allowances
from jaxopt_mo.diagnosis.fitting import on_host, secants
from jaxopt_mo.diagnosis.identifiability import SPREAD_LEFT, undetermined
from jaxopt_mo.diagnosis.places import Place, places
from jaxopt_mo.diagnosis.posterior import Posterior, diagnose
from jaxopt_mo.diagnosis.regions import Region
from jaxopt_mo.diagnosis.uncertainty import has_uncertainty
from jaxopt_mo.diagnosis.verdict import Diagnosis, Verdict
from jaxopt_mo.problems.checks import is_whole
from jaxopt_mo.problems.updating import Factors, UpdatingProblem
from jaxopt_mo.problems.wording import percent, series
from jaxopt_mo.result import Result


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """What `assess` found.

    The first five attributes are None if the measurement states no uncertainty, since damage then cannot be
    told from noise.

    Attributes:
        diagnosis: The verdict, the places and their probabilities.
        damaged: False only for the verdict "no damage". A model that fits badly does not show that the
            structure is sound.
        p_value: How often noise alone would give evidence of damage as strong as this.
        estimate: The parameters, by name, of the best fit in the likeliest place.
        intervals: For each parameter, a range that holds at least the fraction `level` of the probability.
        level: The probability that the intervals hold.
        on_bounds: "lower" or "upper" for each parameter that lies on that bound at the front's knee, its best
            compromise.
        undetermined: The parameters that the data cannot determine.
        groups: The front's solutions, grouped by where they put the damage, with the largest group first.
        warnings: Sentences about reasons to doubt the result.
        evals: The number of model evaluations that the assessment took.
    """

    diagnosis: Diagnosis | None = None
    damaged: bool | None = None
    p_value: float | None = None
    estimate: dict[str, float] | None = None
    intervals: dict[str, tuple[float, float]] | None = None
    level: float
    on_bounds: dict[str, str]
    undetermined: list[str]
    groups: list[Place]
    warnings: list[str]
    evals: int

    @property
    def verdict(self) -> Verdict | None:
        """The diagnosis's verdict, or None without a diagnosis."""
        return self.diagnosis.verdict if self.diagnosis else None

    @property
    def places(self) -> list[Region]:
        """The diagnosis's places, or none without a diagnosis."""
        return self.diagnosis.places if self.diagnosis else []

    @property
    def message(self) -> str:
        """The decision as a sentence."""
        if self.diagnosis:
            return self.diagnosis.message
        if self.damaged is None:
            return "Without frequency_std or shape_std, damage cannot be told from measurement noise."
        if self.damaged:
            return "The data show a loss of stiffness that measurement noise does not explain."
        return "The data show no significant loss of stiffness."


def assess(
    problem: UpdatingProblem,
    result: Result,
    *,
    level: float = 0.9,
    samples: int = 200,
    significance: float = 0.01,
    seed: int = 0,
    allowances: Allowances | None = None,
    max_places: int = 2,
) -> Assessment:
    """Say how far the result of an updating run can be trusted, and whether there is damage.

    The result is checked for parameters that lie on a bound or that the data cannot determine. If the
    measurement states its uncertainty, the verdict and the intervals of `diagnose` are added. Those come from
    the data alone, and do not depend on the result.

    Args:
        problem: The problem that was solved.
        result: What `minimize` returned for it.
        level: The probability that the places, and each interval, should hold.
        samples: The number of Markov chains; see `diagnose`.
        significance: The highest acceptable rate of false alarms on an undamaged structure.
        seed: The random seed.
        allowances: What may change the modes besides damage. By default that is a uniform drift of the
            stiffness and the model's own error.
        max_places: The largest number of damaged places to try.
    """
    problem = on_host(problem)
    if not (0 < level < 1 and 0 < significance < 1):
        raise ValueError(f"level and significance must lie between 0 and 1, not {level} and {significance}")
    if not is_whole(samples) or samples * (1 - level) < 2 - 1e-9:
        raise ValueError(f"samples must be a whole number, enough for a level of {level}, not {samples!r}")
    if result.x.shape[1] != problem.n_var:
        raise ValueError(f"the result has {result.x.shape[1]} parameters; the problem has {problem.n_var}")
    if not has_uncertainty(problem):
        if allowances not in (None, Allowances()):
            raise ValueError("allowances act on the diagnosis, which needs frequency_std or shape_std")
        return assessed(problem, result, None, level)
    found = diagnose(
        problem,
        allowances=allowances,
        max_places=max_places,
        level=level,
        samples=samples,
        significance=significance,
        seed=seed,
    )
    return assessed(problem, result, found, level)


def assessed(
    problem: UpdatingProblem, result: Result, found: Posterior | None, level: float = 0.9
) -> Assessment:
    """`assess` for a posterior that is already known, or without one."""
    knee, misfit = result.x[result.knee], problem.with_objective("misfit")
    on_bounds, groups = _on_bounds(problem, knee), places(problem, result.x, result.f)
    if found is None:
        free, warnings = undetermined(misfit, _slopes(misfit, knee))
        warnings += _bound_warnings(problem, on_bounds) + _rival_warnings(problem, groups)
        evals = problem.n_var + 1
        return Assessment(
            level=level, on_bounds=on_bounds, undetermined=free, groups=groups, warnings=warnings, evals=evals
        )
    estimate, damaged = np.array(list(found.estimate.values())), found.diagnosis.verdict != "no damage"
    if isinstance(problem.parameters, Factors):
        free, warnings = undetermined(misfit, _slopes(misfit, estimate))
    else:  # the places say more than a warning would
        spread = found.draws.std(0) * np.sqrt(12) > SPREAD_LEFT * (problem.upper - problem.lower)
        free, warnings = np.array(problem.names)[spread & (problem.upper > problem.lower)].tolist(), []
    if damaged:
        warnings += _bound_warnings(problem, _on_bounds(problem, estimate))
    return Assessment(
        diagnosis=found.diagnosis,
        damaged=damaged,
        p_value=found.diagnosis.p_value,
        estimate=found.estimate,
        intervals=found.intervals,
        level=level,
        on_bounds=on_bounds,
        undetermined=free,
        groups=groups,
        warnings=warnings + found.warnings,
        evals=found.evals,
    )


def _slopes(misfit: UpdatingProblem, x: np.ndarray) -> np.ndarray:
    """(p, n) of the residuals. A misfit beyond the noise makes them less telling."""
    cost, jacobian = secants(misfit, x)
    if not np.isfinite(cost):
        raise ValueError("the model cannot be solved at the result's points; is it this problem's result?")
    freedom = max(misfit.args.errors.degrees_of_freedom - misfit.n_var, 1)
    inflates = not misfit.args.errors.relative or not has_uncertainty(misfit)  # else it may be a drift
    return jacobian / np.sqrt(cost / freedom) if inflates and chdtrc(freedom, cost) < 0.01 else jacobian


def _on_bounds(problem: UpdatingProblem, x: np.ndarray) -> dict[str, str]:
    lower, upper = np.asarray(problem.lower), np.asarray(problem.upper)
    margin = 1e-3 * (upper - lower)
    sides = np.where(x - lower < margin, "lower", np.where(upper - x < margin, "upper", ""))
    return {name: side for name, side in zip(problem.names, sides.tolist(), strict=True) if side}


def _bound_warnings(problem: UpdatingProblem, on_bounds: dict[str, str]) -> list[str]:
    parameters = problem.parameters
    is_local = not isinstance(parameters, Factors)
    # No damage, a point-like one and one at an end of the structure are answers, not limits of the search.
    natural = {
        (name, side)
        for name, most in zip(problem.names, parameters.upper, strict=True)
        for side in ("lower", "upper")
        if (is_local and (side == "lower" or name.startswith(("centre", "position"))))
        or (not is_local and side == "upper" and most == 1)
    }
    if limited := [f"{name} ({side})" for name, side in on_bounds.items() if (name, side) not in natural]:
        return [f"The best solution lies on a bound of {series(limited)}. The true value may lie beyond it."]
    return []


def _rival_warnings(problem: UpdatingProblem, groups: list[Place]) -> list[str]:
    rivals = [f"{group.label} ({percent(group.share)} of them)" for group in groups if group.share >= 0.05]
    if len(rivals) > 1 and (not isinstance(problem.parameters, Factors) or problem.upper.max() <= 1):
        return [f"The solutions on the front put the damage in separate places: {series(rivals)}."]
    return []

"""How sure the answer of an updating run is."""

import dataclasses

import numpy as np
from scipy.special import chdtrc

from jaxopt_mo.diagnosis.fitting import covariance, on_host, secants
from jaxopt_mo.diagnosis.identifiability import undetermined
from jaxopt_mo.diagnosis.places import Place, places
from jaxopt_mo.diagnosis.resampling import fit_from, resample, to_box
from jaxopt_mo.diagnosis.scatter import assumptions, has_scatter
from jaxopt_mo.problems.checks import is_whole
from jaxopt_mo.problems.updating.gaussian import Gaussian
from jaxopt_mo.problems.updating.problem import UpdatingProblem
from jaxopt_mo.problems.wording import series
from jaxopt_mo.result import Result

_STARTS = 16
_POOR_FIT = 0.01


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """What `assess` found. The first four attributes are None if the measurement states no scatter.

    Attributes:
        damaged: whether a loss of stiffness explains the data significantly better than the nominal model.
        p_value: how often noise alone would improve on the nominal model as much.
        estimate: the parameters, by name, that fit best when each value is weighted by its scatter.
        intervals: for each parameter, the range that holds the share `level` of the resampled fits.
        on_bounds: "lower" or "upper" for each parameter of the front's knee that ended there.
        undetermined: the parameters that the data cannot fix.
        groups: the front's solutions by the place they point to, the largest group first.
        evals: the model evaluations that all this took.
    """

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
    def message(self) -> str:
        """The decision as a sentence."""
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
) -> Assessment:
    """Decide whether there is damage, and give intervals and warnings for the result of a run.

    The front's points start fits that weight each measured value by its scatter. The best is the estimate,
    and a likelihood-ratio test against the nominal model makes the decision. The intervals are percentiles
    of `samples` fits to resampled data. Where the model cannot fit within the stated scatter, the scatter is
    enlarged until it does, with a warning. Noise is taken to be normal and independent.

    Args:
        level: the share of trials in which an interval should hold the truth.
        significance: the highest acceptable rate of false alarms.
    """
    problem = on_host(problem)
    if not (0 < level < 1 and 0 < significance < 1):
        raise ValueError(f"level and significance must lie between 0 and 1, not {level} and {significance}")
    if not is_whole(samples) or samples * (1 - level) < 2 - 1e-9:
        raise ValueError(f"samples must be a whole number, enough for a level of {level}, not {samples!r}")
    if result.x.shape[1] != problem.n_var:
        raise ValueError(f"the result has {result.x.shape[1]} parameters; the problem has {problem.n_var}")
    knee, misfit, known = result.x[result.knee], problem.with_objective("misfit"), has_scatter(problem)
    if known:
        fits, evals = fit_from(misfit, _starts(result))
        best = int(fits.cost.argmin())
        cost, jacobian = float(fits.cost[best]), np.asarray(fits.jacobian[best])
    else:
        (cost, jacobian), evals = secants(misfit, knee), problem.n_var + 1
    inflation = _inflation(misfit, cost, jacobian)
    free, warnings = undetermined(misfit, jacobian / inflation)
    on_bounds, groups = _on_bounds(problem, knee), places(problem, result.x, result.f)
    found = Assessment(
        level=level,
        on_bounds=on_bounds,
        undetermined=free,
        groups=groups,
        warnings=warnings + _front_warnings(problem, on_bounds, groups),
        evals=evals,
    )
    if not known:
        return found

    estimate = to_box(problem, fits.x[best])
    improvement = max(misfit.compare().errors[0] ** 2 - cost, 0) / inflation**2
    freedom = min((problem.upper > problem.lower).sum(), misfit.args.errors.degrees_of_freedom)
    p_value = float(chdtrc(max(freedom, 1), improvement))
    copies, more = resample(misfit, fits, inflation, samples, np.random.default_rng(seed))
    # This rule for percentiles leaves a further draw outside them as often as `level` says.
    ends = np.quantile(copies, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    warnings = found.warnings + assumptions(problem)
    if inflation > 1:
        warnings.append(
            f"The best fit misses the data by {inflation:.1f} times the stated scatter, so the model or the "
            "scatter is wrong. The intervals are widened by that factor."
        )
    return dataclasses.replace(
        found,
        damaged=bool(p_value < significance and problem.scale(estimate).min() < 1),
        p_value=p_value,
        estimate=dict(zip(problem.names, estimate.tolist(), strict=True)),
        intervals={name: (low, high) for name, low, high in zip(problem.names, *ends.tolist(), strict=True)},
        warnings=warnings,
        evals=evals + more,
    )


def _starts(result: Result) -> np.ndarray:
    """The knee, points along the front, and others of the population, which may hold a rival place."""

    def some(x: np.ndarray) -> np.ndarray:
        return x[np.linspace(0, len(x) - 1, min(len(x), _STARTS // 2)).astype(int)]

    return np.unique(np.vstack([result.x[result.knee], some(result.x), some(result.population_x)]), axis=0)


def _inflation(misfit: UpdatingProblem, cost: float, jacobian: np.ndarray) -> float:
    """The factor by which the scatter must grow for the best fit to be believable; one if it already is."""
    fitted = misfit.n_var - 12 * np.trace(covariance(jacobian))
    freedom = max(misfit.args.errors.degrees_of_freedom - fitted, 1)
    if not np.isfinite(cost):
        raise ValueError("the model cannot be solved at the result's points; is it this problem's result?")
    return float(np.sqrt(cost / freedom)) if chdtrc(freedom, cost) < _POOR_FIT else 1.0


def _on_bounds(problem: UpdatingProblem, x: np.ndarray) -> dict[str, str]:
    lower, upper = np.asarray(problem.lower), np.asarray(problem.upper)
    margin = 1e-3 * (upper - lower)
    sides = np.where(x - lower < margin, "lower", np.where(upper - x < margin, "upper", ""))
    return {name: side for name, side in zip(problem.names, sides.tolist(), strict=True) if side}


def _front_warnings(problem: UpdatingProblem, on_bounds: dict[str, str], groups: list[Place]) -> list[str]:
    parameters, warnings = problem.parameters, []
    is_gaussian = isinstance(parameters, Gaussian)
    # No damage, a point-like one and one at an end of the structure are answers, not limits of the search.
    natural = {
        (name, side)
        for name, most in zip(problem.names, parameters.upper, strict=True)
        for side in ("lower", "upper")
        if (is_gaussian and (side == "lower" or "centre" in name))
        or (not is_gaussian and side == "upper" and most == 1)
    }
    if limited := [f"{name} ({side})" for name, side in on_bounds.items() if (name, side) not in natural]:
        warnings.append(
            f"The best solution ends on a bound for {series(limited)}; the truth may lie beyond it."
        )
    rivals = [f"{group.label} ({group.share:.0%})" for group in groups if group.share >= 0.05]
    if len(rivals) > 1 and (is_gaussian or parameters.upper.max() <= 1):
        warnings.append(f"The front points to separate places: {series(rivals)}.")
    return warnings

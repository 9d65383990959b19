"""The smallest sets of damaged members that explain a measurement."""

import math

import numpy as np
from scipy.special import chdtri

from jaxopt_mo.diagnosis.explanations import Candidate, SparseDiagnosis, Verdict
from jaxopt_mo.diagnosis.fitting import covariance
from jaxopt_mo.diagnosis.scatter import assumptions
from jaxopt_mo.diagnosis.sets import SetSearch
from jaxopt_mo.kernels.least_squares import Descent
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.structures import Structure
from jaxopt_mo.problems.updating import Factors, MeasuredModes, ModalErrors, UpdatingProblem
from jaxopt_mo.problems.updating.parameters import By

_CLOSEST = 5
_IMPERFECT_MODEL_ERROR = 0.05


def sparse(
    structure: Structure,
    current: MeasuredModes,
    reference: MeasuredModes | None = None,
    *,
    max_damaged: int = 2,
    by: By | None = None,
    min_stiffness: float = 1e-3,
    model_error: float | None = None,
    significance: float = 1e-3,
    max_sets: int | None = None,
    search_modes: int | None = None,
    repeated: float = 0.01,
) -> SparseDiagnosis:
    """Find every smallest set of members whose loss of stiffness explains the data.

    Sets of no, one, two and more members are tried in turn. The losses of every set are fitted by
    Gauss–Newton steps, in batches. A set explains the data if its χ² is believable for the stated scatter
    and not significantly worse than that of the best set of its size.

    Args:
        max_damaged: the largest size to try.
        by: what can be damaged: members by default, or any choice of `Factors`.
        min_stiffness: the least share of its stiffness that a member keeps.
        model_error: the share of the measured change that the model may get wrong. By default none, or 5 %
            if the model does not reproduce the reference state within the scatter.
        significance: how often noise alone may cause a false alarm, or the loss of the true explanation.
        max_sets: a size with more sets is searched only around the best smaller sets, with a warning.
            By default 10,000 for a small structure, and fewer for a large one.
        search_modes, repeated: see `UpdatingProblem`.
    """
    if max_sets is None:
        max_sets = min(10_000, 1 + 500_000 // structure.unknowns)
    max_damaged, max_sets = whole_number("max_damaged", max_damaged, 1), whole_number("max_sets", max_sets, 1)
    if not (0 < min_stiffness < 1 and 0 < significance < 1):
        raise ValueError("min_stiffness and significance must lie between 0 and 1")
    structure = structure.full
    factors = Factors(structure, min_stiffness, 1.0, by="member" if by is None else by)
    problem = UpdatingProblem(
        structure, factors, current, reference, search_modes=search_modes, repeated=repeated, reduce=False
    )
    warnings = [*problem.warnings, *assumptions(problem)]
    if model_error is None and (model_error := _model_error(problem, significance)):
        warnings.append(
            "The model does not reproduce the reference state, so it is allowed to miss the measured change "
            f"by {model_error:.0%} (model_error)."
        )
    problem = problem.with_objective("misfit", model_error=model_error or 0.0)
    freedom, n = float(problem.args.errors.degrees_of_freedom), problem.n_var
    search = SetSearch(problem, min(max_damaged, n))

    def finish(verdict: Verdict, candidates: list[Candidate], closest: list[Candidate]) -> SparseDiagnosis:
        return SparseDiagnosis(
            verdict=verdict,
            candidates=candidates,
            closest=closest,
            warnings=warnings,
            evals=search.evals,
            problem=problem,
        )

    undamaged = problem.compare().errors[0] ** 2
    believable = undamaged <= chdtri(freedom, significance)
    # Many values that do not change can hide a few that do, so the best single member gets a test of its own.
    detectable = chdtri(1, significance / n)
    if believable and undamaged <= detectable:
        return finish("no damage", [], [])
    for size in range(1, search.width + 1):
        limit = chdtri(max(freedom - size, 1), significance)
        if size > 1 and math.comb(n, size) > max_sets:
            warnings.append(
                f"There are {math.comb(n, size):,} sets of {size}, more than max_sets, so only those that "
                "extend the best smaller sets were tried. Other explanations may exist."
            )
        members, fits = search.next_size(size, max_sets, limit)
        best = fits.cost.min()
        if believable and not undamaged - best > detectable:
            return finish("no damage", [], [])
        fitting = fits.cost <= min(limit, best + chdtri(size + 1, significance))
        closest = _explanations(problem, members, fits, np.isfinite(fits.cost), _CLOSEST)
        if candidates := _explanations(problem, members, fits, fitting, len(members)):
            if size >= freedom:
                warnings.append(f"{size} losses can fit almost any {freedom:.0f} values; measure more modes.")
            return finish("located" if len(candidates) == 1 else "ambiguous", candidates, closest)
    return finish("no fit", [], closest)


def _model_error(problem: UpdatingProblem, significance: float) -> float:
    if problem.reference is None:
        return 0.0
    nominal = problem.data.nominal
    errors = ModalErrors(
        problem.reference, None, nominal, objective="misfit", repeated=float(problem.data.repeated)
    )
    matches = errors(*nominal)[0][0] ** 2 <= chdtri(errors.degrees_of_freedom, significance)
    return 0.0 if matches else _IMPERFECT_MODEL_ERROR


def _explanations(
    problem: UpdatingProblem, members: np.ndarray, fits: Descent, wanted: np.ndarray, most: int
) -> list[Candidate]:
    """The wanted fits, best first, without those that reached the same losses from another start."""
    size, least, freedom = members.shape[1], problem.lower[0], problem.args.errors.degrees_of_freedom
    rows = np.flatnonzero(wanted)
    seen: dict[tuple[int, ...], list[np.ndarray]] = {}
    found: list[Candidate] = []
    for row in rows[np.argsort(fits.cost[rows].round(2), kind="stable")]:
        factors = np.power(least, fits.x[row, :size])
        std = np.sqrt(np.diag(covariance(fits.jacobian[row, :, :size]))) * factors * -np.log(least)
        earlier = seen.setdefault(tuple(members[row]), [])
        if any((np.abs(factors - other) <= np.maximum(3 * std, 0.005)).all() for other in earlier):
            continue
        earlier.append(factors)
        x, names = np.ones(problem.n_var), [problem.names[member] for member in members[row]]
        x[members[row]] = factors
        losses, stds = (dict(zip(names, values.tolist(), strict=True)) for values in (1 - factors, std))
        found.append(Candidate(losses, stds, float(np.sqrt(fits.cost[row] / freedom)), x))
        if len(found) == most:
            break
    return found

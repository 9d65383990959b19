"""The smallest sets of damaged members that explain a measurement."""

import dataclasses
import math

import numpy as np
from scipy.special import chdtri

from jaxopt_mo.diagnosis.allowances import Allowances
from jaxopt_mo.diagnosis.draws import Draws, draw_further_place, draw_places
from jaxopt_mo.diagnosis.explanations import Candidate, SparseDiagnosis
from jaxopt_mo.diagnosis.likelihood import BOUND_TO_TYPICAL
from jaxopt_mo.diagnosis.linearised import draw_sets
from jaxopt_mo.diagnosis.sets import SetSearch, suited_model
from jaxopt_mo.diagnosis.survey import Survey, is_computed
from jaxopt_mo.diagnosis.uncertainty import assumptions, with_mixing
from jaxopt_mo.diagnosis.verdict import FALSE_ALARMS, LOST_FITS, fits, judge
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.structures import Beam, Structure
from jaxopt_mo.problems.updating import Factors, MeasuredModes, UpdatingProblem
from jaxopt_mo.problems.updating.parameters import By

_CLOSEST, _CHAINS = 5, 256


def sparse(
    structure: Structure,
    current: MeasuredModes,
    reference: MeasuredModes | None = None,
    *,
    max_damaged: int = 2,
    by: By | None = None,
    min_stiffness: float = 1e-3,
    model_error: float | None = None,
    significance: float | None = None,
    max_sets: int | None = None,
    search_modes: int | None = None,
    repeated: float = 0.01,
    allowances: Allowances | None = None,
    seed: int = 0,
) -> SparseDiagnosis:
    """Find every smallest set of members whose loss of stiffness explains the measured modes.

    Sets of one, two and more members are tried in turn, until some set fits within the measurement
    uncertainty. The losses of every set are fitted by Gauss–Newton steps, and the sets are weighed by their
    Bayesian evidence. For n members, the sets of size c take on the order of n^c fits. A beam's elements
    differ so little from their neighbours that its sets are sampled instead, as in `diagnose`.

    Args:
        structure: The model of the undamaged structure.
        current: The measured modes of the state to diagnose.
        reference: The measured modes of the undamaged state. With them, changes are compared, so that the
            model's own errors largely cancel.
        max_damaged: The largest number of damaged members to try.
        by: What can be damaged. The default is single members, and `Factors` lists the other choices.
        min_stiffness: The least fraction of its stiffness that a damaged member keeps.
        model_error: The fraction of each measured change that the model gets wrong, if that is known. It
            takes the place of the unknown error in `allowances`.
        significance: How often noise alone may cause a false alarm, and how often it may rule out the true
            set. By default these are 0.01 and 0.001.
        max_sets: If a size has more sets than this, only those that extend the best smaller sets are tried,
            with a warning. The default is 10,000 for a small structure, and less for a large one.
        search_modes: How many of the model's modes may be paired with measured ones; see `UpdatingProblem`.
        repeated: Modes closer than this fraction of their frequency count as repeated; see `ModalErrors`.
        allowances: What may change the modes besides damage. By default that is a uniform drift of the
            stiffness and the model's own error.
        seed: The random seed.
    """
    max_damaged, allowances = whole_number("max_damaged", max_damaged, 1), allowances or Allowances()
    most = (
        min(10_000, 1 + 500_000 // structure.unknowns)
        if max_sets is None
        else whole_number("max_sets", max_sets, 1)
    )
    false_alarms, lost_fits = (
        (FALSE_ALARMS, LOST_FITS) if significance is None else (significance, significance)
    )
    if not (0 < min_stiffness < 1 and 0 < false_alarms < 1):
        raise ValueError("min_stiffness and significance must lie between 0 and 1")
    if model_error is not None and allowances.model_error is None:
        allowances = dataclasses.replace(allowances, model_error=0.0)
    structure = structure.full
    factors = Factors(structure, min_stiffness, 1.0, by="member" if by is None else by)
    problem = UpdatingProblem(
        structure, factors, current, reference, search_modes=search_modes, repeated=repeated, reduce=False
    ).with_objective("misfit", model_error=model_error or 0.0)
    problem, allowances, mixing = with_mixing(problem, allowances)
    warnings, rng = [*problem.warnings, *assumptions(problem), *mixing], np.random.default_rng(seed)

    # Unknown masses and springs are further variables, which only the sampler takes.
    sampled = isinstance(structure, Beam) and max_sets is None and not is_computed(problem)
    if allowances.unknowns and max_sets is not None:
        raise ValueError("with unknown masses or springs the sets are sampled, so leave out max_sets")
    sampled |= bool(allowances.unknowns)
    survey = Survey(problem if sampled else suited_model(problem, 1), allowances, often=sampled)
    search, freedom = SetSearch(survey, min(max_damaged, problem.n_var)), survey.likelihood.freedom
    explanations = [draw_places(survey, 0, _CHAINS, rng)]
    for size in range(1, search.width + 1):
        if sampled:
            explanations.append(draw_further_place(survey, explanations, _CHAINS, rng))
        else:
            if size > 1 and (sets := math.comb(problem.n_var, size)) > most:
                warnings.append(
                    f"There are {sets:,} sets of {size} members, which is more than max_sets, so only those "
                    "that extend the best smaller sets were tried. Another set may fit the data too."
                )
            found = search.next_size(size, most, chdtri(max(freedom - size, 1), lost_fits))
            explanations.append(draw_sets(survey, *found, search.whitening, rng))
        if fits(survey, explanations[-1], 0.0, 10 * min(lost_fits, 0.05)):
            break
    diagnosis, leading = judge(
        survey, explanations, level=0.9, significance=false_alarms, lost_fits=lost_fits, rng=rng
    )
    limit, candidates = chdtri(freedom, lost_fits), list[Candidate]()
    if diagnosis.places:
        every = _candidates(survey, leading)
        enough = lost_fits * every[0][0].probability
        candidates = [c for c, least in every if c.probability > (enough if least <= limit else 20 * enough)]
        if (size := max(len(candidate.damage) for candidate in candidates)) >= freedom:
            warnings.append(
                f"The measurement has only {freedom:.0f} independent values, which {size} damaged members "
                "can fit almost whatever they are. Measure more modes."
            )
    closest = [candidate for candidate, _ in _candidates(survey, [(1.0, explanations[-1])])[:_CLOSEST]]
    return SparseDiagnosis(
        verdict=diagnosis.verdict,
        candidates=candidates,
        closest=[] if diagnosis.verdict == "no damage" else closest,
        warnings=warnings + diagnosis.warnings,
        evals=search.evals + survey.response.evals,
        problem=problem,
        diagnosis=diagnosis,
    )


def _candidates(survey: Survey, explanations: list[tuple[float, Draws]]) -> list[tuple[Candidate, float]]:
    """Each set with its losses, likeliest first, and its χ² for the largest error of the model."""
    likelihood, names, found = survey.likelihood, survey.problem.names, []
    for share, draws in explanations:
        sets = np.sort(draws.spots.centre[:, :, 0].astype(int), axis=1)
        groups = (
            np.unique(sets, axis=0, return_inverse=True)[1].ravel() if draws.origin is None else draws.origin
        )
        for rows in np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1]):
            best, weights = rows[draws.log_likelihood[rows].argmax()], draws.weights[rows] + 1e-300
            factors, members = draws.x[np.ix_(rows, sets[best])], [names[member] for member in sets[best]]
            spread = np.sqrt(np.average((factors - draws.x[best, sets[best]]) ** 2, 0, weights))
            typical, least = (
                likelihood.chi_square(draws.summary[[best]], n)[0] for n in (1, BOUND_TO_TYPICAL)
            )
            candidate = Candidate(
                dict(zip(members, (1 - draws.x[best, sets[best]]).tolist(), strict=True)),
                dict(zip(members, spread.tolist(), strict=True)),
                float(np.sqrt(typical / likelihood.freedom)),
                draws.x[best],
                share * float(weights.sum()) / sum(share for share, _ in explanations),
            )
            found.append((candidate, float(least)))
    return sorted(found, key=lambda pair: (-float(f"{pair[0].probability:.3g}"), round(pair[0].misfit, 2)))

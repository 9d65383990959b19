"""One verdict from the evidence for every explanation, which is a hypothesis such as "one damaged place"."""

import dataclasses
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtri

from jaxopt_mo.diagnosis.damage import Weakened
from jaxopt_mo.diagnosis.detection import Detection
from jaxopt_mo.diagnosis.draws import EVERY_PART, NO_DAMAGE, Draws
from jaxopt_mo.diagnosis.likelihood import BOUND_TO_TYPICAL
from jaxopt_mo.diagnosis.mixture import log_sum, normalised, resampled
from jaxopt_mo.diagnosis.regions import Profile, Region, locate, quantiles
from jaxopt_mo.diagnosis.survey import Survey
from jaxopt_mo.problems.wording import probability, series

Verdict = Literal["no damage", "located", "ambiguous", "no fit"]

#: The default rate of false alarms, and how often a true explanation may be taken for a bad fit.
FALSE_ALARMS, LOST_FITS = 0.01, 1e-3
UNEXPLAINED = "unexplained"
# Prior odds beside one damaged place: of each further place, of changes everywhere, and of anything else.
_FURTHER_PLACE, _EVERY_PART, _ANYTHING_ELSE = 0.15, 0.03, 0.01
# Damage is not located if its places cover more of a beam than this.
_WIDEST = 0.25
# The data call for a drift or a model error that is this probable.
_CALLED_FOR = 0.97
_MOST_NAMED = 40


class Estimate(NamedTuple):
    """A quantity's median, its interval, and the probability that it is not zero."""

    value: float
    low: float
    high: float
    probability: float

    @property
    def called_for(self) -> bool:
        """Whether the data need it."""
        return self.probability > _CALLED_FOR


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Diagnosis:
    """A verdict on a structure, with the probabilities behind it.

    An explanation is a damage hypothesis: "no damage", "one place", "two places" and so on, "every part" for
    a change in all stiffness factors, or "unexplained" for a change that fits none of these. `drift`,
    `model_error` and each of `unknowns` have a median `value`, an interval from `low` to `high`, and the
    `probability` of not being zero.

    Attributes:
        verdict: "no damage"; "located" if the data single out where the damage is; "ambiguous" if there is
            damage but they do not; or "no fit" if no explanation fits.
        places: The smallest region that holds the fraction `level` of the probability, as separate places
            with the likeliest first. It is empty for "no damage" and "no fit".
        level: The probability that the places, and each interval, hold.
        explanations: The probability of each explanation.
        explanation: The explanation that the verdict rests on.
        profile: The probability of damage along the beam or for each part, or None for "no fit".
        p_value: How often noise alone would give evidence of damage as strong as this.
        misfit: The root mean square of the best fit's errors, in standard deviations that include the model's
            typical error. A good fit has about 1.
        drift: The uniform change of stiffness, as a fraction.
        model_error: The model's error in a frequency, as a fraction.
        unknowns: The unknown masses and springs of `Allowances`, by name.
        detection: The smallest damage that would be detected.
        unconverged: The explanations that matter to the verdict and whose sampling has not converged.
    """

    verdict: Verdict
    places: list[Region]
    level: float
    explanations: dict[str, float]
    explanation: str
    profile: Profile | None = dataclasses.field(repr=False)
    p_value: float
    misfit: float
    drift: Estimate
    model_error: Estimate
    unknowns: dict[str, Estimate]
    detection: Detection = dataclasses.field(repr=False)
    unconverged: list[str]

    @property
    def message(self) -> str:
        """The verdict as one sentence, which names every place."""
        if self.verdict == "no damage":
            if self.explanation == EVERY_PART:
                return "No damage is found: the structure differs from the model, but no part is softer."
            return (
                "No damage is found: the undamaged model fits the data, and adding damage does not improve "
                "the fit significantly."
            )
        if self.verdict == "no fit":
            return (
                "The model fits the data neither undamaged nor with any damage that was tried, so damage can "
                "be neither located nor ruled out."
            )
        places = [f"{place} (probability {probability(place.probability)})" for place in self.places]
        stretch = "" if self.places[0].start is None else "in the stretch "
        if self.verdict == "located" and len(places) == 1:
            (place,) = self.places
            return f"The damage is {stretch}{place}, with a probability of {probability(place.probability)}."
        if self.verdict == "located":
            return f"The damage is in {len(places)} places: {series(map(str, self.places), _MOST_NAMED)}."
        if len(places) == 1:
            return f"There is damage, but the data locate it only roughly: {stretch}{places[0]}."
        listed = series(places, _MOST_NAMED, " or ")
        return f"There is damage, but the data cannot tell these places apart: {listed}."

    @property
    def warnings(self) -> list[str]:
        """Doubts about the sampling."""
        if not self.unconverged:
            return []
        hypotheses = series(repr(hypothesis_in_words(name)) for name in self.unconverged)
        return [
            f"The Monte Carlo sampling has not converged for the hypothesis {hypotheses}, so the "
            "probabilities and intervals are rough and may miss a place. Try another seed, or fewer "
            "stiffness factors."
        ]


def hypothesis_in_words(name: str) -> str:
    """A key of `Diagnosis.explanations` as a finding or a report says it."""
    words = {NO_DAMAGE: NO_DAMAGE, EVERY_PART: "a change in every part", UNEXPLAINED: "some other cause"}
    return words.get(name, f"damage in {name}")


class Judgement(NamedTuple):
    """The diagnosis, and the weighted explanations that its places or its nearest miss come from."""

    diagnosis: Diagnosis
    leading: list[tuple[float, Draws]]


def fits(survey: Survey, draws: Draws, leniency: float, rate: float = LOST_FITS) -> bool:
    """Whether some draw is believable, for a model that errs by `leniency` times the typical amount."""
    likelihood = survey.likelihood
    fitted = draws.x.shape[1] if draws.count is None else draws.count * (1 + (survey.damage.names is None))
    freedom = max(likelihood.freedom - fitted - bool(likelihood.drift) - draws.values.shape[1], 1)
    return bool(least_chi_square(survey, draws, leniency) <= chdtri(freedom, rate))


def least_chi_square(survey: Survey, draws: Draws, leniency: float) -> float:
    """χ² of the best draw."""
    best = np.argsort(-draws.log_likelihood)[:512]
    return float(survey.likelihood.chi_square(draws.summary[best], leniency).min())


def judge(
    survey: Survey,
    explanations: Sequence[Draws],
    *,
    level: float,
    significance: float,
    lost_fits: float = LOST_FITS,
    rng: np.random.Generator,
) -> Judgement:
    """Weigh the explanations, of which the first is no damage.

    The prior odds against damage are those at which noise alone raises an alarm at the rate `significance`.
    """
    undamaged, *damaged = explanations
    odds = np.array([_EVERY_PART if d.count is None else _FURTHER_PLACE ** (d.count - 1) for d in damaged])
    logs = np.log(odds / odds.sum()) + [draws.log_evidence for draws in damaged]
    log_factor = float(log_sum(logs)) - undamaged.log_evidence
    intact = undamaged.log_evidence + survey.log_threshold(significance)
    if not fits(survey, undamaged, BOUND_TO_TYPICAL, lost_fits):
        intact = -np.inf
    chances = normalised(np.r_[intact, logs, np.log(_ANYTHING_ELSE) + survey.likelihood.anything_else()])
    shares = normalised(np.maximum(logs, -1e300))
    best = damaged[shares.argmax()]
    # Beside the likeliest explanation, simpler ones keep their share. A richer one would mostly add noise.
    leading = [
        (float(share), draws)
        for share, draws in zip(shares, damaged, strict=True)
        if draws is best or ((draws.count or np.inf) < (best.count or np.inf) and share > 0.01)
    ]
    lead = undamaged if chances[0] >= max(chances[1:-1].sum(), chances[-1]) else best
    explained = lead is undamaged or (
        chances[1:-1].sum() > chances[-1] and fits(survey, best, BOUND_TO_TYPICAL, lost_fits)
    )

    rows = resampled(lead.weights, 512, rng)
    drift, model_error, excess = survey.likelihood.nuisances(np.nan_to_num(lead.summary[rows]), rng)
    if lead.count is None and not survey.response.errors.relative:
        drift, model_error = 0 * drift, 0 * model_error
    places, profile = list[Region](), None
    if explained and (located := [pair for pair in leading if pair[1].spots.amount.size]):
        places, profile = locate(survey, located, level, float(excess.mean()))
        profile = profile._replace(probability=profile.probability * chances[1:-1].sum())
    verdict: Verdict = "no damage" if explained else "no fit"
    if explained and lead.spots.amount.size:
        # Several places are one answer only if there surely are that many.
        count = lead.spots.amount.shape[1] if shares.max() >= level else 1
        verdict = "located" if _is_one_answer(survey, places, count) else "ambiguous"
    names = [draws.name for draws in explanations]
    diagnosis = Diagnosis(
        verdict=verdict,
        places=places if verdict in ("located", "ambiguous") else [],
        level=level,
        explanations=dict(zip([*names, UNEXPLAINED], chances.tolist(), strict=True)),
        explanation=lead.name if explained else UNEXPLAINED,
        profile=profile,
        p_value=survey.p_value(log_factor),
        misfit=float(np.sqrt(least_chi_square(survey, lead, 1.0) / survey.likelihood.freedom)),
        drift=_estimate(drift, level),
        model_error=_estimate(model_error, level),
        unknowns={
            name: _estimate(values, level)
            for name, values in zip(survey.allowances.unknowns, lead.values[rows].T, strict=True)
        },
        detection=Detection.of(survey, significance),
        unconverged=[
            draws.name
            for draws, chance in zip(explanations, chances, strict=False)
            if not draws.converged
            and (chance > 0.15 or not explained or draws.name in (NO_DAMAGE, EVERY_PART))
        ],
    )
    return Judgement(diagnosis, leading)


def _is_one_answer(survey: Survey, places: list[Region], count: int) -> bool:
    beam = survey.response.beam
    if beam is None or places[0].start is None:
        # A place of a search among parts is a whole set of them, and one of a Gaussian is one bell.
        return len(places) <= (1 if isinstance(survey.damage, Weakened) else count)
    covered = sum((place.end or 0) - (place.start or 0) for place in places)
    named = sum(len(place.parts) for place in places)
    return 0 < named <= count or (len(places) <= count and covered <= _WIDEST * beam.edges[-1])


def _estimate(values: np.ndarray, level: float) -> Estimate:
    ends = quantiles(values[:, None], np.ones(len(values)), [0.5, (1 - level) / 2, (1 + level) / 2])[:, 0]
    return Estimate(*ends.tolist(), float(np.mean(values != 0)))  # type: ignore[call-arg]

"""What every kind of structural study says with its verdict: notes, and the keys of result.json."""

import numpy as np

from jaxopt_mo.diagnosis import Allowances, Detection, Diagnosis, Region, UnknownMass
from jaxopt_mo.diagnosis.verdict import Estimate
from jaxopt_mo.problems.wording import number, percent, series, span

_WORTH_NAMING = 0.05
# In blind trials without a reference state, the false alarms had larger p-values than this.
_BEYOND_MODEL_ERROR = 1e-4


def verdict_notes(diagnosis: Diagnosis, allowances: Allowances, *, relative: bool) -> list[str]:
    """What else the data call for, the rival explanations, and the limits of an all-clear."""
    if diagnosis.verdict == "no fit":
        return [
            f"The closest explanation misses by {diagnosis.misfit:.1f} standard deviations. Check the stated "
            "scatter, the modes' numbers, and the bounds in [parameters] and [allowances]."
        ]
    notes, drift, error = [], diagnosis.drift, diagnosis.model_error
    if diagnosis.verdict == "no damage":
        notes.append(diagnosis.detection.message)
    if drift.called_for:
        cause = (
            "in the reference state, as temperature"
            if relative
            else "the model, as a wrong modulus or temperature"
        )
        notes.append(
            f"The data call for a uniform drift: the whole structure is {percent(abs(drift.value))} "
            f"{'stiffer' if drift.value > 0 else 'softer'} than {cause} can cause ({100 * drift.low:+.2g} to "
            f"{100 * drift.high:+.2g} %). That moves every frequency by {50 * np.log1p(drift.value):+.2g} %, "
            "and is not counted as damage."
        )
    if error.called_for:
        notes.append(
            f"The data call for an error of the model, of about {number(100 * error.value, 2)} % in a "
            "frequency. The probabilities allow for it."
        )
    if diagnosis.verdict == "no damage" and not relative:
        notes.append(
            "Without a reference state, damage that is no larger than the model's errors goes unseen."
        )
    if diagnosis.places and not relative and diagnosis.p_value > _BEYOND_MODEL_ERROR:
        notes.append(
            "Without a reference state, a change this small may also be an error of the model in that place."
        )
    for name, unknown in allowances.unknowns.items():
        unit = "kg" if isinstance(unknown, UnknownMass) else "N m/rad" if unknown.rotation else "N/m"
        value, low, high, _ = diagnosis.unknowns[name]
        notes.append(f"The unknown {name} is {number(value)} {unit} ({span(low, high)}).")
    rivals = [f"{name} {percent(p)}" for name, p in diagnosis.explanations.items() if p >= _WORTH_NAMING]
    if len(rivals) > 1:
        notes.append(f"The explanations' probabilities are: {series(rivals)}.")
    return notes


def verdict_data(diagnosis: Diagnosis, *, estimates: bool) -> dict[str, object]:
    """For result.json. With `estimates`, each place has the parameters that fit best there."""
    return {
        "verdict": diagnosis.verdict,
        "places": [
            _place(place) | ({"estimate": place.estimate} if estimates else {}) for place in diagnosis.places
        ],
        "explanations": diagnosis.explanations,
        "drift": _estimate(diagnosis.drift),
        "model_error": _estimate(diagnosis.model_error),
        "unknowns": {name: _estimate(estimate) for name, estimate in diagnosis.unknowns.items()},
        "detection": _detection(diagnosis.detection),
        "sampler_converged": not diagnosis.unconverged,
    }


def _place(place: Region) -> dict[str, object]:
    along = {} if place.start is None else {"from": place.start, "to": place.end}
    return {"probability": place.probability, **along, **({"parts": place.parts} if place.parts else {})}


def _estimate(estimate: Estimate) -> dict[str, object]:
    return {
        "value": estimate.value,
        "interval": [estimate.low, estimate.high],
        "probability": estimate.probability,
    }


def _detection(detection: Detection) -> dict[str, object]:
    blind = np.isnan(detection.loss)
    if detection.names is not None:
        return {"parts": detection.names, "loss": detection.loss, "blind": np.array(detection.names)[blind]}
    depth = {} if detection.depth is None else {"depth": detection.depth}
    stretches = [{"from": start, "to": end} for start, end in detection.stretches(blind)]
    return {"positions": detection.positions, "loss": detection.loss, **depth, "blind": stretches}

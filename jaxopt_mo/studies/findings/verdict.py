"""What every kind of structural study says with its verdict: notes, and the keys of result.json."""

import numpy as np

from jaxopt_mo.diagnosis import Allowances, Detection, Diagnosis, Region, UnknownMass
from jaxopt_mo.diagnosis.verdict import Estimate, hypothesis_in_words
from jaxopt_mo.problems.wording import number, percent, series, span

_WORTH_NAMING = 0.05
# In blind trials without a reference state, the false alarms had larger p-values than this.
_BEYOND_MODEL_ERROR = 1e-4


def verdict_notes(diagnosis: Diagnosis, allowances: Allowances, *, relative: bool) -> list[str]:
    """What the data show besides damage, the rival damage hypotheses, and the limits of an all-clear."""
    if diagnosis.verdict == "no fit":
        return [
            f"Even the best fit misses the measured modes by {diagnosis.misfit:.1f} standard deviations "
            "(root mean square), where about 1 is expected. Check the stated measurement uncertainty, the "
            "mode numbers, and the bounds in [parameters] and [allowances]."
        ]
    notes, drift, error = [], diagnosis.drift, diagnosis.model_error
    if diagnosis.verdict == "no damage":
        notes.append(diagnosis.detection.message)
    if drift.called_for:
        base = "in the reference state" if relative else "the model"
        cause = "temperature" if relative else "temperature or a wrong modulus"
        notes.append(
            f"The whole structure is {percent(abs(drift.value))} "
            f"{'stiffer' if drift.value > 0 else 'softer'} than {base} (90 % interval of the change: "
            f"{100 * drift.low:+.2g} to {100 * drift.high:+.2g} %), which moves every frequency by "
            f"{50 * np.log1p(drift.value):+.2g} %. Such a uniform drift can come from {cause}, so it is not "
            "counted as damage."
        )
    if error.called_for:
        notes.append(
            "The data differ from the model by more than noise and damage account for. That is taken for an "
            f"error of the model, of about {number(100 * error.value, 2)} % in a frequency, and the "
            "probabilities allow for it."
        )
    if diagnosis.verdict == "no damage" and not relative:
        notes.append(
            "The study has no reference state (a measurement of the undamaged structure), so damage that "
            "changes the modes no more than the model's own errors do goes unseen."
        )
    if diagnosis.places and not relative and diagnosis.p_value > _BEYOND_MODEL_ERROR:
        notes.append(
            "The study has no reference state (a measurement of the undamaged structure), so a change this "
            "small may also be an error of the model in that place."
        )
    for name, unknown in allowances.unknowns.items():
        unit = "kg" if isinstance(unknown, UnknownMass) else "N m/rad" if unknown.rotation else "N/m"
        value, low, high, _ = diagnosis.unknowns[name]
        notes.append(
            f"The unknown {name} is estimated at {number(value)} {unit} (90 % interval: {span(low, high)})."
        )
    rivals = [
        f"{hypothesis_in_words(name)} ({percent(chance)})"
        for name, chance in diagnosis.explanations.items()
        if chance >= _WORTH_NAMING
    ]
    if len(rivals) > 1:
        notes.append(f"More than one damage hypothesis could explain the data: {series(rivals)}.")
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

"""What an updated structure says about its damage, in an engineer's words."""

from collections.abc import Mapping

import numpy as np

from jaxopt_mo.diagnosis import Assessment
from jaxopt_mo.diagnosis.draws import EVERY_PART
from jaxopt_mo.problems.updating import Crack, Factors, UpdatingProblem
from jaxopt_mo.problems.wording import number, percent, series, span, spoken
from jaxopt_mo.studies.findings.base import Findings, Solutions

Intervals = Mapping[str, tuple[float, float]]

_NOTABLE_CHANGE = 0.005
_MOST_NAMED = 3


def describe_update(problem: UpdatingProblem, solutions: Solutions, assessment: Assessment) -> Findings:
    """The finding with its uncertainty, and notes on the fit of the reported solution."""
    values = dict(zip(problem.names, solutions.x[solutions.best].tolist(), strict=True))
    if assessment.diagnosis is None:
        findings = Findings(_without_uncertainty(problem, solutions.x, values, assessment.undetermined))
    else:
        findings = _with_verdict(problem, values, assessment)
    errors = zip(problem.objective_names, problem.compare().errors, solutions.f[solutions.best], strict=True)
    fit = series(f"the {spoken(name)} goes from {number(old)} to {number(new)}" for name, old, new in errors)
    if assessment.diagnosis and assessment.diagnosis.drift.called_for:
        fit += " (these errors include the uniform drift)"
    findings.notes.append(f"From the nominal model (before updating) to the reported solution, {fit}.")
    if solutions.best >= solutions.listed:
        findings.notes.append(
            "The reported solution is the most probable one, and is not in front.csv. The front minimises "
            "errors that allow for neither noise nor a uniform drift of the stiffness, and none of its "
            "points agrees with the finding above."
        )
    if assessment.diagnosis is None:
        findings.notes.append(
            "The study states no measurement uncertainty (frequency_std or shape_std), so damage cannot be "
            "told from noise, and the parameters have no intervals."
        )
    return findings


def _with_verdict(problem: UpdatingProblem, values: dict[str, float], assessment: Assessment) -> Findings:
    diagnosis, intervals = assessment.diagnosis, assessment.intervals
    assert diagnosis is not None and intervals is not None
    findings, places = Findings(diagnosis.message), diagnosis.places
    if isinstance(problem.parameters, Factors):
        if places and diagnosis.explanation != EVERY_PART:
            named = min(places, key=lambda place: max(values[name] for name in place.parts)).parts
            softer = [name for name in named if values[name] < 1 - _NOTABLE_CHANGE] or named
            findings.finding += f" In the best fit, {series(_change(name, values[name]) for name in softer)}."
            findings.notes.append(
                "The intervals of the stiffness factors allow every part to change at once, so they are "
                "wider than if only the parts named above had changed."
            )
        elif diagnosis.explanation != "no damage":
            determined = {
                name: value for name, value in values.items() if name not in assessment.undetermined
            }
            update = _changed_parts(determined, intervals)
            if diagnosis.verdict == "no fit":
                findings.notes.append(f"The closest fit is not to be trusted. {update}")
            else:
                findings.finding += f" {update}"
    elif places and diagnosis.explanation == "one place":
        findings.finding += f" The best fit is {_damage(problem, values)}."
        if isinstance(problem.parameters, Crack):
            size = f"{span(*intervals[problem.names[1]])} {'m' if 'depth' in values else 'rad/(N m)'}"
            findings.notes.append(f"The 90 % interval is {size} for the {problem.names[1]}.")
        else:
            findings.notes.append(
                f"The 90 % intervals are {span(*intervals['severity'])} for the severity "
                f"({_severity(problem)}) and {span(*intervals['extent'])} m for the extent (the standard "
                "deviation of the bell-shaped loss). The two trade off: a short, severe loss changes the "
                "modes much as a long, mild one."
            )
    elif places:
        findings.notes += [
            f"For the place {place}, the best fit is {_damage(problem, place.estimate)}."
            for place in places[:4]
        ]
        findings.notes.append(
            "The parameters describe damage in one place, so the reported solution shows only one of these."
        )
    return findings


def _without_uncertainty(
    problem: UpdatingProblem, front: np.ndarray, values: dict[str, float], undetermined: list[str]
) -> str:
    if np.abs(problem.scale(values) - 1).max() < _NOTABLE_CHANGE:
        return (
            f"No damage is found: the best fit changes no stiffness by more than {percent(_NOTABLE_CHANGE)}."
        )
    if isinstance(problem.parameters, Factors):
        return _changed_parts(
            {name: value for name, value in values.items() if name not in undetermined}, None
        )
    ranges = ""
    if len(front) >= 10:
        ends = zip(problem.names, *np.quantile(front, [0.05, 0.95], axis=0), strict=True)
        spans = (
            f"{name.partition('_')[2]} {span(low, high)}".strip()
            for name, low, high in ends
            if name.startswith(("centre", "position"))
        )
        ranges = f" (90 % of the solutions on the front: {', '.join(spans)} m)"
    return f"The damage is {_damage(problem, values, ranges)}."


def _damage(problem: UpdatingProblem, values: dict[str, float], ranges: str = "") -> str:
    """A crack or a Gaussian, in words that follow "is"."""
    if isinstance(problem.parameters, Crack):
        at = f"a crack at {number(values['position'])} m{ranges}"
        if "depth" in values:
            return f"{at}, {number(1e3 * values['depth'], 2)} mm deep"
        return f"{at}, with a flexibility of {number(values['flexibility'], 2)} rad/(N m)"
    axes, scale = [name for name in problem.names if name.startswith("centre")], problem.scale(values)
    place = ", ".join(f"{name[7:]} = {number(values[name])}".removeprefix(" = ") for name in axes)
    extent = f"an extent of {number(values['extent'], 2)} m" if values["extent"] else "no measurable extent"
    return (
        f"centred at {place} m{ranges}, with {extent}; up to {percent(1 - scale.min())} of the "
        f"stiffness is lost, in {_part_name(problem, int(scale.argmin()))}"
    )


def _severity(problem: UpdatingProblem) -> str:
    by_bay = getattr(problem.parameters, "layout", None) == "bays"
    return "the sum of the bays' losses" if by_bay else "the mean loss of stiffness"


def _change(name: str, factor: float) -> str:
    return f"{name} is {percent(abs(factor - 1))} {'softer' if factor < 1 else 'stiffer'}"


def _part_name(problem: UpdatingProblem, part: int) -> str:
    if getattr(problem.parameters, "layout", None) == "bays":
        bays = (
            name
            for name, parts in problem.structure.groups.items()
            if name.startswith("bay") and part in parts
        )
        return spoken(next(bays, problem.structure.parts[part]))
    return spoken(problem.structure.parts[part])


def _changed_parts(factors: dict[str, float], intervals: Intervals | None) -> str:
    def told(name: str) -> str:
        change = _change(name, factors[name])
        return change if intervals is None else f"{change} (stiffness factor {span(*intervals[name])})"

    def is_notable(name: str) -> bool:
        beyond_noise = intervals is None or not intervals[name][0] <= 1 <= intervals[name][1]
        return abs(factors[name] - 1) >= _NOTABLE_CHANGE and beyond_noise

    changed = sorted(filter(is_notable, factors), key=lambda name: -abs(np.log(max(factors[name], 1e-12))))
    if not changed:
        return "The structure differs from the nominal model, but the data single out no part."
    named = changed if len(changed) <= _MOST_NAMED + 1 else changed[:_MOST_NAMED]
    rest = f"; {len(changed) - len(named)} more parts change by less" if named is not changed else ""
    level = "" if intervals is None else " The ranges are 90 % intervals."
    return f"Compared with the nominal model, {series(map(told, named))}{rest}.{level}"

"""What an updated structure says about its damage, in an engineer's words."""

from collections.abc import Mapping

import numpy as np

from jaxopt_mo.diagnosis import Assessment
from jaxopt_mo.problems.updating import Gaussian, UpdatingProblem
from jaxopt_mo.problems.wording import number, percent, series, span, spoken
from jaxopt_mo.result import Result
from jaxopt_mo.studies.findings.base import Findings

SIGNIFICANCE = 0.01
Intervals = Mapping[str, tuple[float, float]]

_NOTABLE_CHANGE = 0.005
_MOST_NAMED = 3


def describe_update(problem: UpdatingProblem, result: Result, best: int, assessment: Assessment) -> Findings:
    """The finding with its uncertainty, and notes on the fit of solution `best`."""
    values, intervals = dict(zip(problem.names, result.x[best], strict=True)), assessment.intervals or {}
    outside = any(not low <= values[name] <= high for name, (low, high) in intervals.items())
    if outside and assessment.estimate:
        values = assessment.estimate
    before, after = problem.compare().errors, result.f[best]
    notes = []
    change = np.abs(problem.scale(list(values.values())) - 1).max()
    if assessment.p_value is not None and assessment.p_value >= SIGNIFICANCE:
        finding = "No damage is found: none explains the measurement significantly better than no damage."
    elif change < _NOTABLE_CHANGE and not assessment.damaged:
        finding = (
            f"No damage is found: the best fit changes no stiffness by more than {percent(_NOTABLE_CHANGE)}."
        )
    elif isinstance(problem.parameters, Gaussian):
        finding = _located(problem, result, values, assessment.intervals)
        if intervals:
            notes.append(
                f"The 90 % intervals are {span(*intervals['severity'])} for the severity and "
                f"{span(*intervals['extent'])} m for the extent. A narrower damage is a deeper one."
            )
    else:
        determined = {name: value for name, value in values.items() if name not in assessment.undetermined}
        finding = _changed_parts(determined, assessment.intervals)
    errors = zip(problem.objective_names, before, after, strict=True)
    fit = series(f"the {spoken(name)} goes from {number(old)} to {number(new)}" for name, old, new in errors)
    notes.append(f"From the nominal model to the reported solution, {fit}.")
    if outside:
        notes.append(
            "The finding gives the best fit weighted by the scatter. The reported solution is the best "
            "compromise between the errors, and lies outside some of the intervals."
        )
    if assessment.intervals is None:
        notes.append(
            "The study gives no frequency_std or shape_std, so there are no intervals and no test for damage."
        )
    return Findings(finding, notes)


def _located(
    problem: UpdatingProblem, result: Result, values: dict[str, float], intervals: Intervals | None
) -> str:
    axes = [name for name in problem.names if name.startswith("centre")]
    scale = problem.scale(list(values.values()))
    weakest = int(scale.argmin())
    ranges, source = "", "90 % interval"
    if intervals is None and len(result.x) >= 10:
        intervals = dict(zip(problem.names, np.quantile(result.x, [0.05, 0.95], axis=0).T, strict=True))
        source = "90 % of the front:"
    if intervals is not None:
        ranges = f" ({source} {', '.join(f'{name[7:]} {span(*intervals[name])}'.strip() for name in axes)} m)"
    place = ", ".join(f"{name[7:]} = {number(values[name])}".removeprefix(" = ") for name in axes)
    return (
        f"The damage is centred at {place} m{ranges}, with an extent of {number(values['extent'], 2)} m; "
        f"up to {percent(1 - scale[weakest])} of the stiffness is lost, in {_part_name(problem, weakest)}."
    )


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
        change = f"{name} is {percent(abs(factors[name] - 1))} {'softer' if factors[name] < 1 else 'stiffer'}"
        return change if intervals is None else f"{change} (factor {span(*intervals[name])})"

    def is_notable(name: str) -> bool:
        beyond_scatter = intervals is None or not intervals[name][0] <= 1 <= intervals[name][1]
        return abs(factors[name] - 1) >= _NOTABLE_CHANGE and beyond_scatter

    changed = sorted(filter(is_notable, factors), key=lambda name: -abs(np.log(max(factors[name], 1e-12))))
    if not changed:
        return "The structure differs from the nominal model, but the data single out no part."
    named = changed if len(changed) <= _MOST_NAMED + 1 else changed[:_MOST_NAMED]
    rest = f"; {len(changed) - len(named)} more parts change by less" if named is not changed else ""
    level = "" if intervals is None else " The ranges are 90 % intervals."
    return f"Against the nominal model, {series(map(told, named))}{rest}.{level}"

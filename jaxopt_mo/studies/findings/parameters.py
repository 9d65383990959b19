"""What a run says about a model whose parameters have only names."""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np

from jaxopt_mo.problems.space import Space
from jaxopt_mo.problems.variables import Choice
from jaxopt_mo.problems.wording import number, series, span
from jaxopt_mo.report.figures import Column
from jaxopt_mo.result import Result
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.front_figures import front_section

_NEAR_BOUND = 1e-3


def describe_parameters(
    result: Result,
    names: Sequence[str],
    objective_names: Sequence[str],
    units: Mapping[str, str] | None = None,
) -> Findings:
    """The reported solution, how far the front spreads around it, and the parameters that end on a bound."""
    units = units or {}

    def told(labels: Sequence[str], values: np.ndarray) -> str:
        texts = (value if isinstance(value, str) else number(value, 4) for value in values)
        pairs = zip(labels, texts, strict=True)
        return series((f"{name} = {text} {units.get(name, '')}".rstrip() for name, text in pairs), 12)

    space, is_front = result.space, len(np.unique(result.f, axis=0)) > 1
    shown = with_options(space, result.x)
    x, f = shown[result.knee], result.f[result.knee]
    in_units = [Column("Unit", [units.get(name, "") for name in names])] if units else []
    findings = Findings(
        f"The best {'compromise' if is_front else 'solution'} has {told(names, x)}, "
        f"which gives {told(objective_names, f)}.",
        sections=[front_section(result, names, objective_names, in_units + _legend(space))],
    )
    if is_front:
        spreads = series(map(_spread, names, shown.T, space.marks(Choice)))
        findings.notes.append(
            f"Across the middle 90 % of the solutions on the Pareto front, {spreads}. These ranges show "
            "how far the objectives disagree, and are not confidence intervals."
        )
    bounds = _on_bounds(result, names)
    findings.data["on_bounds"] = bounds
    if bounds:
        listed = series(f"{name} ({side})" for name, side in bounds.items())
        findings.warnings.append(
            f"The solution lies on a bound of {listed}. A better value may lie beyond it."
        )
    return findings


def with_options(space: Space, x: np.ndarray) -> np.ndarray:
    """Flat points (k, n) with each choice's option in place of its position."""
    shown = x.astype(object) if space.kinds else x
    for columns, choice in space.blocks(Choice):
        shown[:, columns] = np.array(choice.labels, object)[x[:, columns].astype(int)]
    return shown


def _spread(name: str, values: np.ndarray, is_choice: bool) -> str:
    if is_choice:
        return f"{name} is {series(map(str, dict.fromkeys(values)), last=' or ')}"
    return f"{name} runs from {span(*np.quantile(values.astype(float), [0.05, 0.95]))}"


def _legend(space: Space) -> list[Column]:
    """What the positions of choices stand for, since figures show numbers alone."""
    texts = np.full(len(space.lower), "", object)
    for columns, choice in space.blocks(Choice):
        texts[columns] = ", ".join(f"{position} = {label}" for position, label in enumerate(choice.labels))
    return [Column("Options", texts.tolist())] if any(texts) else []


def _on_bounds(result: Result, names: Sequence[str]) -> dict[str, str]:
    space = result.space
    lower, upper = np.asarray(space.encode(jnp.stack([space.lower, space.upper])))
    point, near = (
        np.asarray(space.encode(jnp.asarray(result.x[[result.knee]])))[0],
        _NEAR_BOUND * (upper - lower),
    )
    sides = np.where(point < lower + near, "lower", np.where(point > upper - near, "upper", ""))
    sides[space.marks(Choice)] = ""
    return {name: str(side) for name, side in zip(names, sides, strict=True) if side}

"""What a run says about a model whose parameters have only names."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from jaxopt_mo.problems.wording import number, series, span
from jaxopt_mo.result import Result
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.front_figures import front_section

_NEAR_BOUND = 1e-3


def describe_parameters(result: Result, names: Sequence[str], objective_names: Sequence[str]) -> Findings:
    """The reported solution, how far the front spreads around it, and the parameters that end on a bound."""

    def told(labels: Sequence[str], values: np.ndarray) -> str:
        return series(
            (f"{name} = {number(value, 4)}" for name, value in zip(labels, values, strict=True)), 12
        )

    x, f, is_front = result.x[result.knee], result.f[result.knee], len(np.unique(result.f, axis=0)) > 1
    findings = Findings(
        f"The best {'compromise' if is_front else 'solution'} has {told(names, x)}, "
        f"which gives {told(objective_names, f)}.",
        sections=[front_section(result, names, objective_names)],
    )
    if is_front:
        ranges = zip(names, *np.quantile(result.x, [0.05, 0.95], axis=0), strict=True)
        spreads = series(f"{name} runs from {span(low, high)}" for name, low, high in ranges)
        findings.notes.append(f"Over 90 % of the front, {spreads}.")
    bounds = _on_bounds(result, names)
    findings.data["on_bounds"] = bounds
    if bounds:
        listed = series(f"{name} ({side})" for name, side in bounds.items())
        findings.warnings.append(f"On a bound: {listed}. A better value may lie beyond it.")
    return findings


def _on_bounds(result: Result, names: Sequence[str]) -> dict[str, str]:
    space = result.space
    lower, upper = np.asarray(space.encode(jnp.stack([space.lower, space.upper])))
    point, near = (
        np.asarray(space.encode(jnp.asarray(result.x[[result.knee]])))[0],
        _NEAR_BOUND * (upper - lower),
    )
    sides = np.where(point < lower + near, "lower", np.where(point > upper - near, "upper", ""))
    return {name: str(side) for name, side in zip(names, sides, strict=True) if side}

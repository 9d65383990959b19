"""The parts of a report that every search has: the front and its convergence."""

from collections.abc import Sequence

import numpy as np

from jaxopt_mo.report.figures import Column, Figure, Front, Lines, PerSolution, Section, Series, Table
from jaxopt_mo.result import Result

_MOST_PARAMETER_AXES = 8


def front_section(
    result: Result,
    names: Sequence[str],
    objective_names: Sequence[str],
    more_columns: Sequence[Column] = (),
    listed: int | None = None,
) -> Section:
    """The front to pick from, with the picked solution's objectives and parameters.

    A row beyond the `listed` ones is the estimate of a diagnosis.
    """
    objectives = Table([Column("Objective", objective_names), Column("Value", PerSolution(result.f))])
    parameters = Table([Column("Parameter", names), Column("Value", PerSolution(result.x)), *more_columns])
    if len(result.x) == 1:
        return Section("Solution", "", [parameters, objectives])
    labels, values = list(objective_names), result.f
    if len(names) <= _MOST_PARAMETER_AXES or len(labels) == 1:
        labels += names[:_MOST_PARAMETER_AXES]
        values = np.hstack([values, result.x[:, :_MOST_PARAMETER_AXES]])
    caption = (
        "The Pareto front: no solution here is better than another in every objective. The ring marks the "
        "reported solution, the best compromise. Click a point, and the whole page shows that solution."
    )
    if listed is not None and listed < len(result.x):
        caption = (
            "The ring marks the reported solution, which is the most probable one. The other points are the "
            "Pareto front of these errors, which allow for neither noise nor a uniform drift of the "
            "stiffness. Click a point, and the whole page shows that solution."
        )
    return Section("Front", caption, [Front(labels, values), objectives, parameters])


def convergence_section(result: Result, objective_names: Sequence[str]) -> Section:
    """The best value of each objective against evaluations."""
    figures: list[Figure] = []
    for name, best in zip(objective_names, result.history_f.T, strict=True):
        finite = best[np.isfinite(best)]
        log = len(finite) > 0 and finite.min() > 0 and finite.max() > 10 * finite.min()
        line = Series("", best, "best")
        figures.append(Lines(name, result.history_evals, [line], "Evaluations", steps=True, log=bool(log)))
    caption = (
        "The best value of each objective so far. If a curve is still improving at its end, a larger budget "
        "(max_evals) may find better solutions."
    )
    return Section("Convergence", caption, figures)


def along_front(values: np.ndarray, count: int = 24) -> np.ndarray:
    """The rows of a few evenly spaced solutions."""
    return values[np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))]

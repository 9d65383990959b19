"""Plots of the objective space."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxopt_mo.assessment.surfaces import Points, attainment_surface
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.plots import style


def front(
    f: Points | Mapping[Any, Points],
    *,
    labels: Sequence[str] | None = None,
    maximize: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot one or several fronts of two or three objectives.

    Two objectives are drawn with the steps that bound the region which the points dominate. Three are drawn
    as points in space, so a given `ax` must then have `projection="3d"`.

    Args:
        f: Objectives (N, m) or a `Result`, or a dictionary of several by name.
        labels: The objectives' names.
        maximize: True if every objective is maximised, or a flag for each. By default a `Result` gives its
            own flags, and an array counts as minimised.
        ax: The axes to draw on. By default a new figure is made.

    Example:
        ```python
        import jaxopt_mo as mo

        ax = mo.plots.front(mo.problems.true_front("zdt1", 30), labels=["cost", "error"])
        ax.figure.savefig("front.png")
        print(ax.get_xlabel())
        ```
    """
    given: Mapping[Any, Points] = style.named(f)
    series = {name: style.as_points(data, "f") for name, data in given.items()}
    m = style.common_width(series.values())
    if m not in (2, 3):
        raise ValueError(f"front draws two or three objectives, not {m}; use parallel_coordinates")
    names, ax = style.column_names(labels, m, "objective"), style.axes_for(ax, m)
    for name, points in series.items():
        many = len(points) > style.MOST_VECTOR_MARKS
        size = 4 if len(points) <= 300 else 1.5
        (dots,) = ax.plot(*points.T, "o", markersize=size, label=style.legend_entry(name), rasterized=many)
        if m == 2:
            sign = _signs(getattr(given[name], "maximize", None) if maximize is None else maximize, m)
            edge = _staircase(points * sign) * sign
            ax.plot(*edge.T, drawstyle="steps-post", color=dots.get_color(), linewidth=1, alpha=0.7)
    return style.finish(ax, names)


def attainment(
    fronts: Iterable[Points] | Mapping[Any, Iterable[Points]],
    *,
    levels: Sequence[float] = (0.5,),
    labels: Sequence[str] | None = None,
    maximize: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot what given fractions of many runs attain. See `assessment.attainment_surface`.

    A surface of two objectives is drawn as steps, and one of three as its corners.

    Args:
        fronts: Each run's objectives (N, m) or `Result`, or a dictionary of such lists, as from
            `Sweep.fronts`.
        levels: The fraction of the runs for each surface. 0 is the best of all runs, and 1 the worst.
        labels: The objectives' names.
        maximize: True if every objective is maximised, or a flag for each. By default a `Result` gives its
            own flags, and an array counts as minimised.
        ax: The axes to draw on. By default a new figure is made.
    """
    given = {name: list(runs) for name, runs in style.named(fronts).items()}  # read twice below
    series = {name: [style.as_points(run, "f") for run in runs] for name, runs in given.items()}
    m = style.common_width(itertools.chain(*series.values()))
    names, ax = style.column_names(labels, m, "objective"), style.axes_for(ax, m)
    signs, surfaces = {}, {}
    for name, runs in series.items():
        flags = getattr(next(iter(given[name]), None), "maximize", None) if maximize is None else maximize
        signs[name] = sign = _signs(flags, m)
        surfaces[name] = [attainment_surface([run * sign for run in runs], level) * sign for level in levels]
    drawn = np.vstack([np.empty((0, m)), *itertools.chain(*surfaces.values())])
    for name, sign in signs.items():
        color = None
        for level, corners, dash in zip(levels, surfaces[name], itertools.cycle(["-", "--", ":", "-."])):
            look: dict[str, Any] = {"ls": "", "marker": ".", "ms": 4 if len(corners) <= 300 else 1}
            if m == 2:
                corners = _extended(np.multiply(corners, sign), drawn * sign) * sign
                look = {"ls": dash, "ds": "steps-post", "color": color}
            entry = style.legend_entry(f"{level:.0%}" if name is None else f"{name}, {level:.0%}")
            many = len(corners) > style.MOST_VECTOR_MARKS
            color = ax.plot(*corners.T, label=entry, rasterized=many, **look)[0].get_color()
    return style.finish(ax, names)


def _signs(maximize: ArrayLike | None, m: int) -> np.ndarray:
    flags = np.asarray(maximize, bool)
    if flags.size not in (1, m):
        raise ValueError(f"maximize has {flags.size} flags for {m} objectives")
    return np.broadcast_to(np.where(flags, -1.0, 1.0), m)


def _staircase(points: np.ndarray) -> np.ndarray:
    points = points[np.lexsort(points.T[::-1])]
    return points[points[:, 1] < np.minimum.accumulate(np.r_[np.inf, points[:-1, 1]])]


def _extended(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A staircase whose ends run on past the worst of the points, as the region that it bounds does."""
    if len(corners) == 0:
        return corners
    right, top = points.max(0) + 0.05 * np.ptp(points, axis=0)
    return np.vstack([[corners[0, 0], top], corners, [right, corners[-1, 1]]])

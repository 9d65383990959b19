"""Plots of many designs: where they lie, and how their values trade off."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection

from jaxopt_mo.assessment.surfaces import Points
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.plots import style


def samples(
    x: Points,
    *,
    color: ArrayLike | None = None,
    color_label: str = "",
    best: Points | None = None,
    variables: Sequence[int] | None = None,
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot where points lie in one to three of their variables.

    Args:
        x: Points (N, n), or a `Result`, whose population is then drawn with its solutions as `best`.
        color: A value (N,) by which to colour each point, such as an objective or the order of evaluation.
        color_label: The title of the colour bar.
        best: Points (k, n) to highlight on top of the others.
        variables: The indices of the variables to show. By default the first two.
        labels: The names of all n variables.
        ax: The axes to draw on. By default a new figure is made.
    """
    if hasattr(x, "population_x"):
        x, best = x.population_x, x if best is None else best
    points, color = _coloured_rows(x, color)
    names = style.column_names(labels, points.shape[1], "variable")
    shown = list(range(min(len(names), 2)) if variables is None else variables)
    if not 1 <= len(shown) <= 3 or not all(-len(names) <= i < len(names) for i in shown):
        raise ValueError(f"variables must be one to three indices below {len(names)}, not {variables}")
    ax = style.axes_for(ax, max(len(shown), 2))

    def scatter(rows: np.ndarray, **look: Any) -> PathCollection:
        columns = [*rows[:, shown].T, *([np.zeros(len(rows))] if len(shown) == 1 else [])]
        return ax.scatter(*columns, linewidths=0, rasterized=len(rows) > style.MOST_VECTOR_MARKS, **look)

    dots = scatter(points, s=10, c="0.6" if color is None else color)
    if color is not None:
        ax.figure.colorbar(dots, ax=ax, label=style.plain(color_label))
    if best is not None:
        scatter(style.as_points(best, "x"), s=12, c="C3", label="non-dominated")
    if len(shown) == 1:
        ax.set_yticks([])
    return style.finish(ax, [names[i] for i in shown])


def parallel_coordinates(
    values: Points,
    *,
    labels: Sequence[str] | None = None,
    color: ArrayLike | None = None,
    color_label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Plot each design as a line across parallel axes, which shows trade-offs among many quantities.

    Args:
        values: Rows (N, d) of objectives, variables or both. A `Result` stands for its objectives. Each
            column gets an axis with its own range.
        labels: The names of the d columns.
        color: A value (N,) by which to colour each line. By default the first column.
        color_label: The title of the colour bar, which is drawn if `color` is given.
        ax: The axes to draw on. By default a new figure is made.
    """
    rows, shades = _coloured_rows(getattr(values, "f", values), color)
    names = style.column_names(labels, rows.shape[1], "objective" if hasattr(values, "f") else "column")
    ax, places = style.axes_for(ax), np.arange(len(names))
    if len(rows):
        low, high = rows.min(0), rows.max(0)
        heights = np.divide(rows - low, high - low, out=np.full_like(rows, 0.5), where=high > low)
        lines = LineCollection(
            list(np.stack(np.broadcast_arrays(places, heights), axis=-1)),
            array=rows[:, 0] if shades is None else shades,
            linewidths=0.8,
            alpha=float(np.clip(8 / np.sqrt(len(rows)), 0.05, 0.9)),
            rasterized=len(rows) > style.MOST_VECTOR_MARKS,
        )
        ax.add_collection(lines)
        if shades is not None:
            lines.autoscale_None()
            ax.figure.colorbar(ScalarMappable(lines.norm, lines.cmap), ax=ax, label=style.plain(color_label))
        slant = 90 if len(names) > 10 else 0
        for place, (least, most) in enumerate(zip(low, high, strict=True)):
            bottom, top = _distinct_texts(least, most)
            ax.text(place, -0.02, bottom, ha="center", va="top", fontsize="small", rotation=slant)
            ax.text(place, 1.02, top, ha="center", va="bottom", fontsize="small", rotation=slant)
    ax.vlines(places, 0, 1, color="0.3", linewidth=0.8)
    margin = 0.2 if len(names) > 10 else 0.08
    ax.set(xlim=(-0.3, len(names) - 0.7), ylim=(-margin, 1 + margin), yticks=[], frame_on=False)
    ax.tick_params(axis="x", length=0)
    style.set_ticks(ax, names)
    return ax


def _coloured_rows(data: Points, color: ArrayLike | None) -> tuple[np.ndarray, np.ndarray | None]:
    rows = style.as_points(data, "x")
    if color is None:
        return rows, None
    is_kept = np.isfinite(np.asarray(getattr(data, "x", data), float)).all(1)
    if np.shape(color) != is_kept.shape:
        raise ValueError(f"color needs one value for each of {len(is_kept)} points, not {np.shape(color)}")
    return rows, np.asarray(color, float)[is_kept]


def _distinct_texts(low: float, high: float) -> tuple[str, str]:
    """Both numbers with three digits, or as many as it takes to tell them apart."""
    texts = [(f"{low:.{digits}g}", f"{high:.{digits}g}") for digits in range(3, 10)]
    return next((pair for pair in texts if pair[0] != pair[1]), texts[0])

"""Plots that compare methods over many runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.plots import style

_MOST_STEPS = 1000
_Curve = tuple[ArrayLike, ArrayLike]


def convergence(
    curves: _Curve | Mapping[Any, _Curve],
    *,
    band: tuple[float, float] = (0.25, 0.75),
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Plot the median of an indicator against the evaluations, inside a band that shows how the runs vary.

    Each run keeps its last value until its next one is recorded, and after it has ended.

    Args:
        curves: A pair `(evals, values)`, each (marks,) or (runs, marks), or a dictionary of such pairs by
            name, as from `Sweep.curves`.
        band: The two quantiles of the runs between which the band lies.
        label: The indicator's name, for the vertical axis.
        ax: The axes to draw on. By default a new figure is made.
    """
    if not 0 <= band[0] <= band[1] <= 1:
        raise ValueError(f"band must be two rising quantiles from 0 to 1, not {band}")
    ax = style.axes_for(ax)
    for name, (evals, values) in style.named(curves).items():
        budgets, held = _on_common_budgets(evals, values)
        low, high = (np.quantile(held, q, axis=0, method="inverted_cdf") for q in band)
        with np.errstate(invalid="ignore"):
            middle = np.median(held, axis=0)
        marker = "o" if len(budgets) == 1 else None
        (line,) = ax.plot(budgets, middle, marker=marker, label=style.legend_entry(name))
        if len(held) > 1:
            ax.fill_between(budgets, low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    return style.finish(ax, ["evaluations", style.plain(label)])


def boxes(samples: Mapping[Any, ArrayLike], *, label: str = "", ax: Axes | None = None) -> Axes:
    """Draw a box plot of each method's values.

    Args:
        samples: Each method's values (runs,) by its name, as from `Sweep.samples`. Values that are not finite
            cannot be drawn, so their number is written under the name.
        label: The indicator's name, for the vertical axis.
        ax: The axes to draw on. By default a new figure is made.
    """
    ax, names = style.axes_for(ax), []
    for place, (name, values) in enumerate(samples.items()):
        values = np.ravel(np.asarray(values, float))
        drawn = values[np.isfinite(values)]
        names.append(
            style.plain(name) + f"\n({len(values) - len(drawn)} not finite)" * (len(drawn) < len(values))
        )
        ax.boxplot(
            drawn,
            positions=[place],
            widths=0.6,
            patch_artist=True,
            boxprops={"facecolor": to_rgba(f"C{place}", 0.6)},
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
    style.set_ticks(ax, names)
    return style.finish(ax, ["", style.plain(label)])


def winning_scores(
    scores: Mapping[Any, Mapping[Any, Any]], *, label: str = "share of runs won", ax: Axes | None = None
) -> Axes:
    """Draw a stacked bar for each contest, such as a budget or a problem, divided among the methods.

    Args:
        scores: `{contest: {method: score}}`, with scores from `assessment.winning_scores` or
            `Comparison.wins`.
        label: The title of the vertical axis.
        ax: The axes to draw on. By default a new figure is made.
    """
    ax, base = style.axes_for(ax), np.zeros(len(scores))
    for method in dict.fromkeys(method for contest in scores.values() for method in contest):
        heights = np.array([float(contest.get(method, 0)) for contest in scores.values()])
        ax.bar(range(len(scores)), heights, bottom=base, label=style.legend_entry(method))
        base = base + heights
    style.set_ticks(ax, [style.plain(contest) for contest in scores])
    return style.finish(ax, ["", style.plain(label)], loc="upper left", bbox_to_anchor=(1, 1), reverse=True)


def _on_common_budgets(evals: ArrayLike, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Budgets (k,) from where every run has a value, and each run's latest value (runs, k) at them."""
    values = np.atleast_2d(np.asarray(values, float))
    if values.ndim != 2 or values.size == 0 or np.shape(evals) not in (values.shape, values.shape[1:]):
        raise ValueError(
            f"evals {np.shape(evals)} and values {values.shape} must be (marks,) or (runs, marks)"
        )
    evals = np.broadcast_to(evals, values.shape)
    budgets = np.unique(evals[evals >= evals[:, 0].max()])
    budgets = budgets[np.linspace(0, len(budgets) - 1, min(len(budgets), _MOST_STEPS)).round().astype(int)]
    latest = np.array([np.searchsorted(spent, budgets, side="right") - 1 for spent in evals])
    return budgets, np.take_along_axis(values, latest, axis=1)

"""What a sweep says: which method did best on each problem, with tables and plots."""

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib.figure
import numpy as np

from jaxopt_mo import assessment, plots
from jaxopt_mo.problems.wording import counted, number, series, spoken
from jaxopt_mo.report.figures import Column, Picture, Section, Table
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.sweeps.table import Sweep

_MOST_PLOTTED = 8
_HIGHER_IS_BETTER = ("hypervolume", "yield_ratio")


def describe_sweep(runs: Sweep) -> Findings:
    """A verdict, a ranking and plots for each problem."""
    status = "interrupted" if runs.interrupted else "finished"
    findings = Findings(
        "", data={"status": status, "runs": len(runs), "evals": runs["evals"].sum(), "best": {}}
    )
    winners = [_describe_problem(str(name), own, findings) for name, own in runs.groups("problem").items()]
    findings.finding = (
        f"Over {counted(len(runs), 'run')}, the best median result is that of {series(winners, 6)}."
    )
    if runs.interrupted:
        findings.warnings.append(
            "The sweep was interrupted. To resume it, start it again with the same --out."
        )
    if empty := int((runs["points"] == 0).sum()):
        findings.warnings.append(f"{counted(empty, 'run')} found no feasible point.")
    return findings


def _describe_problem(name: str, runs: Sweep, findings: Findings) -> str:
    maximize = runs.results[0].maximize
    by = ["algorithm", *(setting for setting in runs.settings if len(runs.groups(setting)) > 1)]
    several = [indicator for indicator in runs.indicators if indicator != "best"] or ["hypervolume"]
    indicator = several[0] if len(maximize) > 1 else "best"
    higher = indicator in _HIGHER_IS_BETTER or (indicator == "best" and bool(maximize[0]))
    label, sign = "best value" if indicator == "best" else spoken(indicator), -1 if higher else 1
    samples = {key: np.where(np.isnan(v), sign * np.inf, v) for key, v in runs.samples(indicator, by).items()}
    quartiles = {key: _quartiles(values) for key, values in samples.items()}
    order = sorted(samples, key=lambda key: sign * quartiles[key][1])
    samples = {key: samples[key] for key in order}
    columns = [
        Column("Method", [str(key) for key in order]),
        Column("Runs", [len(values) for values in samples.values()]),
        *(
            Column(text, [quartiles[key][i] for key in order])
            for i, text in enumerate(["Lower quartile", "Median", "Upper quartile"])
        ),
    ]
    verdict = f"On {name}, “{order[0]}” has a median {label} of {number(quartiles[order[0]][1], 4)}"
    if len(order) > 1 and min(map(len, samples.values())) > 1:
        beaten = assessment.kruskal_wallis(samples, maximize=higher, holm=True).better.sum(1)
        columns.append(Column("Methods beaten", beaten))
        verdict += f", and beats {beaten[0]} of {counted(len(order) - 1, 'other method')} significantly"
    findings.notes.append(f"{verdict}.")
    findings.data["best"][name] = {
        "method": order[0],
        "indicator": indicator,
        "median": quartiles[order[0]][1],
    }

    def leading(groups: dict[Any, Any]) -> dict[Any, Any]:
        return {key: groups[key] for key in order[:_MOST_PLOTTED]}

    drawings = {
        f"{label} at the end": functools.partial(plots.boxes, leading(samples), label=label),
        f"{label} against evaluations": functools.partial(
            plots.convergence, leading(runs.curves(indicator, by)), label=label
        ),
    }
    if len(maximize) == 2:
        drawings["median fronts"] = functools.partial(
            plots.attainment, leading(runs.fronts(by)), maximize=maximize
        )
    caption = (
        f"A method is an algorithm with one choice of settings. Methods are ranked by their median {label} "
        f"over the seeds; {'higher' if higher else 'lower'} is better. One beats another if a Kruskal–Wallis "
        "test and Holm-corrected pairwise tests find the difference significant at the 5 % level. "
        f"The plots show the best {min(len(order), _MOST_PLOTTED)}."
    )
    pictures = [_picture(description, draw) for description, draw in drawings.items()]
    findings.sections.append(Section(name, caption, [Table(columns), *pictures]))
    return f"“{order[0]}” on {name}"


def _quartiles(values: np.ndarray) -> np.ndarray:
    # Interpolating between infinite values, of runs that found nothing, would give NaN.
    return np.quantile(values, [0.25, 0.5, 0.75], method="linear" if np.isfinite(values).all() else "nearest")


def _picture(description: str, draw: Callable[..., Any]) -> Picture:
    figure, buffer = matplotlib.figure.Figure(figsize=(5.6, 4.2), layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's browser has more fonts
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(buffer, format="svg", metadata={"Date": None})
    return Picture(description, buffer.getvalue())

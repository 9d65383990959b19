"""Five algorithms on simulated hydration, flow and indentation (Vitingerová, chapters 6 to 8)."""

import functools
from collections.abc import Iterable

import numpy as np

import jaxopt_mo as mo
from benchmarks.columns import DAYS, FLOODED, FRACTURES, ROCK
from benchmarks.indents import PASTE, indentation_cycles
from benchmarks.tables import Rows
from jaxopt_mo import assessment
from jaxopt_mo import calibration as cal

RUNS, FULL_RUNS, FULL_FLOW_RUNS = 10, 50, 20


def hydration(full):
    """Two reactions, which the model's one cannot match, as it cannot match the thesis's curves."""
    seconds = 3600 * np.geomspace(1, 2400, 60)
    heat = 0.7 * cal.hydration_heat(seconds, 1e7, 2e-4, 7.0) + 0.3 * cal.hydration_heat(
        seconds, 2e6, 1e-3, 8.0
    )
    bounds = {"b1": (1e6, 1e8), "b2": (1e-5, 1e-3), "eta": (6, 9)}
    helpers = [cal.PointError(7200), cal.PointError(seconds[-1])]
    return functools.partial(cal.hydration, seconds, heat, bounds=bounds), helpers


def flow(full):
    column = FLOODED if full else cal.Column(40, -1000, FLOODED.top, FLOODED.bottom, cells=20, steps=40)
    flux = cal.soil_flow(DAYS, column, ROCK).flux + np.random.default_rng(0).normal(0, 0.3, len(DAYS))
    helpers = [cal.OnsetError(), cal.HorizontalError(), cal.CumulativeError()]
    return functools.partial(cal.soil, column, cal.Curve(DAYS, flux, "flux"), ROCK | FRACTURES), helpers


def indentation(full):
    """As in the thesis, only the first cycle is fitted."""
    time, load = indentation_cycles()
    depth = cal.indentation_depth(time, load, **PASTE) + np.random.default_rng(0).normal(0, 1, len(time))
    bounds = {"modulus": (15, 45), "hardness": (0.1, 2), "creep_modulus": (20, 2000), "offset": (5, 5)}
    pose = functools.partial(
        cal.indentation, time, load, depth, poisson_ratio=0.2, window=(0, 40), bounds=bounds
    )
    return pose, [cal.SlopeError(step=4), cal.PointError(10), cal.PointError(40)]


#: The set-up, the population, the helpers' weight in the weighted sum, and our and the thesis's evaluations.
MODELS = {
    "hydration": (hydration, 20, 1, 2000, 10_000),
    "indentation": (indentation, 20, 0.01, 500, 500),
    "flow": (flow, 40, 1, 2000, 20_000),
}


def rows(runs: int, full: bool = False, models: Iterable[str] = MODELS) -> Rows:
    for model in models:
        set_up, size, weight, *budgets = MODELS[model]
        pose, helpers = set_up(full)
        several = {
            "NSGA-II": mo.NSGA2(size),
            "SPEA2": mo.SPEA2(pop_size=size),
            "AR": mo.AverageRanking(pop_size=size),
            "WSM": mo.WeightedSum(pop_size=size, weights=[1] + [weight] * len(helpers)),
        }
        seeds = min(runs, FULL_FLOW_RUNS) if model == "flow" else runs
        sweep = functools.partial(mo.sweep, seeds=seeds, max_evals=budgets[full], marks=1)
        groups = {"GRADE": sweep(pose(objectives=cal.RMS()), mo.GRADE(size))}
        groups |= sweep(pose(objectives=[cal.RMS(), *helpers]), several).groups("algorithm")
        least = {name: np.array([run.f[:, 0].min() for run in own.results]) for name, own in groups.items()}
        wins = assessment.winning_scores(least)
        for name in sorted(least, key=lambda name: least[name].mean()):
            yield {
                "model": model,
                "runs": seeds,
                "evaluations": budgets[full],
                "algorithm": name,
                "mean RMS": least[name].mean(),
                "least": least[name].min(),
                "most": least[name].max(),
                "wins": float(wins[name]),
                "failed": int(groups[name]["failed"].sum()),
            }

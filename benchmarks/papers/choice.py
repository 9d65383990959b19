"""General algorithms with their defaults: median error for one objective, hypervolume for several."""

from typing import Any

import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows

RUNS = 7
ONE = ["DE", "Screened", "Evosax", "GA", "GRADE", "HarmonySearch", "TLBO", "ASCADE"]
SEVERAL = ["NSGA2", "Screened", "SPEA2", "HarmonySearch", "WeightedSum", "AverageRanking"]
BUDGETS = (1_000, 20_000)
FUNCTIONS = ("rosenbrock", "rastrigin")


def shifted(name: str, n_var: int, reach: float = 0.4) -> mo.Problem:
    """A test function on its box scaled to ±1, moved by up to `reach` so that the origin is no help."""
    shift = np.random.default_rng(0).uniform(-reach, reach, n_var)
    return mo.Problem(
        _moved, -np.ones(n_var), np.ones(n_var), args=(FUNCTIONS.index(name), shift), batched=True
    )


def _moved(x: jax.Array, args: tuple[Any, Any]) -> jax.Array:
    """The function is chosen by data, so that all share one compilation."""
    plain = [mo.problems.get(name, n_var=x.shape[1]) for name in FUNCTIONS]
    branches = [lambda x, p=p: p.evaluate((p.upper + p.lower + x * (p.upper - p.lower)) / 2).f for p in plain]
    return jax.lax.switch(args[0], branches, x - args[1])


def rows(runs: int) -> Rows:
    scalar = {name: shifted(name, 10) for name in FUNCTIONS}
    vector = {name: mo.problems.get(name) for name in ("zdt1", "dtlz2")}
    for names, problems in ((ONE, scalar), (SEVERAL, vector)):
        for name in names:
            row = {}
            for label, problem in problems.items():
                for budget in BUDGETS:
                    if name == "Screened" and budget > BUDGETS[0]:
                        row[f"{label} {budget}"] = None  # meant for small budgets
                        continue
                    costly = problem.replace(chunk=16) if name == "Screened" else problem
                    outcomes = repeat(costly, getattr(mo, name)(), runs, budget)
                    one = problem.n_obj == 1
                    row[f"{label} {budget}"] = (
                        float(np.median(outcomes.best)) if one else outcomes.hypervolume(1.1)
                    )
            yield {"algorithm": name, **row}

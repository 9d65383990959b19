"""General algorithms with their defaults: median error for one objective, hypervolume for several."""

import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import Rows, repeat
from benchmarks.papers.teaching import shifted

RUNS = 7
ONE = ["DE", "Screened", "Evosax", "GA", "GRADE", "HarmonySearch", "TLBO", "ASCADE"]
SEVERAL = ["NSGA2", "Screened", "SPEA2", "HarmonySearch", "WeightedSum", "AverageRanking"]
BUDGETS = (1_000, 20_000)


def rows(runs: int) -> Rows:
    scalar = {name: shifted(name, 10) for name in ("rosenbrock", "rastrigin")}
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

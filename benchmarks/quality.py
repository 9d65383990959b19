"""NSGA-II's median hypervolume over 10 seeds beside pymoo's, both with their defaults."""

import moocore
import numpy as np

import jaxopt_mo as mo
from benchmarks.peers.nsga2 import pymoo
from benchmarks.timing import record

SEEDS, SIZE, EVALS = range(10), 100, 25_000


def row(name: str) -> dict[str, float | str]:
    problem = mo.problems.get(name, dtype="float64")
    ours = [mo.minimize(problem, mo.NSGA2(SIZE), max_evals=EVALS, seed=seed).f for seed in SEEDS]
    theirs = [
        pymoo(name, SIZE, EVALS // SIZE - 1, seed, n_var=problem.n_var, distinct=True)[1] for seed in SEEDS
    ]
    medians = [np.median([moocore.hypervolume(f, ref=1.1) for f in fronts]) for fronts in (ours, theirs)]
    print(f"{name}: {medians[0]:.4f} beside {medians[1]:.4f}, {medians[0] / medians[1] - 1:+.2%}", flush=True)
    return {"problem": name, "ours": medians[0], "pymoo": medians[1]}


if __name__ == "__main__":
    record("quality", [row(name) for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz2")])

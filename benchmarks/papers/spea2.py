"""SPEA2's median hypervolume beside pymoo's, both with their defaults, after 15,000 evaluations."""

import moocore
import numpy as np
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem

import jaxopt_mo as mo
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows

RUNS = 5
EVALS = 15_000


def rows(runs: int) -> Rows:
    for name in ("zdt1", "zdt2", "zdt3", "dtlz2"):
        problem = mo.problems.get(name)
        ours = repeat(problem, mo.SPEA2(), runs, EVALS).hypervolume(1.1)
        peer = get_problem(name, n_var=problem.n_var)
        fronts = [minimize(peer, SPEA2(pop_size=100), ("n_eval", EVALS), seed=seed).F for seed in range(runs)]
        theirs = float(np.median([moocore.hypervolume(f, ref=1.1) for f in fronts]))
        yield {"problem": name, "ours": ours, "pymoo": theirs, "ratio": ours / theirs}

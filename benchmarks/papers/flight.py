"""The spiral root that each algorithm reaches in 10,000 evaluations (Pholdee, section 4.4.2)."""

import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows

RUNS = 30


def rows(runs: int) -> Rows:
    problem = mo.problems.get("flight_control")
    for algorithm in (mo.EDACE(20), mo.PBIL(20), mo.UMDA(20), mo.DE(20)):
        best = repeat(problem, algorithm, runs, 10_000).best
        yield {
            "algorithm": type(algorithm).__name__,
            "feasible runs": int(np.isfinite(best).sum()),
            "median": float(np.median(best)),
            "best": float(best.min()),
            "worst": float(best.max()),
        }

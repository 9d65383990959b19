"""ITLBO, TLBO and DE on strip coiling, in 10,000 evaluations (Pholdee, table 2.1)."""

import jaxopt_mo as mo
from benchmarks.tables import Rows

RUNS = 5
PUBLISHED = {"ITLBO": 0.8740, "DE": 0.9700, "TLBO": 0.9915}


def rows(runs: int) -> Rows:
    algorithms = {
        "ITLBO": mo.ITLBO(100),
        "DE": mo.DE(pop_size=100, scale_min=0.25, scale_max=0.7, crossover_prob=0.7),
        "TLBO": mo.TLBO(100),
    }
    sweep = mo.sweep("strip_coiling", algorithms, seeds=runs, max_evals=10_000, marks=1)
    for name, own in sweep.groups("algorithm").items():
        best = own["best"]
        height, exponent, *tension = own.results[best.argmin()].x[0]
        yield {
            "algorithm": name,
            "mean": best.mean(),
            "published": PUBLISHED[name],
            "least": best.min(),
            "most": best.max(),
            "crown": height,
            "exponent": exponent,
            "first tension": tension[0],
            "mean tension": sum(tension) / len(tension),
        }

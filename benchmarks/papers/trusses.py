"""Truss damage from six simulated frequencies, to an error of 1e-3 Hz (Pholdee, chapters 3 and 5)."""

import functools
from typing import Any

import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.dense_truss import frequencies_only
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows

RUNS = 30
TARGET = 1e-3
CASES = [(25, 1), (25, 2), (72, 1), (72, 2)]
POP_SIZE = {25: 30, 72: 50}

# Successes and mean evaluations in the four cases: tables 3.5 to 3.8 and 5.6 to 5.9.
PUBLISHED = {
    "Hybrid": [(None, None)] * 4,
    "IPBDE": [(25, 4486), (30, 3757), (30, 3155), (25, 6856)],
    "DE": [(19, 6019), (27, 5220), (14, 12887), (7, 13963)],
    "ASCADE": [(29, 2835), (26, 5511), (30, 1715), (21, 9235)],
    "SCA": [(24, 3262), (0, 9000), (23, 4793), (2, 14502)],
}


@functools.cache
def search(name: str, members: int, case: int, runs: int, kernel: str) -> dict[str, Any]:
    """Each run is judged by the catalogue's problem, whichever model it searched."""
    problem = mo.problems.get(f"truss{members}_damage", case=case)
    if name == "Hybrid":
        algorithm, searched = mo.Hybrid(), problem
    else:
        settings = {"kernel": kernel} if name == "IPBDE" else {}
        algorithm, searched = getattr(mo, name)(POP_SIZE[members], **settings), frequencies_only(problem)
    outcomes = repeat(searched, algorithm, runs, 300 * POP_SIZE[members], TARGET)
    errors = np.asarray(problem.evaluate(outcomes.x).f)
    if (abs(errors - outcomes.best) > 1e-5).any():
        raise RuntimeError("the two models of the truss disagree")
    return {
        "successes": int((errors <= TARGET).sum()),
        "evals": float(outcomes.evals.mean()),
        "error": float(outcomes.best.mean()),
    }


def rows(runs: int) -> Rows:
    for name, published in PUBLISHED.items():
        for (members, case), (successes, evals) in zip(CASES, published, strict=True):
            ours = search(name, members, case, runs, "gaussian")
            paper = {"paper successes": successes, "paper evals": evals}
            yield {"algorithm": name, "members": members, "case": case, **ours, **paper}

"""Hypervolume and yield ratio of all samples, for MOGPS and NSGA-II (Hofmeister et al., section 4)."""

import jax
import moocore
import numpy as np

import jaxopt_mo as mo
from benchmarks.tables import Rows

RUNS = 10
MARKS = (500, 3_000, 10_000, 30_000)
REFERENCES = {"poloni": (20, 30), "kursawe": (-15, 5), "two_on_one": (25, 10)}


def samples(problem: mo.Problem, algorithm: mo.Algorithm, seed: int) -> np.ndarray:
    """Every evaluation's objectives, in order."""
    state, found = algorithm.init(problem, jax.random.key(seed), max_evals=MARKS[-1]), []
    while not state.done:
        x, state = algorithm.ask(state)
        evaluation = problem.evaluate(x, state.valid)
        found.append(np.asarray(evaluation.f)[np.asarray(state.valid)])
        state = algorithm.tell(state, x, evaluation)
    return np.concatenate(found)


def rows(runs: int) -> Rows:
    algorithms = {f"MOGPS, T = {tracked}": mo.MOGPS(tracked) for tracked in (1, 16)}
    algorithms |= {
        f"NSGA-II, {size}": mo.NSGA2(size, crossover_eta=10, mutation_eta=10) for size in (32, 128)
    }
    for name, reference in REFERENCES.items():
        problem = mo.problems.get(name)
        for label, algorithm in algorithms.items():
            seeds = range(1 if isinstance(algorithm, mo.MOGPS) else runs)
            histories, row = [samples(problem, algorithm, seed) for seed in seeds], {}
            for mark in MARKS:
                volumes = [moocore.hypervolume(f[:mark], ref=reference) for f in histories]
                shares = [moocore.is_nondominated(f[:mark], keep_weakly=True).mean() for f in histories]
                row |= {f"volume {mark}": float(np.mean(volumes)), f"yield {mark}": float(np.mean(shares))}
            yield {"problem": name, "algorithm": label, **row}

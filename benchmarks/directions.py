"""A generation of NSGA-III, RVEA and MOEA/D beside pymoo's: DTLZ2, five objectives, 1,000 points, float64.

pymoo gets the same directions, does not look for duplicates, and runs the quicker of its two MOEA/Ds.
With `--memory`, the peak memory of a process that runs NSGA-III on 100,000 points instead.
"""

import argparse
import importlib
import time

import jax

import jaxopt_mo as mo
from benchmarks.methods.objectives import PEERS
from benchmarks.processes import peak_gigabytes
from benchmarks.tables import printed
from benchmarks.timing import measure, record
from jaxopt_mo.running.steps import advance, begin, never

SIZE, N_OBJ, GENERATIONS = 1000, 5, 20


def ours(name: str) -> float:
    problem, algorithm = mo.problems.get("dtlz2", n_obj=N_OBJ), getattr(mo, name)(SIZE)
    state = begin(problem, algorithm, jax.random.key(0), GENERATIONS * SIZE)
    return measure(lambda: advance(problem, algorithm, state, GENERATIONS, never(state)), 3)[0] / GENERATIONS


def theirs(module: str, kind: str) -> float:
    from pymoo.problems import get_problem

    build = getattr(importlib.import_module(f"pymoo.algorithms.moo.{module}"), kind)
    options = {} if module == "moead" else {"eliminate_duplicates": False}
    algorithm = build(mo.kernels.reference_directions(N_OBJ, SIZE), **options)
    algorithm.setup(get_problem("dtlz2", n_var=N_OBJ + 9, n_obj=N_OBJ), termination=("n_gen", 100), seed=0)
    return measure(algorithm.next, 3)[0]


def speed(name: str) -> dict[str, object]:
    own, peer = ours(name), theirs(*PEERS[name])
    return {"algorithm": name, "ours (ms)": 1e3 * own, "pymoo (ms)": 1e3 * peer, "ratio": peer / own}


def memory(size: int = 100_000, generations: int = 3) -> dict[str, object]:
    started, problem = time.process_time(), mo.problems.get("dtlz2", n_obj=N_OBJ)
    result = mo.minimize(problem, mo.NSGA3(size), max_evals=generations * size, progress=False)
    return {
        "front": len(result.f),
        "peak (GB)": peak_gigabytes(),
        "processor (s)": time.process_time() - started,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--memory", action="store_true")
    jax.config.update("jax_enable_x64", True)
    if parser.parse_args().memory:
        record("directions_memory", printed([memory()], 3))
    else:
        record("directions", printed(map(speed, ("NSGA3", "RVEA", "MOEAD")), 3))

"""1,024 runs of NSGA-II on ZDT1 in one sweep, beside pymoo and pygmo with a process on every core.

Our time includes tracing, compiling, ten fronts a run and the final hypervolumes. The peers' is extrapolated
from 16 runs, without starting their processes, importing or the first population.
"""

import functools
import multiprocessing
import os
import time

import jax
import moocore
import numpy as np

import jaxopt_mo as mo
from benchmarks.peers import nsga2 as peers
from benchmarks.timing import record

RUNS, PEER_RUNS, SIZE, GENERATIONS = 1024, 16, 100, 100


def ours() -> dict[str, float]:
    compiled = []

    def note(event: str, seconds: float, fun_name: str = "", **_: object) -> None:
        if event.endswith("backend_compile_duration") and fun_name == "jit(_advance)":
            compiled.append(seconds)

    def timed() -> tuple[float, np.ndarray]:
        started = time.perf_counter()
        runs = sweep("zdt1", mo.NSGA2(SIZE), seeds=RUNS, max_evals=SIZE * GENERATIONS)
        volumes = runs["hypervolume"]
        return time.perf_counter() - started, volumes

    jax.monitoring.register_event_duration_secs_listener(note)
    sweep, used = mo.sweep, time.process_time()
    seconds, volumes = timed()
    return {
        "seconds": seconds,
        "cores_busy": (time.process_time() - used) / seconds,
        "seconds_again": timed()[0],
        "compilations": len(compiled),
        "hypervolume": float(np.median(volumes)),
    }


def theirs(peer: functools.partial[peers.Timed]) -> dict[str, float]:
    cores = os.cpu_count() or 1
    with multiprocessing.get_context("spawn").Pool(cores) as pool:
        runs = pool.map(functools.partial(peer, "zdt1", SIZE, GENERATIONS - 1), range(PEER_RUNS))
    return {
        "seconds": np.mean([step for step, _ in runs]) * (GENERATIONS - 1) * RUNS / cores,
        "hypervolume": np.median([moocore.hypervolume(f, ref=1.1) for _, f in runs]),
    }


def main() -> None:
    figures = {"jaxopt-mo": ours()}
    others = {
        "pymoo": functools.partial(peers.pymoo, distinct=True),
        "pymoo without duplicate elimination": functools.partial(peers.pymoo),
        "pygmo": functools.partial(peers.pygmo),
    }
    for name, peer in others.items():
        if not peers.installed(peer.func):
            print(f"{name}: skipped, as it is not installed")
            continue
        figures[name] = theirs(peer)
        figures[name]["ratio"] = figures[name]["seconds"] / figures["jaxopt-mo"]["seconds"]
    for name, values in figures.items():
        print(f"{name}:", ", ".join(f"{key} {value:.4g}" for key, value in values.items()))
    record("sweep", figures)


if __name__ == "__main__":
    main()

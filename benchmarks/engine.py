"""NSGA-II, ranking, the hypervolume and MOGPS beside their peers, on JAX's default device."""

import argparse
import functools
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import moocore
import numpy as np

import jaxopt_mo as mo
from benchmarks.indicators import front
from benchmarks.peers import nsga2 as peers
from benchmarks.peers.numpy_mogps import mogps
from benchmarks.timing import measure, record

Row = dict[str, Any]
REFERENCE = {"zdt1": [1.1, 7], "dtlz2": [1.1] * 3, "kursawe": [-15, 5]}
_SLOW_PEER_SECONDS = 25


def _ours(work: Callable[[], Any], count: int = 1, repeats: int = 10) -> tuple[Row, Any]:
    """Milliseconds in both precisions, and the float64 outcome."""
    with jax.enable_x64():
        (warm, compiling), outcome = measure(work, repeats), work()
    return {
        "ms": warm / count * 1e3,
        "compile_s": compiling,
        "float32_ms": measure(work, repeats)[0] / count * 1e3,
    }, outcome


def nsga2_row(name: str, size: int, generations: int) -> Row:
    """A generation's time. Only ours includes a share of the first population and of the result."""
    problem, volume = mo.problems.get(name), functools.partial(moocore.hypervolume, ref=REFERENCE[name])
    row, result = _ours(
        lambda: mo.minimize(problem, mo.NSGA2(size), max_evals=size * (generations + 1), progress=False),
        generations,
    )
    row |= {
        "work": f"NSGA-II, {name.upper()}, a generation of {size:,}",
        "peers": {},
        "hypervolume": {"ours": volume(result.f)},
    }
    with_evox = [peers.evox] if name == "dtlz2" and size <= 1000 else []  # it builds N x N matrices
    for peer in peers.installed(peers.pymoo, peers.pygmo, peers.pymoors, *with_evox):
        peer(name, 100, 2)  # its imports and caches are not timed
        seconds = peer(name, size, 1)[0]
        if seconds * generations < _SLOW_PEER_SECONDS:
            seconds, f = peer(name, size, generations)
            row["hypervolume"][peer.__name__] = volume(f)
        row["peers"][peer.__name__] = seconds * 1e3
    return row


def ranking_row(size: int, m: int, one_front: bool = False) -> Row:
    f = front(size, m) if one_front else np.random.default_rng(0).random((size, m))
    repeats, theirs = 10 if size < 10**6 else 1, []
    row, rank = _ours(lambda: mo.kernels.pareto_rank(jnp.asarray(f)), repeats=repeats)
    peer = measure(lambda: theirs.append(moocore.pareto_rank(f)), repeats)[0]
    if not np.array_equal(rank, theirs[0]):
        raise AssertionError(f"the ranks of {size} x {m} points differ from moocore's")
    work = f"Full ranking, {size:,} × {m}" + ", one front" * one_front
    return row | {"work": work, "peers": {"moocore": peer * 1e3}}


def hypervolume_row(size: int, m: int) -> Row:
    f, ref = front(size, m), np.full(m, 1.1)
    row, volume = _ours(lambda: mo.kernels.hypervolume(jnp.asarray(f), ref))
    peer = functools.partial(moocore.hypervolume, f, ref=ref)
    if not np.isclose(float(volume), peer(), rtol=1e-12, atol=0):
        raise AssertionError(f"the hypervolume of {size} x {m} points differs from moocore's")
    return row | {"work": f"Exact hypervolume, {size:,} × {m}", "peers": {"moocore": measure(peer)[0] * 1e3}}


def _kursawe(x: np.ndarray) -> np.ndarray:
    first = -10 * np.exp(-0.2 * np.sqrt(x[:, 1:] ** 2 + x[:, :-1] ** 2))
    return np.c_[first.sum(1), (abs(x) ** 0.8 + 5 * np.sin(x * x * x)).sum(1)]


def mogps_rows(evals: int = 100_000) -> Iterator[Row]:
    problem, volume = (
        mo.problems.get("kursawe"),
        functools.partial(moocore.hypervolume, ref=REFERENCE["kursawe"]),
    )
    row, result = _ours(lambda: mo.minimize(problem, mo.MOGPS(), max_evals=evals, progress=False))
    for label, tuned in (("plain NumPy", False), ("tuned NumPy", True)):
        peer = functools.partial(mogps, _kursawe, problem.lower, problem.upper, evals, tuned=tuned)
        yield row | {
            "work": f"MOGPS, Kursawe, {evals:,} evaluations",
            "peers": {label: measure(peer)[0] * 1e3},
            "hypervolume": {"ours": volume(result.f), label: volume(peer()[1])},
        }


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "nsga2": lambda: (
        nsga2_row(*case)
        for case in [
            ("zdt1", 100, 250),
            ("zdt1", 1000, 100),
            ("zdt1", 10_000, 25),
            ("dtlz2", 1000, 50),
            ("dtlz2", 10_000, 25),
        ]
    ),
    "ranking": lambda: (
        ranking_row(*case)
        for case in [(131_072, 2), (32_768, 3), (32_768, 5), (32_768, 10), (2**20, 3), (2**20, 3, True)]
    ),
    "hypervolume": lambda: (hypervolume_row(*case) for case in [(30_000, 3), (1000, 4)]),
    "mogps": mogps_rows,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    part = parser.parse_args().part
    record(part, [print(row, flush=True) or row for row in PARTS[part]()])

"""TLBO and ITLBO on 222 variables in 10,000 evaluations (Pholdee, section 2.4), on stand-in functions."""

from typing import Any

import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import Rows, repeat

RUNS = 10
FUNCTIONS = ("sphere", "rosenbrock", "rastrigin")


def shifted(name: str, n_var: int, reach: float = 0.4) -> mo.Problem:
    """A test function on its box scaled to ±1, moved by up to `reach` so that the origin is no help."""
    shift = np.random.default_rng(0).uniform(-reach, reach, n_var)
    return mo.Problem(
        _moved, -np.ones(n_var), np.ones(n_var), args=(FUNCTIONS.index(name), shift), batched=True
    )


def _moved(x: jax.Array, args: tuple[Any, Any]) -> jax.Array:
    """The function is chosen by data, so that all share one compilation."""
    plain = [mo.problems.get(name, n_var=x.shape[1]) for name in FUNCTIONS]
    branches = [lambda x, p=p: p.evaluate((p.upper + p.lower + x * (p.upper - p.lower)) / 2).f for p in plain]
    return jax.lax.switch(args[0], branches, x - args[1])


def rows(runs: int) -> Rows:
    for name in FUNCTIONS:
        for place, reach in {"shifted": 0.4, "as defined": 0.0}.items():
            problem = shifted(name, 222, reach)
            best = {kind.__name__: repeat(problem, kind(), runs, 10_000).best for kind in (mo.TLBO, mo.ITLBO)}
            yield {"function": f"{name}, {place}", **{kind: float(f.mean()) for kind, f in best.items()}}

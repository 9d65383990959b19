"""TLBO and ITLBO on 222 variables in 10,000 evaluations (Pholdee, section 2.4), on stand-in functions."""

from typing import Any

import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import Rows, repeat

RUNS = 30


def shifted(name: str, n_var: int, reach: float = 0.4) -> mo.Problem:
    """A test function moved by up to `reach` of the box's half-width, so that the origin is no help."""
    plain = mo.problems.get(name, n_var=n_var)
    shift = np.random.default_rng(0).uniform(-reach, reach, n_var) * (plain.upper - plain.lower) / 2

    def moved(x: jax.Array, shift: Any) -> jax.Array:
        return plain.evaluate(x - shift[None]).f

    return mo.Problem(moved, plain.lower, plain.upper, args=shift, batched=True)


def rows(runs: int) -> Rows:
    for name in ("sphere", "rosenbrock", "rastrigin"):
        problem = shifted(name, 222)
        for place, shift in {"shifted": problem.args, "as defined": 0 * problem.args}.items():
            moved = problem.replace(args=shift)
            best = {kind.__name__: repeat(moved, kind(), runs, 10_000).best for kind in (mo.TLBO, mo.ITLBO)}
            yield {"function": f"{name}, {place}", **{kind: float(f.mean()) for kind, f in best.items()}}

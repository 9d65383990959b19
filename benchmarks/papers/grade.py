"""Runs of GRADE that find a narrow global minimum beside a wide local one, in 200,000 evaluations."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import Rows, repeat

RUNS = 30


def two_wells(x: jax.Array) -> jax.Array:
    """A bowl with a floor of 1 that fills most of the box, and a steeper one down to 0."""
    return jnp.minimum(1 + ((x - 0.3) ** 2).sum(), 12 * ((x - 0.85) ** 2).sum())


def rows(runs: int) -> Rows:
    for n_var in (4, 8):
        problem = mo.Problem(two_wells, np.zeros(n_var), np.ones(n_var))
        found = {
            label: int(repeat(problem, mo.GRADE(ceraf=ceraf), runs, 200_000, 1e-3).reached.sum())
            for label, ceraf in {"GRADE alone": False, "with CERAF": True}.items()
        }
        yield {"variables": n_var, **found}

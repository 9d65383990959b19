"""Runs of GRADE that end in each minimum of the six-variable Hartmann function, in 500,000 evaluations."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows

RUNS = 30
GLOBAL, LOCAL = -3.32237, -3.20316
_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_STEEPNESS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x: jax.Array) -> jax.Array:
    return -(_DEPTHS * jnp.exp(-(_STEEPNESS * (x[None] - _CENTRES) ** 2).sum(1))).sum()


def rows(runs: int) -> Rows:
    problem = mo.Problem(hartmann, np.zeros(6), np.ones(6))
    for label, ceraf in {"GRADE alone": False, "with CERAF": True}.items():
        outcomes = repeat(problem, mo.GRADE(ceraf=ceraf), runs, 500_000, GLOBAL + 1e-3)
        trapped = int((abs(outcomes.best - LOCAL) < 1e-3).sum())
        yield {"algorithm": label, "global minimum": int(outcomes.reached.sum()), "local minimum": trapped}

"""Repeating a run over seeds."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import moocore
import numpy as np

import jaxopt_mo as mo


class Outcomes(NamedTuple):
    """For each run: the last objectives (N, m), the best (m,), the best point, evaluations and success."""

    f: np.ndarray
    best: np.ndarray
    x: np.ndarray
    evals: np.ndarray
    reached: np.ndarray

    def hypervolume(self, reference: Any) -> float:
        """The median over the runs."""
        return float(
            np.median([moocore.hypervolume(f[np.isfinite(f).all(1)], ref=reference) for f in self.f])
        )


def repeat(
    problem: mo.Problem, algorithm: mo.Algorithm, runs: int, max_evals: int, target: Any = None
) -> Outcomes:
    """Runs from the seeds 0, 1, ...: in one batch, or for a costly model one by one, each to its own end."""

    def once(seed: Any) -> Outcomes:
        state = mo.run(problem, algorithm, jax.random.key(seed), max_evals=max_evals, target=target)
        f = jnp.where(state.feasible[:, None], state.f, jnp.inf)
        return Outcomes(f, state.ideal, state.x[f[:, 0].argmin()], state.evals, state.reached_target)

    if problem.chunk is None:
        return jax.device_get(jax.vmap(once)(jnp.arange(runs)))
    return Outcomes(*map(np.stack, zip(*map(once, range(runs)), strict=True)))

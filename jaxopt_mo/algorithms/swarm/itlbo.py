"""Improved teaching-learning-based optimisation."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.swarm.tlbo import TLBO
from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.kernels.draws import chance, signs


class ITLBO(TLBO):
    """`TLBO` whose teaching step may be reversed and crossed with the teacher, and which may skip learning.

    Pholdee, Surrogate assisted meta-heuristics for engineering optimisation, algorithm 2.1.

    Args:
        pop_size: any number from 2.
        crossover_prob: the chance that a taught point is crossed, the paper's P_r.
        keep_prob: the chance that a crossed gene stays as it was, CR₁.
        teacher_prob: the chance that it is the teacher's, CR₂ - CR₁. The other genes take the teaching step.
        learning_prob: the chance that a learning phase follows a teaching phase, L_p.
    """

    crossover_prob: Any = 0.5
    keep_prob: Any = 0.33
    teacher_prob: Any = 0.33
    learning_prob: Any = 0.75

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("crossover_prob", "keep_prob", "teacher_prob", "learning_prob"):
            check_rate(self, name)

    def _taught(self, x: Array, teacher: Array, key: Array) -> Array:
        step_key, sign_key, crossing_key, gene_key = jax.random.split(key, 4)
        taught = x + signs(sign_key, (len(x), 1), x.dtype) * (super()._taught(x, teacher, step_key) - x)
        draw = jax.random.uniform(gene_key, x.shape, x.dtype) - jnp.asarray(self.keep_prob, x.dtype)
        crossed = jnp.where(draw < jnp.asarray(self.teacher_prob, x.dtype), teacher[None], taught)
        crossed = jnp.where(draw < 0, x, crossed)
        return jnp.where(chance(crossing_key, self.crossover_prob, (len(x), 1)), crossed, taught)

    def _skips_learning(self, key: Array) -> Array:
        return ~chance(key, self.learning_prob, ())

"""Improved teaching-learning-based optimisation."""

from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule
from jaxopt_mo.algorithms.parts.comparing import greedy
from jaxopt_mo.algorithms.swarm.tlbo import Classroom, taught
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import chance, signs
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.typing import Key, Scalar


class ITLBO(BoundsRule, Algorithm):
    """Improved teaching-learning-based optimisation, for one objective.

    It differs from `TLBO` in three ways. A teaching step may be reversed, its result may be crossed with the
    old point and the teacher, and the learning phase may be skipped. From Pholdee, Surrogate assisted
    meta-heuristics for engineering optimisation, algorithm 2.1. For n variables, a phase takes O(pop_size n)
    work.

    Args:
        pop_size: The number of points in the population, at least 2.
        crossover_prob: The probability P_r that a taught point is crossed.
        keep_prob: The probability CR₁ that a variable of a crossed point keeps its old value.
        teacher_prob: The probability CR₂ - CR₁ that it takes the teacher's value. The remaining variables
            take the teaching step.
        learning_prob: The probability L_p that a learning phase follows a teaching phase.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=100)
    crossover_prob: Scalar = 0.5
    keep_prob: Scalar = 0.33
    teacher_prob: Scalar = 0.33
    learning_prob: Scalar = 0.75

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2)
        for name in ("crossover_prob", "keep_prob", "teacher_prob", "learning_prob"):
            check_rate(self, name)

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> Classroom:
        return Classroom(context.first_population(key, self.pop_size), jnp.array(False))

    def propose_points(self, memory: Classroom, context: Context, key: Key) -> tuple[Array, None, Classroom]:
        return memory.moves(self._taught, self, context, key), None, memory

    def update_memory(self, memory: Classroom, batch: Population, context: Context, key: Key) -> Classroom:
        population = greedy(memory.population, batch)
        return Classroom(population, ~memory.teaching | ~chance(key, self.learning_prob, ()))

    def _taught(self, x: Array, teacher: Array, key: Key) -> Array:
        step_key, sign_key, crossing_key, gene_key = jax.random.split(key, 4)
        moved = x + signs(sign_key, (len(x), 1), x.dtype) * (taught(x, teacher, step_key) - x)
        draw = jax.random.uniform(gene_key, x.shape, x.dtype) - jnp.asarray(self.keep_prob, x.dtype)
        crossed = jnp.where(draw < jnp.asarray(self.teacher_prob, x.dtype), teacher[None], moved)
        crossed = jnp.where(draw < 0, x, crossed)
        return jnp.where(chance(crossing_key, self.crossover_prob, (len(x), 1)), crossed, moved)

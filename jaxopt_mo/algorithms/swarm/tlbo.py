"""Teaching-learning-based optimisation."""

from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.algorithms.parts.comparing import greedy
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import chance, partners
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key


class Classroom(Node):
    """The members, and whether the next batch is taught or learns from classmates."""

    population: Population
    teaching: Array

    def moves(
        self, teach: Callable[[Array, Array, Key], Array], rule: BoundsRule, context: Context, key: Key
    ) -> Array:
        """The next batch (N, n), with `teach(x, teacher, key)` for a teaching step."""
        teacher_key, partner_key, step_key = jax.random.split(key, 3)
        population, x = self.population, self.population.x
        partner = population[partners(partner_key, len(x), 1)[0]]
        towards = jnp.where(population.beats(partner)[:, None], x - partner.x, partner.x - x)
        learnt = x + jax.random.uniform(step_key, x.shape, x.dtype) * towards
        moved = jnp.where(self.teaching, teach(x, x[population.best_index()], teacher_key), learnt)
        return jnp.where(context.step == 0, x, brought_inside(rule, moved, x, context, key))


def taught(x: Array, teacher: Array, key: Key) -> Array:
    """Points (N, n) moved along the step from their mean, or from twice their mean, to the teacher (n,)."""
    factor_key, step_key = jax.random.split(key)
    mean = x.mean(0, keepdims=True)
    lesson = teacher[None] - jnp.where(chance(factor_key, 0.5, (len(x), 1)), mean, 2 * mean)
    return x + jax.random.uniform(step_key, x.shape, x.dtype) * lesson


class TLBO(BoundsRule, Algorithm):
    """Teaching-learning-based optimisation, for one objective (Rao, Savsani and Vakharia, 2011).

    Two phases take turns. In the teaching phase, each point moves along the step from the population's mean
    to its best member, the teacher. In the learning phase, it moves towards a random member that is better,
    or away from one that is worse. Half of the teaching steps subtract the mean twice, which biases the
    search towards the origin. For n variables, a phase takes `pop_size` evaluations and O(pop_size n) work.

    Args:
        pop_size: The number of points in the population, at least 2.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=100)

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2)

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> Classroom:
        return Classroom(context.first_population(key, self.pop_size), jnp.array(False))

    def propose_points(self, memory: Classroom, context: Context, key: Key) -> tuple[Array, None, Classroom]:
        return memory.moves(taught, self, context, key), None, memory

    def update_memory(self, memory: Classroom, batch: Population, context: Context, key: Key) -> Classroom:
        return Classroom(greedy(memory.population, batch), ~memory.teaching)

"""The sine cosine algorithm."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.algorithms.parts.comparing import not_failed
from jaxopt_mo.algorithms.parts.memories import WithBest
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import chance
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.typing import Key, Scalar


def sine_cosine_step(key: Key, x: Array, best: Array, amplitude: Array, r2: Array, r3: Array) -> Array:
    """Points (N, n) moved by Mirjalili's rule, with the angles `r2` and the weights `r3`, both (N, n)."""
    angle = jnp.where(chance(key, 0.5, x.shape), r2, r2 + np.pi / 2)
    wave = jnp.sin(angle.astype(np.float32)).astype(x.dtype)
    return x + amplitude * wave * jnp.abs(r3 * best[None] - x)


class SCA(BoundsRule, Algorithm):
    """The sine cosine algorithm, for one objective (Mirjalili, 2016).

    Every point swings about the best one, in steps that shrink to nothing as the budget runs out. The steps
    grow with the distance from the origin, so the method is precise only for variables whose best value is
    zero. `state.x` holds the members and then the best point so far. For n variables, a generation takes
    O(pop_size n) work.

    Args:
        pop_size: The number of points in the population.
        amplitude: The size a of the first steps.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=50)
    amplitude: Scalar = 2.0

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 1)
        check_rate(self, "amplitude", most=np.inf)

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> WithBest:
        first = context.first_population(key, self.pop_size)
        return WithBest(first.join(first[:1]))

    def propose_points(self, memory: WithBest, context: Context, key: Key) -> tuple[Array, None, WithBest]:
        draw_key, step_key = jax.random.split(key)
        x = memory.members.x
        amplitude = jnp.asarray(self.amplitude, x.dtype) * (1 - context.progress)
        turns, r3 = 2 * jax.random.uniform(draw_key, (2, *x.shape), x.dtype)
        moved = sine_cosine_step(step_key, x, memory.best.x[0], amplitude, np.pi * turns, r3)
        return jnp.where(context.step == 0, x, brought_inside(self, moved, x, context, key)), None, memory

    def update_memory(self, memory: WithBest, batch: Population, context: Context, key: Key) -> WithBest:
        return memory.followed_by(
            batch.where(not_failed(batch) | ~not_failed(memory.members), memory.members)
        )

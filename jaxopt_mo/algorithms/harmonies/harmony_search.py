"""Harmony search."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.algorithms.parts.comparing import best_first
from jaxopt_mo.algorithms.parts.memories import Elite, seeds_then
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import between, chance, indices
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.selection import survival_order
from jaxopt_mo.kernels.typing import Key, Scalar


class HarmonySettings(BoundsRule):
    """The settings that `HarmonySearch` describes, and that `UKFHS` has too."""

    pop_size: int | None = static(default=None)
    offspring: int | None = static(default=None)
    memory_prob: Scalar = 0.9
    pitch_prob: Scalar | None = None
    bandwidth: Scalar = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 1, optional=True)
        check_size(self, "offspring", 1, optional=True)
        check_rate(self, "memory_prob")
        check_rate(self, "pitch_prob", optional=True)
        check_rate(self, "bandwidth")


class HarmonySearch(HarmonySettings, Algorithm):
    """Harmony search, for one objective or several (Geem, Kim and Loganathan, 2001).

    The population is called the harmony memory. Each variable of a new point is either taken from a random
    member and perhaps moved a little, or drawn at random. With several objectives, members are kept by Pareto
    rank and crowding. The defaults follow Naranjo-Pérez et al., Finite-element-model updating using a hybrid
    UKF-HS algorithm, tables 2 and 5. A step takes `offspring` evaluations and one ranking.

    Args:
        pop_size: The size of the harmony memory. By default 20 for one objective and 50 for several.
        offspring: The number of new points in a step. By default 1 for one objective and 25 for several.
            Raise it to keep a GPU or several workers busy.
        memory_prob: The probability HMCR that a variable is taken from a member of the memory, and not drawn
            at random.
        pitch_prob: The probability PAR that such a variable is then moved a little. By default 0.3 for one
            objective and 0.7 for several.
        bandwidth: The longest such move, as a fraction of the variable's range.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    def starts_taken(self, context: Context) -> int:
        return self.pop_size or (20 if context.n_obj == 1 else 50)

    def init_memory(self, context: Context, key: Key) -> Elite:
        first = context.first_population(key, self.starts_taken(context))
        return Elite(first, first.x)

    def propose_points(self, memory: Elite, context: Context, key: Key) -> tuple[Array, Array, Elite]:
        count = self.offspring or (1 if context.n_obj == 1 else 25)
        children = improvised(self, memory.population.x, count, context, key)
        return *seeds_then(children, memory.seeds, context.step), memory

    def update_memory(self, memory: Elite, batch: Population, context: Context, key: Key) -> Elite:
        return memory.replace(population=remembered(memory.population, batch))


def improvised(settings: HarmonySettings, x: Array, count: int, context: Context, key: Key) -> Array:
    """New points (count, n) from those of the harmony memory (N, n)."""
    member_key, pitch_key, move_key, memory_key, fresh_key = jax.random.split(key, 5)
    shape, pitch_prob = (count, x.shape[1]), settings.pitch_prob
    if pitch_prob is None:
        pitch_prob = 0.3 if context.n_obj == 1 else 0.7
    reach = jnp.asarray(settings.bandwidth, x.dtype) * (context.upper - context.lower)
    recalled = jnp.take_along_axis(x, indices(member_key, len(x), shape), 0)
    move = between(move_key, -reach, reach, shape, x.dtype)
    pitched = recalled + jnp.where(chance(pitch_key, pitch_prob, shape), move, 0)
    fresh = between(fresh_key, context.lower, context.upper, shape, x.dtype)
    new = jnp.where(chance(memory_key, settings.memory_prob, shape), pitched, fresh)
    return brought_inside(settings, new, recalled, context, key)


def remembered(harmonies: Population, candidates: Population) -> Population:
    """The harmony memory, best first, after the candidates have contended for its places."""
    pool, keep = candidates.join(harmonies), len(harmonies.x)
    if pool.f.shape[1] == 1:
        return pool[best_first(pool)[:keep]]
    return pool[survival_order(pool.f, pool.violation, keep=keep)[0]]

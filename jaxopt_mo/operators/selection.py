"""Ways to choose parents and survivors."""

import math

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.selection import survival_order, tournament
from jaxopt_mo.kernels.sorting import lexsort, take
from jaxopt_mo.kernels.strength import strength_survivors
from jaxopt_mo.kernels.typing import Key


class Tournament(Node):
    """A `Mating` in which each parent is the best of a few random members. See `kernels.tournament`.

    Args:
        entrants: How many members compete for each place. More favour the best members more strongly.
    """

    entrants: int = static(default=2)

    def __post_init__(self) -> None:
        check_size(self, "entrants", 1)

    def __call__(self, key: Key, population: Population, pairs: int) -> Array:
        return tournament(key, len(population.x), (2, pairs), self.entrants)


class RankAndCrowding(Node):
    """The `Survival` of NSGA-II, by Pareto rank and then by crowding. See `kernels.survival_order`."""

    def __call__(self, key: Key, pool: Population, keep: int, context: Context) -> Array:
        return ranked_survivors(pool, keep, context)[0]


class Strength(Node):
    """The `Survival` of SPEA2, by `kernels.strength_fitness` and then `kernels.truncate`.

    For N points it takes O(N² log N) work.
    """

    def __call__(self, key: Key, pool: Population, keep: int, context: Context) -> Array:
        return strength_survivors(pool.f, pool.violation, keep, math.isqrt(keep))


class MeanRank(Node):
    """A `Survival` by each point's rank in each objective, averaged (Bentley and Wakefield, 1998).

    For N points and m objectives it takes O(m N log N) work.
    """

    def __call__(self, key: Key, pool: Population, keep: int, context: Context) -> Array:
        return lexsort([pool.violation, jax.vmap(_doubled_rank)(pool.f.T).sum(0)])[:keep]


def ranked_survivors(pool: Population, keep: int, context: Context) -> tuple[Array, Array]:
    """The rows (keep,) that `RankAndCrowding` chooses, and their Pareto ranks."""
    return survival_order(pool.f, pool.violation if context.constrained else None, keep=keep)


def _doubled_rank(values: Array) -> Array:
    """Equal values share the mean of their places, which is whole when doubled."""
    ordered = take(values, lexsort([values]))
    return jnp.searchsorted(ordered, values, "left") + jnp.searchsorted(ordered, values, "right")

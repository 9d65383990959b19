"""The loop of the algorithms that keep the best of parents and offspring together."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static


class Elite(Node):
    """A population ordered best first, and the points (N, n) that it starts from."""

    population: Population
    seeds: Array


def seeds_then(children: Array, seeds: Array, turn: Array) -> tuple[Array, Array]:
    """The batch (B, n) of one turn and its valid rows (B,): the seeds in turns of B, then the children.

    Batches keep one size, so a population that is larger than its offspring takes several turns to fill.
    """
    rows = jnp.minimum(turn, len(seeds)) * len(children) + jnp.arange(len(children))
    seeding = rows[0] < len(seeds)
    batch = jnp.where(seeding, seeds[jnp.minimum(rows, len(seeds) - 1)], children)
    return batch, ~seeding | (rows < len(seeds))


class Elitist(Algorithm):
    """A subclass writes `_children` and `_survivors`."""

    pop_size: Any = static(default=100)

    def _size(self, n_obj: int) -> int:
        """The population's size."""
        return int(self.pop_size)

    def _children(self, x: Array, context: Context, key: Array) -> Array:
        """New points (B, n) from a population's (N, n), which are ordered best first."""
        raise NotImplementedError

    def _survivors(self, pool: Population) -> Array:
        """The best `pop_size` rows, best first."""
        raise NotImplementedError

    def init_memory(self, context: Context, key: Array) -> Any:
        first = context.first_population(key, self._size(context.n_obj))
        return Elite(first, first.x)

    def propose_points(self, memory: Any, context: Context, key: Array) -> tuple[Array, Array, Any]:
        children = self._children(memory.population.x, context, key)
        return *seeds_then(children, memory.seeds, context.step), memory

    def update_memory(self, memory: Any, batch: Population, context: Context, key: Array) -> Any:
        pool = batch.join(memory.population)
        return memory.replace(population=pool[self._survivors(pool)])

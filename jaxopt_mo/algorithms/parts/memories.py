"""The simplest memories of an algorithm."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.comparing import best_of, greedy
from jaxopt_mo.core.population import Population
from jaxopt_mo.kernels.pytree import Node


class Generation(Node):
    """The memory of an algorithm that needs nothing but its population."""

    population: Population


class WithBest(Node):
    """The memory of an algorithm whose members may lose the best point, which is kept as a last row."""

    population: Population

    @property
    def members(self) -> Population:
        return self.population[:-1]

    @property
    def best(self) -> Population:
        return self.population[-1:]

    def followed_by(self, members: Population) -> Self:
        """The memory with new members."""
        return self.replace(population=members.join(greedy(self.best, best_of(members))))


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

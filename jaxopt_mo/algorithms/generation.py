"""Steps that the population-based algorithms share."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.population import Population
from jaxopt_mo.algorithms.state import Context
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.sorting import lexsort


class Generation(Node):
    """The memory of an algorithm that needs nothing but its population."""

    population: Population


class WithBest(Node):
    """The memory of an algorithm whose members may lose the best point, which is kept as a last row."""

    members: Population
    best: Population

    @property
    def population(self) -> Population:
        return self.members.join(self.best)

    def followed_by(self, members: Population) -> Self:
        """The memory with new members."""
        return self.replace(members=members, best=greedy(self.best, best_of(members)))


def clipped(x: Array, context: Context) -> Array:
    """Points (N, n) moved onto the bounds that they cross."""
    return jnp.clip(x, context.lower[None], context.upper[None])


def best_first(population: Population) -> Array:
    """The order (N,) by violation, then by the one objective. Earlier rows win ties."""
    return lexsort([population.violation, population.f[:, 0]])


def best_of(population: Population) -> Population:
    """The best row, as a population of one."""
    return population[population.best_index()[None]]


def greedy(parents: Population, children: Population) -> Population:
    """Each parent, or its child if that is no worse: a failed parent gives way, and plateaus are crossed."""
    return parents.where(parents.beats(children), children)


def not_failed(population: Population) -> Array:
    """Which rows (N,) have objectives."""
    return jnp.isfinite(population.f).all(-1)


def in_unit_box(x: Array, context: Context) -> Array:
    """Points (N, n) with each variable scaled to run from 0 to 1."""
    span = context.upper - context.lower
    return (x - context.lower[None]) / jnp.where(span > 0, span, 1)[None]


def from_unit_box(unit: Array, context: Context) -> Array:
    """The inverse of `in_unit_box`."""
    return context.lower[None] + unit * (context.upper - context.lower)[None]

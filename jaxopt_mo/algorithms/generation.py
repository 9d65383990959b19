"""Steps that the population-based algorithms share."""

from typing import Self

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.sorting import lexsort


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


def to_unit_box(context: Context, x: Array) -> Array:
    """Search coordinates (N, n) scaled to [0, 1]."""
    span = context.upper - context.lower
    return ((x - context.lower[None]) / jnp.where(span > 0, span, 1)[None]).clip(0, 1)


def from_unit_box(context: Context, z: Array) -> Array:
    """The inverse of `to_unit_box`; 0 and 1 give the bounds exactly."""
    return (1 - z) * context.lower[None] + z * context.upper[None]


def misses(batch: Population, context: Context) -> Array:
    """Weighted residuals (..., p) in the units of the least weighted output; NaN for a failed row.

    Settings in these units, such as Hz, do not depend on a factor that all the weights share.
    """
    assert context.measured is not None
    residuals = context.measured.residuals(batch.outputs)
    if context.measured.weights is not None:
        weights = jnp.abs(jnp.asarray(context.measured.weights, residuals.dtype))
        residuals /= jnp.where(weights > 0, weights, jnp.inf).min()
    return jnp.where(not_failed(batch)[..., None], residuals, jnp.nan)

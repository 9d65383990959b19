"""Comparing evaluated points with each other, and with the measured values."""

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.sorting import lexsort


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


def misses(batch: Population, context: Context) -> Array:
    """Weighted residuals (..., p) in the units of the least weighted output; NaN for a failed row.

    Settings in these units, such as Hz, do not depend on a factor that all the weights share.
    """
    assert context.measured is not None and batch.outputs is not None
    residuals = context.measured.residuals(batch.outputs)
    if context.measured.weights is not None:
        weights = jnp.abs(jnp.asarray(context.measured.weights, residuals.dtype))
        residuals /= jnp.where(weights > 0, weights, jnp.inf).min()
    return jnp.where(not_failed(batch)[..., None], residuals, jnp.nan)

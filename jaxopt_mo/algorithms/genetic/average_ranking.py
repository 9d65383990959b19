"""The average ranking method."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.genewise_settings import Genetic
from jaxopt_mo.core.population import Population
from jaxopt_mo.kernels.sorting import lexsort, take


class AverageRanking(Genetic):
    """A genetic algorithm whose fitness is a point's mean rank over the objectives.

    Bentley and Wakefield (1998), as in Vitingerová, Evolutionary algorithms for multi-objective parameter
    estimation, section 3.3.2. It ignores the objectives' scales and suits objectives that can all be small
    at once. It gathers on a part of a front, and may lose non-dominated points. A generation is
    O(m N log N) work. The settings are those of `SPEA2`.
    """

    def _survivors(self, pool: Population) -> Array:
        return lexsort([pool.violation, jax.vmap(_doubled_rank)(pool.f.T).sum(0)])[: self.pop_size]


def _doubled_rank(values: Array) -> Array:
    """Equal values share the mean of their places, which is whole when doubled."""
    ordered = take(values, lexsort([values]))
    return jnp.searchsorted(ordered, values, "left") + jnp.searchsorted(ordered, values, "right")

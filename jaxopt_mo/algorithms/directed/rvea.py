"""RVEA."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.directed.niched import Niched
from jaxopt_mo.algorithms.directed.settings import unit_directions
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.directions import nearest_neighbours
from jaxopt_mo.kernels.draws import indices
from jaxopt_mo.kernels.niching import AXIS_COSINE, along_and_across, niches_of, places_in_niche
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.kernels.sorting import lexsort, narrowed, take
from jaxopt_mo.kernels.typing import Key, Scalar

#: Smaller angles, as shares of that to the next direction, count alike. Or a point that is a hair nearer to
#: its direction would replace one that is several per cent nearer to the front.
_NEAR_ENOUGH = 0.05
#: The share of the penalty that an axis has from the start. It holds the ends, where the scale is measured.
_LEAST_ON_AN_AXIS = 0.25


class RVEA(Niched):
    """The reference vector guided evolutionary algorithm (Cheng, Jin, Olhofer and Sendhoff, 2016).

    Each direction keeps its point nearest to the ideal, with a penalty on the angle that grows as the budget
    is used: first it converges, then it spreads. So give it the `max_evals` that you mean to spend. The
    runners-up fill the rest of the population. The cost and the other settings are those of `NSGA3`.

    Args:
        alpha: the penalty grows with this power of the share of the budget that is used.
    """

    _: dataclasses.KW_ONLY
    alpha: Scalar = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rate(self, "alpha", most=math.inf)

    def mate(self, key: Key, population: Population, pairs: int) -> Array:
        """The first parent is the earlier of two rows, or the runners-up would slow the search down."""
        first_key, second_key = jax.random.split(key)
        first = indices(first_key, len(population.x), (2, pairs)).min(0)
        return super().mate(second_key, population, pairs).at[0].set(first)

    def select(
        self, pool: Population, z: Array, directions: Array, context: Context, key: Key
    ) -> tuple[Array, Array]:
        niche, m = niches_of(z, directions, pool.violation == 0), context.n_obj
        own = take(directions, niche)
        along, across = along_and_across(z, own)
        gap = take(jnp.asarray(_least_angles(unit_directions(self, m)), z.dtype), niche)
        length, angle = jnp.hypot(along, across), jnp.maximum(jnp.arctan2(across, along) / gap, _NEAR_ENOUGH)
        growth = context.progress ** jnp.asarray(self.alpha, z.dtype)
        growth = jnp.where(own.max(1) >= AXIS_COSINE, jnp.maximum(growth, _LEAST_ON_AN_AXIS), growth)
        distance = length * (1 + (m if m > 2 else 1) * growth * angle)
        places = places_in_niche(niche, len(directions), [pool.violation, distance])
        rows = lexsort([pool.violation, narrowed(places, len(z)), length])[: self.pop_size]
        kept = pool[rows]
        return rows, (take(places, rows) == 0) & (pareto_rank(kept.f, kept.violation, enough=1) == 0)


def _least_angles(directions: np.ndarray) -> np.ndarray:
    """From each unit vector (R, m) to its nearest neighbour."""
    return 2 * np.arcsin(nearest_neighbours(directions, 2)[0][:, 1].clip(1e-9, 2) / 2)

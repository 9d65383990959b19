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

    It suits many objectives. Reference directions are rays from the ideal point, where every objective has
    its best value. Each point belongs to the nearest direction, and each direction keeps the point that is
    nearest to the ideal, with a penalty on the angle between them. The penalty grows as the budget is used,
    so the population first converges and then spreads. Give it the `max_evals` that you mean to spend.

    The runners-up fill the rest of the population. If a direction has no point, one of them is kept for being
    nearest to it, which draws the search there. The cost is that of `NSGA3`.

    Args:
        pop_size: The number of points in the population, at least 2. By default one for each given direction,
            or 100 if none are given.
        directions: How many evenly spread `kernels.reference_directions` to use, or your own (R, m), none
            negative. By default there is one for each member, up to 1,000. Changing them compiles a new
            program.
        normalize: Whether to divide each objective by its range over the front, so that the direction (1, 1)
            leads to the front's middle whatever the units. The axes are then added to your directions if they
            are missing, because they find that range. If False, directions are in the objectives' own units.
        alpha: The penalty grows as this power of the fraction of the budget that is used.
        crossover_prob: The probability that a pair of parents is crossed.
        crossover_eta: The distribution index of simulated binary crossover. A larger one keeps children
            nearer to their parents.
        mutation_prob: The probability that a variable mutates. By default 0.6 / n, for n variables.
        mutation_eta: The distribution index of polynomial mutation. A larger one makes smaller moves.
        crossover: "sbx", "uniform" or "genewise", which use the rates given here, or an
            `operators.Crossover`, which brings its own.
        mutation: "polynomial", which uses the rates given here, or an `operators.Mutation`, which brings its
            own.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    _: dataclasses.KW_ONLY
    alpha: Scalar = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rate(self, "alpha", most=math.inf)

    def mate(self, key: Key, population: Population, pairs: int) -> Array:
        # The first parent is the earlier of two rows, or the runners-up would slow the search down.
        first_key, second_key = jax.random.split(key)
        first = indices(first_key, len(population.x), (2, pairs)).min(0)
        return super().mate(second_key, population, pairs).at[0].set(first)

    def select(
        self, pool: Population, z: Array, directions: Array, context: Context, key: Key
    ) -> tuple[Array, Array]:
        niche, m = niches_of(z, directions, pool.violation == 0), context.n_obj
        gaps = jnp.asarray(_least_angles(unit_directions(self, m)), z.dtype)
        length, distance = self._distances(z, take(directions, niche), take(gaps, niche), context)
        places = places_in_niche(niche, len(directions), [pool.violation, distance])

        # Nothing else draws a point to an empty niche, which could stay empty to the end of the run. So the
        # runner-up that suits the first empty direction best, the scout, comes before the other runners-up.
        sizes = jnp.zeros(len(directions), np.int32).at[niche].add(1)
        empty, may_scout = sizes.argmin()[None], (places > 0) & (pool.violation == 0) & (sizes.min() == 0)
        _, to_empty = self._distances(z, directions[empty], gaps[empty], context)
        is_scout = may_scout & (jnp.arange(len(z)) == jnp.where(may_scout, to_empty, jnp.inf).argmin())
        turns = jnp.where(is_scout, 1, places + (places > 0).astype(places.dtype))

        rows = lexsort([pool.violation, narrowed(turns, len(z)), length])[: self.pop_size]
        kept = pool[rows]
        return rows, (take(places, rows) == 0) & (pareto_rank(kept.f, kept.violation, enough=1) == 0)

    def _distances(self, z: Array, directions: Array, gaps: Array, context: Context) -> tuple[Array, Array]:
        """Points' distances (N,) from the ideal, plain and with the penalty on the angle to their directions.

        The directions (N, m), and the angles (N,) from those to their neighbours, may also be a single row.
        """
        m, (along, across) = context.n_obj, along_and_across(z, directions)
        length, angle = jnp.hypot(along, across), jnp.maximum(jnp.arctan2(across, along) / gaps, _NEAR_ENOUGH)
        growth = context.progress ** jnp.asarray(self.alpha, z.dtype)
        growth = jnp.where(directions.max(1) >= AXIS_COSINE, jnp.maximum(growth, _LEAST_ON_AN_AXIS), growth)
        return length, length * (1 + (m if m > 2 else 1) * growth * angle)


def _least_angles(directions: np.ndarray) -> np.ndarray:
    """From each unit vector (R, m) to its nearest neighbour."""
    return 2 * np.arcsin(nearest_neighbours(directions, 2)[0][:, 1].clip(1e-9, 2) / 2)

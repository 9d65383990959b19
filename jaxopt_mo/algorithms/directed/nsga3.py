"""NSGA-III."""

import dataclasses
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.directed.niched import Niched
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.niching import first_in_niche, niches_of, penalised_distance, places_in_niche
from jaxopt_mo.kernels.ranking import sorted_fronts
from jaxopt_mo.kernels.sorting import lexsort, narrowed, take
from jaxopt_mo.kernels.typing import Key, Scalar


class NSGA3(Niched):
    """NSGA-III, for four or more objectives in any units (Deb and Jain, 2014).

    Points are ranked by Pareto dominance, as in `NSGA2`. The places left for the last front are shared evenly
    among reference directions, which are rays from the ideal point, where every objective has its best value.
    For N points, m objectives and R directions, a generation takes N evaluations, one `kernels.pareto_rank`
    and O(m N R) further work, in O(m (N + R)) memory.

    Args:
        pop_size: The number of points in the population, at least 2. By default one for each given direction,
            or 100 if none are given.
        directions: How many evenly spread `kernels.reference_directions` to use, or your own (R, m), none
            negative. By default there is one for each member, up to 1,000. Changing them compiles a new
            program.
        normalize: Whether to divide each objective by its range over the front, so that the direction (1, 1)
            leads to the front's middle whatever the units. The axes are then added to your directions if they
            are missing, because they find that range. If False, directions are in the objectives' own units.
        penalty: How much a point's distance from its direction counts, compared with its distance along it. A
            large value gives the paper's rule, which converges more slowly.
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
    penalty: Scalar = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rate(self, "penalty", most=math.inf)

    def select(
        self, pool: Population, z: Array, directions: Array, context: Context, key: Key
    ) -> tuple[Array, Array]:
        size, violation = len(z), pool.violation if context.constrained else None
        order, rank, repeat, _ = sorted_fronts(pool.f, violation, self.pop_size)
        # Copies of a point come last in their front.
        standing = narrowed(2 * jnp.minimum(rank, size) + repeat.astype(np.int32), 2 * size + 1)
        z = take(z, order)
        niche = niches_of(z, directions, rank == 0)
        distance = penalised_distance(z, take(directions, niche), self.penalty)
        leads = first_in_niche(niche, len(directions), [standing, distance])
        # A niche gives its leader first and then random members, and niches of one count take random turns.
        member_lot, turn_lot = jax.random.bits(key, (2, size), np.uint16)
        places = places_in_niche(niche, len(directions), [standing, jnp.where(leads, 0, member_lot | 1)])
        best = lexsort([standing, narrowed(places, size), turn_lot])[: self.pop_size]
        return take(order, best), take(leads & (rank == 0), best)

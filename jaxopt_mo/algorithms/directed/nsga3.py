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
    """Non-dominated sorting, with the last front shared among reference directions (Deb and Jain, 2014).

    For four or more objectives, in any units. A generation is `pop_size` evaluations, one
    `kernels.pareto_rank` and O(m N R) work for R directions, in O(m (N + R)) memory.

    Args:
        pop_size: any number from 2; by default one for each of the given directions, or 100.
        directions: how many `kernels.reference_directions` to use, or your own (R, m), none negative. By
            default one for each member, up to 1,000. They are part of the compiled program, like a size.
        normalize: measure each objective in the front's range, so that (1, 1) leads to the middle. The axes
            are then added to directions that lack them, since they find that range. If False, the directions
            are in the objectives' own units. Either way they start at the ideal point.
        penalty: how much a point's distance from its direction counts beside that from the ideal point.
            A large one gives the paper's rule, which converges more slowly.
        crossover_prob, crossover_eta, mutation_eta, crossover, mutation, sampling, at_bounds: as for `NSGA2`.
        mutation_prob: the chance that a gene mutates; by default 0.6 over the number of variables.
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

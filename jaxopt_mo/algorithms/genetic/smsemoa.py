"""SMS-EMOA."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule
from jaxopt_mo.algorithms.parts.evolution import Evolution, Preset, evolution_of
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.contributions import MOST_POINTS, thin_by_hypervolume
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.ranking import sorted_fronts
from jaxopt_mo.kernels.sorting import lexsort, narrowed, take
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.operators.fields import check_operator_rates, operator_field
from jaxopt_mo.operators.interfaces import Crossover, Mutation, Sampling
from jaxopt_mo.problems.problem import Problem

#: The reference point, where a front runs from 0 to 1: far enough to keep the ends, and not to crowd them.
_REFERENCE = 2.0


class SMSEMOA(BoundsRule, Preset):
    """SMS-EMOA, which spreads a front by its hypervolume (Beume, Naujoks and Emmerich, 2007).

    It takes up to three objectives, in any units and with a front of any shape. Points are ranked by Pareto
    dominance. From the last front that has places, the point that adds the least hypervolume is removed again
    and again until the rest fit. For N points, a generation takes about log N rounds of O(N log N) work, in
    O(N) memory. With three objectives an accelerator does up to O(N²) work a round, in parallel.

    Args:
        pop_size: The number of points in the population, from 2 to 23,000.
        offspring: The number of children in a generation. By default `pop_size`. The paper has 1, which runs
            more slowly.
        crossover_prob: The probability that a pair of parents is crossed.
        crossover_eta: The distribution index of simulated binary crossover. A larger one keeps children
            nearer to their parents.
        mutation_prob: The probability that a variable mutates. By default 1 / n, for n variables.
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

    pop_size: int = static(default=100)
    offspring: int | None = static(default=None)
    _: dataclasses.KW_ONLY
    crossover_prob: Scalar | None = 0.9
    crossover_eta: Scalar | None = 15.0
    mutation_prob: Scalar | None = None
    mutation_eta: Scalar | None = 20.0
    crossover: Crossover | str = operator_field("sbx")
    mutation: Mutation | str = operator_field("polynomial")
    sampling: Sampling | str = operator_field("latin_hypercube")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2, MOST_POINTS // 2)
        check_size(self, "offspring", 1, MOST_POINTS // 2, optional=True)
        check_operator_rates(self)

    def check_problem(self, problem: Problem) -> None:
        super().check_problem(problem)
        if problem.n_obj > 3:
            raise ValueError(
                f"SMSEMOA takes up to three objectives, but the problem has {problem.n_obj}; use NSGA3"
            )

    def evolution(self, context: Context) -> Evolution:
        return evolution_of(self, self.offspring, _by_hypervolume)


def _by_hypervolume(key: Key, pool: Population, keep: int, context: Context) -> Array:
    size = len(pool.f)
    order, rank, spare, columns = sorted_fronts(pool.f, pool.violation if context.constrained else None, keep)
    rank = narrowed(jnp.minimum(rank, size), size)
    if context.n_obj > 1:
        f, last = jnp.stack(columns, axis=1), take(rank, lexsort([rank])[keep - 1])
        front = (rank == last) & ~spare & jnp.isfinite(f).all(1)
        room = keep - (rank < last).sum(dtype=np.int32)
        reference = jnp.full(context.n_obj, _REFERENCE, f.dtype)
        spare |= front & ~thin_by_hypervolume(_in_its_range(f, front), front, room, reference)
    lot = jax.random.bits(key, (size,), np.uint16)  # or the tournaments would favour one end of a front
    return take(order, lexsort([rank, spare, lot])[:keep])


def _in_its_range(f: Array, front: Array) -> Array:
    low, high = (jnp.where(front[:, None], f, jnp.inf).min(0), jnp.where(front[:, None], f, -jnp.inf).max(0))
    return (f - low[None]) / jnp.where(high > low, high - low, 1)[None]

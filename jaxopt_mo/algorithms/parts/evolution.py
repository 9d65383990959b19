"""The genetic loop, put together from operators."""

import abc

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.algorithms.parts.memories import Elite, seeds_then
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key
from jaxopt_mo.operators import guarded
from jaxopt_mo.operators.fields import operator_field, operator_of
from jaxopt_mo.operators.interfaces import Crossover, Mating, Mutation, Sampling, Survival
from jaxopt_mo.operators.sampling import LatinHypercube
from jaxopt_mo.operators.selection import RankAndCrowding, Tournament
from jaxopt_mo.operators.variation import SBX, PolynomialMutation


class Evolution(BoundsRule, Algorithm):
    """A genetic algorithm put together from five operators. With the default ones it is NSGA-II.

    In each generation parents are chosen, crossed and mutated, and then compete with their children for
    survival. Each operator may be a name, an object of `mo.operators`, or a function that is called like one.
    An algorithm with a memory of its own can use `first_population`, `children` and `survivors` on their own.

    Args:
        pop_size: The number of points in the population, at least 2.
        offspring: The number of children in a generation. By default `pop_size`.
        mating: How parents are chosen. "tournament" or an `operators.Mating`.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        crossover: "sbx", "uniform", "genewise" or an `operators.Crossover`.
        mutation: "polynomial" or an `operators.Mutation`.
        survival: Who lives on. "rank_and_crowding", "strength", "mean_rank" or an `operators.Survival`.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=100)
    offspring: int | None = static(default=None)
    sampling: Sampling | str = operator_field(LatinHypercube())
    mating: Mating | str = operator_field(Tournament())
    crossover: Crossover | str = operator_field(SBX())
    mutation: Mutation | str = operator_field(PolynomialMutation())
    survival: Survival | str = operator_field(RankAndCrowding())

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2)
        check_size(self, "offspring", 1, optional=True)

    def first_population(self, context: Context, key: Key) -> Population:
        """Return `pop_size` unevaluated points, which are the user's starting points and then the sampling's.

        Args:
            context: The problem's bounds and the run's progress.
            key: A random key.
        """
        sampling, given = operator_of(self, "sampling"), 0 if context.start is None else len(context.start)
        if type(sampling) is not LatinHypercube:  # with which `context` fills up by itself
            x = guarded.sampled(sampling, key, self.pop_size, context)[given:]
            context = context.replace(start=x if context.start is None else jnp.vstack([context.start, x]))
        return context.first_population(key, self.pop_size)

    def children(self, population: Population, context: Context, key: Key) -> Array:
        """Return new points (offspring, n) within the bounds, made by mating, crossover and mutation.

        Args:
            population: The possible parents, ordered best first.
            context: The problem's bounds and the run's progress.
            key: A random key.
        """
        mating_key, crossover_key, mutation_key = jax.random.split(key, 3)
        count = self.offspring or self.pop_size
        parents = guarded.mated(operator_of(self, "mating"), mating_key, population, (count + 1) // 2)
        x = guarded.varied("crossover", operator_of(self, "crossover"), crossover_key, parents, context)
        x, parents = (pairs.reshape(-1, x.shape[-1])[:count] for pairs in (x, parents))
        x = guarded.varied("mutation", operator_of(self, "mutation"), mutation_key, x, context)
        return x if self.at_bounds == "clip" else brought_inside(self, x, parents, context, key)

    def survivors(self, pool: Population, context: Context, key: Key) -> Population:
        """Return the `pop_size` points that live on, best first.

        Args:
            pool: The evaluated children, followed by the parents.
            context: The problem's bounds and the run's progress.
            key: A random key.
        """
        rows = operator_of(self, "survival")(key, pool, self.pop_size, context)
        return pool[guarded.checked_rows("survival", rows, (self.pop_size,))]

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> Elite:
        first = self.first_population(context, key)
        return Elite(first, first.x)

    def propose_points(self, memory: Elite, context: Context, key: Key) -> tuple[Array, Array, Elite]:
        return *seeds_then(self.children(memory.population, context, key), memory.seeds, context.step), memory

    def update_memory(self, memory: Elite, batch: Population, context: Context, key: Key) -> Elite:
        return memory.replace(population=self.survivors(batch.join(memory.population), context, key))


def evolution_of(owner: Node, offspring: int | None = None, survival: Survival | None = None) -> Evolution:
    """The `Evolution` with an algorithm's settings `pop_size`, `sampling`, `crossover` and `mutation`.

    It takes `at_bounds` too, if the algorithm has that.
    """
    return Evolution(
        vars(owner)["pop_size"],
        offspring,
        sampling=operator_of(owner, "sampling"),
        crossover=operator_of(owner, "crossover"),
        mutation=operator_of(owner, "mutation"),
        survival=survival or RankAndCrowding(),
        at_bounds=getattr(owner, "at_bounds", "clip"),
    )


class Preset(Algorithm):
    """The base class of an algorithm that is an `Evolution` under a name and with settings of its own.

    A subclass declares its settings as fields, and writes only the method `evolution`.
    """

    @abc.abstractmethod
    def evolution(self, context: Context) -> Evolution:
        """Return the `Evolution` that these settings stand for.

        Args:
            context: The problem's bounds and sizes, on which the operators may depend.
        """

    def starts_taken(self, context: Context) -> int:
        return self.evolution(context).starts_taken(context)

    def init_memory(self, context: Context, key: Key) -> Elite:
        return self.evolution(context).init_memory(context, key)

    def propose_points(self, memory: Elite, context: Context, key: Key) -> tuple[Array, Array, Elite]:
        return self.evolution(context).propose_points(memory, context, key)

    def update_memory(self, memory: Elite, batch: Population, context: Context, key: Key) -> Elite:
        return self.evolution(context).update_memory(memory, batch, context, key)

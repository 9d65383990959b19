"""Two populations for fronts that constraints cut apart."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule
from jaxopt_mo.algorithms.parts.comparing import not_failed
from jaxopt_mo.algorithms.parts.evolution import Evolution, evolution_of
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key
from jaxopt_mo.operators.fields import operator_field, operator_of
from jaxopt_mo.operators.interfaces import Crossover, Mutation, Sampling, Survival


class _Memory(Node):
    """The population that keeps to the constraints, and the one that ignores them; each best first."""

    population: Population
    scouts: Population


class CCMO(BoundsRule, Algorithm):
    """A genetic algorithm with two populations, for fronts that constraints cut apart or hide.

    One population ranks feasible points first, as `NSGA2` does. The other ignores the constraints, so it
    crosses infeasible regions and stays spread out. Each breeds half of the children, and both choose their
    survivors from all of them. From Tian et al., A coevolutionary framework for constrained multiobjective
    optimization problems (2021). A generation takes `pop_size` evaluations and two rankings.

    The second population needs the objectives of infeasible points. A costly model is normally spared such
    points, so give its problem `handling="epsilon"`.

    Args:
        pop_size: The number of points in each population, at least 2.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        crossover: "sbx", "uniform", "genewise" or an `operators.Crossover`.
        mutation: "polynomial" or an `operators.Mutation`.
        survival: Who lives on. "rank_and_crowding", "strength", "mean_rank" or an `operators.Survival`.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=100)
    sampling: Sampling | str = operator_field("latin_hypercube")
    crossover: Crossover | str = operator_field("sbx")
    mutation: Mutation | str = operator_field("polynomial")
    survival: Survival | str = operator_field("rank_and_crowding")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2)

    def _evolution(self, offspring: int | None = None) -> Evolution:
        return evolution_of(self, offspring, operator_of(self, "survival"))

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = self._evolution().first_population(context, key)
        return _Memory(first, first)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        own_key, scouts_key = jax.random.split(key)
        half = self.pop_size // 2
        own = self._evolution(self.pop_size - half).children(memory.population, context, own_key)
        scouting = self._evolution(half).children(memory.scouts, context, scouts_key)
        return jnp.where(context.step == 0, memory.population.x, jnp.vstack([own, scouting])), None, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        survivors = self._evolution().survivors
        heedless = batch.replace(violation=jnp.where(not_failed(batch), 0, batch.violation))
        return _Memory(
            survivors(batch.join(memory.population), context, key),
            survivors(heedless.join(memory.scouts), context, key),
        )

"""The generation of NSGA-III and RVEA, which differ in who mates and who survives."""

import abc

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.directed.frame import Frame
from jaxopt_mo.algorithms.directed.settings import DirectedSettings, unit_directions
from jaxopt_mo.algorithms.parts.evolution import Evolution, evolution_of
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import indices
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.typing import Key


class Niches(Node):
    """The population, the frame in which its objectives are seen, and unit directions (R, m)."""

    population: Population
    frame: Frame
    directions: Array


class Niched(DirectedSettings, Algorithm):
    """Survivors that are shared among the directions. A subclass writes `select`."""

    @abc.abstractmethod
    def select(
        self, pool: Population, z: Array, directions: Array, context: Context, key: Key
    ) -> tuple[Array, Array]:
        """The rows (pop_size,) that live on, and which of them are non-dominated and lead their niche.

        `z` (2 pop_size, m) are the pool's normalised objectives.
        """

    def mate(self, key: Key, population: Population, pairs: int) -> Array:
        """Rows (2, pairs) from tournaments that only the constraints decide, which keeps the spread."""
        one, other = indices(key, len(population.x), (2, 2, pairs))
        return jnp.where(take(population.violation, other) < take(population.violation, one), other, one)

    def _evolution(self, context: Context) -> Evolution:
        """With many objectives a mutated child rarely survives, so by default there are fewer."""
        prob = 0.6 / len(context.lower) if self.mutation_prob is None else self.mutation_prob
        return evolution_of(self.replace(mutation_prob=prob)).replace(mating=self.mate)

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> Niches:
        return Niches(
            self._evolution(context).first_population(context, key),
            Frame.blank(context, normalize=self.normalize),
            jnp.asarray(unit_directions(self, context.n_obj), context.lower.dtype),
        )

    def propose_points(self, memory: Niches, context: Context, key: Key) -> tuple[Array, None, Niches]:
        children = self._evolution(context).children(memory.population, context, key)
        return jnp.where(context.step == 0, memory.population.x, children), None, memory

    def update_memory(self, memory: Niches, batch: Population, context: Context, key: Key) -> Niches:
        pool, frame = batch.join(memory.population), memory.frame.having_seen(batch)
        rows, leads = self.select(pool, frame.normalized(pool), memory.directions, context, key)
        population = batch.pick(memory.population, rows)
        return memory.replace(population=population, frame=frame.fitted_to(population, leads))

"""The loop of the algorithms that learn a distribution of bit strings."""

from typing import Any, ClassVar

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.comparing import best_first
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.bits import MOST_BITS, decode_bits, encode_bits
from jaxopt_mo.kernels.draws import chance
from jaxopt_mo.kernels.pytree import Node, static


class Strings(Node):
    """The best samples so far, best first, as points and as strings; the last sample; and the model."""

    population: Population
    elite: Population
    sample: Array
    model: Any


class Binary(Algorithm):
    """A subclass writes `_learn`, and `_first_model` and `_sample` unless its bits are independent.

    Populations whose `x` are the strings (N, n bits) are what a subclass sees.
    """

    pop_size: int = static(default=100)
    bits: int = static(default=5)

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 1)
        check_size(self, "bits", 1, MOST_BITS)

    def _first_model(self, first: Population, dtype: Any) -> Any:
        return jnp.full(first.x.shape[1], 0.5, dtype)

    def _sample(self, model: Any, elite: Population, key: Array) -> Array:
        return chance(key, model, elite.x.shape)

    def _learn(self, model: Any, batch: Population, elite: Population, key: Array) -> Any:
        """The model after a batch. `elite` holds the best `pop_size` samples so far, best first."""
        raise NotImplementedError

    def init_memory(self, context: Context, key: Array) -> Strings:
        first = context.first_population(key, self.pop_size)
        strings = first.replace(x=encode_bits(first.x, context.lower, context.upper, self.bits))
        return Strings(first, strings, strings.x, self._first_model(strings, first.x.dtype))

    def propose_points(self, memory: Strings, context: Context, key: Array) -> tuple[Array, None, Strings]:
        sample = jnp.where(context.step == 0, memory.sample, self._sample(memory.model, memory.elite, key))
        return decode_bits(sample, context.lower, context.upper), None, memory.replace(sample=sample)

    def update_memory(self, memory: Strings, batch: Population, context: Context, key: Array) -> Strings:
        pool, strings = batch.join(memory.population), batch.replace(x=memory.sample)
        best = best_first(pool)[: self.pop_size]
        elite = strings.join(memory.elite)[best]
        return Strings(pool[best], elite, memory.sample, self._learn(memory.model, strings, elite, key))

"""Population-based incremental learning."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.bit_strings import Binary
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.kernels.draws import chance
from jaxopt_mo.kernels.typing import Key, Scalar


class PBIL(Binary[Array]):
    """Population-based incremental learning, for one objective (Baluja, 1994).

    Points are coded as strings of bits. Each bit is drawn with its own probability, which moves towards the
    best string of every generation. The defaults are those of Pholdee, Surrogate assisted meta-heuristics for
    engineering optimisation, section 4.3. For n variables, a generation takes O(pop_size n bits) work.

    Args:
        pop_size: The number of bit strings that are drawn and evaluated in a generation.
        bits: The number of bits for each variable, which then takes `2 ** bits` evenly spaced values from
            bound to bound. The default of 5 is the source's, and is coarse. If the variables are bits
            themselves, give 1 and use `Problem(fn, zeros, ones, integer=True)`.
        learning_rate: The fraction of the way that the probabilities move towards the best string.
        mutation_prob: The probability that each of them then also moves towards a random bit.
        mutation_shift: The fraction of the way that it moves towards that bit.
    """

    learning_rate: Scalar = 0.5
    mutation_prob: Scalar = 0.2
    mutation_shift: Scalar = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("learning_rate", "mutation_prob", "mutation_shift"):
            check_rate(self, name)

    def first_model(self, first: Population) -> Array:
        return jnp.full(first.x.shape[1], 0.5, first.f.dtype)

    def draw_strings(self, model: Array, elite: Population, key: Key) -> Array:
        return chance(key, model, elite.x.shape)

    def learn(self, model: Array, batch: Population, elite: Population, key: Key) -> Array:
        def towards(model: Array, bits: Array, rate: Scalar) -> Array:
            return model + jnp.asarray(rate, model.dtype) * (bits.astype(model.dtype) - model)

        mutation_key, bit_key = jax.random.split(key)
        model = towards(model, batch.x[batch.best_index()], self.learning_rate)
        mutated = towards(model, chance(bit_key, 0.5, model.shape), self.mutation_shift)
        return jnp.where(chance(mutation_key, self.mutation_prob, model.shape), mutated, model)

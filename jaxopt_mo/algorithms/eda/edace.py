"""The estimation of distribution algorithm using correlation between binary elements."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.bit_strings import Binary
from jaxopt_mo.algorithms.parts.comparing import best_first, greedy
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.kernels.draws import between, chance, indices
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key, Scalar


class _Model(Node):
    """The chance (L, L) that two bits are equal, and the best string (N, L) that each row has had."""

    agreement: Array
    members: Population


class EDACE(Binary[_Model]):
    """An estimation of distribution algorithm for one objective, which learns which bits tend to agree.

    Points are coded as strings of bits. A new string copies one bit of the best string, and each of its other
    bits equals that one with a learnt probability. From Pholdee, Surrogate assisted meta-heuristics for
    engineering optimisation, algorithms 4.1 to 4.3. For strings of L bits, a generation takes
    O(L² + pop_size L) work and memory.

    Args:
        pop_size: The number of bit strings that are drawn and evaluated in a generation.
        bits: The number of bits for each variable, which then takes `2 ** bits` evenly spaced values from
            bound to bound. The default of 5 is the source's, and is coarse. If the variables are bits
            themselves, give 1 and use `Problem(fn, zeros, ones, integer=True)`.
        rate_min: The least learning rate. Each probability draws its own rate uniformly.
        rate_max: The greatest learning rate.
        margin: How near a probability may come to 0 or 1.
        selected: How many of the best strings so far are averaged into one of the examples that the
            probabilities learn from.
    """

    rate_min: Scalar = 0.4
    rate_max: Scalar = 0.6
    margin: Scalar = 0.1
    selected: int = static(default=10)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rate(self, "rate_min")
        check_rate(self, "rate_max")
        check_rate(self, "margin", most=0.5)
        check_size(self, "selected", 1)

    def first_model(self, first: Population) -> _Model:
        return _Model((1 + jnp.eye(first.x.shape[1], dtype=first.f.dtype)) / 2, first)

    def draw_strings(self, model: _Model, elite: Population, key: Key) -> Array:
        row_key, bit_key = jax.random.split(key)
        rows = indices(row_key, len(model.agreement), (self.pop_size,))
        return chance(bit_key, model.agreement[rows], elite.x.shape) == elite.x[0, rows][:, None]

    def learn(self, model: _Model, batch: Population, elite: Population, key: Key) -> _Model:
        first_key, second_key, rate_key = jax.random.split(key, 3)
        old, members = model.agreement, greedy(model.members, batch)
        length, dtype = len(old), old.dtype
        pool = batch.join(model.members)
        recent = pool.x[best_first(pool)[: self.pop_size]]
        groups = elite.x[:1], elite.x[: self.selected], recent, members.x
        teachers = jnp.stack([group.astype(dtype).mean(0) for group in groups])
        first = teachers[indices(first_key, len(teachers), (length,)), jnp.arange(length)]
        second = recent[indices(second_key, len(recent), (length,))].astype(dtype)
        rate = between(rate_key, self.rate_min, self.rate_max, old.shape, dtype)
        margin = jnp.asarray(self.margin, dtype)
        upper = jnp.triu(
            jnp.clip(old + rate * (1 - jnp.abs(first[:, None] - second) - old), margin, 1 - margin), 1
        )
        return _Model(upper + upper.T + jnp.eye(length, dtype=dtype), members)

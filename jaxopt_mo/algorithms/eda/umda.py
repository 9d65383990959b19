"""The univariate marginal distribution algorithm."""

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.bit_strings import Binary
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.kernels.draws import chance
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.typing import Key, Scalar


class UMDA(Binary[Array]):
    """The univariate marginal distribution algorithm, for one objective (Mühlenbein and Paaß, 1996).

    Points are coded as strings of bits. Each bit is set as often as it is set in the best strings so far. The
    defaults are those of Pholdee, Surrogate assisted meta-heuristics for engineering optimisation, section
    4.3. For n variables, a generation takes O(pop_size n bits) work.

    Args:
        pop_size: The number of bit strings that are drawn and evaluated in a generation.
        bits: The number of bits for each variable, which then takes `2 ** bits` evenly spaced values from
            bound to bound. The default of 5 is the source's, and is coarse. If the variables are bits
            themselves, give 1 and use `Problem(fn, zeros, ones, integer=True)`.
        selected: How many of the best strings are counted. At most `pop_size` are.
        margin: How near a bit's probability may come to 0 or 1. By default one over the length of a string.
    """

    selected: int = static(default=20)
    margin: Scalar | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "selected", 1)
        check_rate(self, "margin", most=0.5, optional=True)

    def first_model(self, first: Population) -> Array:
        return jnp.full(first.x.shape[1], 0.5, first.f.dtype)

    def draw_strings(self, model: Array, elite: Population, key: Key) -> Array:
        return chance(key, model, elite.x.shape)

    def learn(self, model: Array, batch: Population, elite: Population, key: Key) -> Array:
        margin = jnp.asarray(1 / max(len(model), 2) if self.margin is None else self.margin, model.dtype)
        return jnp.clip(elite.x[: self.selected].astype(model.dtype).mean(0), margin, 1 - margin)

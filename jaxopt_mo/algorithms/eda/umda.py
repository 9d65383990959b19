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
    """The univariate marginal distribution algorithm for one objective (Mühlenbein and Paaß, 1996).

    Each bit is drawn as often as the best strings so far have it. The defaults are those of Pholdee,
    Surrogate assisted meta-heuristics for engineering optimisation, section 4.3. A generation is
    O(pop_size n bits) work.

    Args:
        pop_size, bits: as for `EDACE`.
        selected: how many of the best strings count; at most `pop_size` do.
        margin: how near a probability may come to 0 or 1; by default one over the string's length.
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

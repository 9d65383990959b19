"""Crossover that decides for each gene alone."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxopt_mo.kernels.draws import chance
from jaxopt_mo.kernels.variation import _root, _unit


def genewise_crossover(
    key: Array, parents: Array, eta: ArrayLike, blend_prob: ArrayLike, swap_prob: ArrayLike
) -> Array:
    """Pairs of parents (2, N, n) to pairs of children (2, N, n), which may leave the bounds. O(N n).

    Each gene is swapped with probability `swap_prob`, then spread as in `sbx` with probability `blend_prob`
    (Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, section 3.3).
    """
    swap_key, blend_key, spread_key = jax.random.split(key, 3)
    first, second = parents
    word = jax.random.bits(spread_key, first.shape, np.uint32)
    contraction = _root(_unit(word, 23), eta)
    spread = jnp.where(word & 1 == 0, contraction, 1 / contraction)
    spread = jnp.where(chance(blend_key, blend_prob, first.shape), spread, 1)
    shift = ((1 - spread) / 2).astype(parents.dtype) * (second - first)
    children = jnp.stack([first + shift, second - shift])
    return jnp.where(chance(swap_key, swap_prob, first.shape)[None], children[::-1], children)

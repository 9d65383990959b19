"""Real variables as strings of bits, most significant bit first."""

import jax.numpy as jnp
import numpy as np
from jax import Array

MOST_BITS = 52


def decode_bits(strings: Array, lower: Array, upper: Array) -> Array:
    """Booleans (N, n bits) as points (N, n) on an even grid that includes both bounds (n,)."""
    digits = strings.reshape(len(strings), len(lower), -1)
    bits = digits.shape[-1]
    places = jnp.asarray(2.0 ** np.arange(bits)[::-1], lower.dtype)
    share = jnp.where(digits, places[None, None], 0).sum(-1) / (2.0**bits - 1)
    return lower[None] * (1 - share) + upper[None] * share


def encode_bits(x: Array, lower: Array, upper: Array, bits: int) -> Array:
    """The strings (N, n bits) of the grid points nearest to `x` (N, n)."""
    share = (x - lower[None]) / jnp.where(upper > lower, upper - lower, 1)[None]
    level = jnp.round(jnp.clip(share, 0, 1) * (2.0**bits - 1))[..., None]
    places = jnp.asarray(2.0 ** -np.arange(bits)[::-1], x.dtype)
    # With more bits than the dtype holds, the top level rounds up to a power of two.
    return ((jnp.floor(level * places[None, None]) % 2 == 1) | (level >= 2.0**bits)).reshape(len(x), -1)

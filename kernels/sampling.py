"""Space-filling samples of a box."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike


@functools.partial(jax.jit, static_argnums=1)
def latin_hypercube(key: Array, size: int, lower: ArrayLike, upper: ArrayLike) -> Array:
    """Draw random points that are spread evenly along every variable (McKay, Beckman and Conover, 1979).

    Each variable's range is cut into `size` equal slices, and each slice gets exactly one point. It takes
    O(n size log size) work.

    Args:
        key: A random key.
        size: The number of points.
        lower: The lower bounds (n,).
        upper: The upper bounds (n,).

    Returns:
        The points (size, n).
    """
    lower, upper = jnp.asarray(lower), jnp.asarray(upper)
    dtype = jnp.result_type(lower, upper, float)
    shuffle_key, jitter_key = jax.random.split(key)
    # Random high bits above the index: sorting one integer array is the quickest shuffle on every device.
    # The shift keeps ties of the random bits, which large samples have, from favouring any slice.
    shape, index_mask = (len(lower), size), np.uint32(2 ** max(size - 1, 0).bit_length() - 1)
    word = jax.dtypes.canonicalize_dtype(np.uint64)
    bits = jax.random.bits(shuffle_key, shape, word)
    packed = (bits & ~word.type(index_mask)) | lax.broadcasted_iota(word, shape, 1)
    cell = ((jnp.sort(packed) & word.type(index_mask)) + bits[:, :1] % max(size, 1)) % max(size, 1)
    unit = (cell.T.astype(dtype) + jax.random.uniform(jitter_key, shape[::-1], dtype)) / size
    lower, upper = lower.astype(dtype)[None], upper.astype(dtype)[None]
    return jnp.minimum(lower + unit * (upper - lower), upper)

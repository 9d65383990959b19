"""Random draws that take rates and limits of any float dtype."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike


def chance(key: Array, prob: ArrayLike, shape: tuple[int, ...]) -> Array:
    """Booleans (shape), each true with probability `prob`: a number, or an array that broadcasts."""
    prob = jnp.broadcast_to(jnp.asarray(prob, np.float32), shape)
    return jax.random.uniform(key, shape, np.float32) < prob


def between(key: Array, low: ArrayLike, high: ArrayLike, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Uniform numbers (shape) from `low` to `high`: numbers, or arrays that broadcast."""
    start, stop = (jnp.broadcast_to(jnp.asarray(limit, dtype), shape) for limit in (low, high))
    return start + jax.random.uniform(key, shape, dtype) * (stop - start)


def signs(key: Array, shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """-1 or 1 (shape), equally likely."""
    return jnp.where(chance(key, 0.5, shape), 1, -1).astype(dtype)


def indices(key: Array, size: int, shape: tuple[int, ...]) -> Array:
    """Whole numbers (shape) below `size`, drawn with replacement."""
    return (jax.random.bits(key, shape, np.uint32) % np.uint32(size)).astype(np.int32)


def partners(key: Array, size: int, count: int) -> Array:
    """For each of `size` rows, `count` other rows (count, size), all different. O(count² size)."""
    taken, drawn = [jnp.arange(size, dtype=np.int32)], []
    for number, draw_key in enumerate(jax.random.split(key, count)):
        # Draw among the rows that are left, and step over the taken ones in ascending order.
        row = indices(draw_key, size - 1 - number, (size,))
        for other in taken:
            row += (row >= other).astype(np.int32)
        drawn.append(row)
        for place, other in enumerate(taken):
            taken[place], row = jnp.minimum(other, row), jnp.maximum(other, row)
        taken.append(row)
    return jnp.stack(drawn)

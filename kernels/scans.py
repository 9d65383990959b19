"""Running sums and minima, and the compaction that stands on them."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.platform import by_platform


def running_sum(values: Array) -> Array:
    """Inclusive sums along the first axis; booleans count as int32.

    On a CPU a plain loop runs and compiles several times faster than XLA's tree of windows.
    """
    values = values.astype(np.int32) if values.dtype == bool else values

    def loop(values: Array) -> Array:
        return lax.scan(
            lambda total, row: (total + row,) * 2, jnp.zeros_like(values, shape=values.shape[1:]), values
        )[1]

    return by_platform(values, cpu=loop, accelerator=lax.cumsum)


def running_min(values: Array) -> Array:
    """The least of the values (N,) up to each one."""

    def loop(values: Array) -> Array:
        return lax.scan(lambda least, value: (jnp.minimum(least, value),) * 2, values[0], values)[1]

    return by_platform(values, cpu=loop, accelerator=lax.cummin)


def marked_positions(marked: Array) -> tuple[Array, Array]:
    """The indices (N,) at which `marked` (N,) is true, in order and followed by zeros, and their count."""
    size, counts = len(marked), running_sum(marked)
    slots = jnp.where(marked, counts - 1, size)
    return jnp.zeros(size, np.int32).at[slots].set(lax.iota(np.int32, size), mode="drop"), counts[-1]

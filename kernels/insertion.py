"""How `sorting` orders a few rows with long keys on a CPU. It compiles sooner than the general way."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.platform import item, with_item

MOST_ROWS = 256  # rows whose leading bits tie take quadratic time
MOST_KEYS = 8  # with more, XLA no longer compiles the loops as a whole


@jax.jit
@sequential_vmap
def insertion_order(keys: list[Array]) -> Array:
    """The stable order (N,) of unsigned keys (N,): one sort by the leading bits, then an insertion sort."""
    size = len(keys[0])

    def insert(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        count = carry[1]
        row = item(rough, count).astype(np.int32) & (MOST_ROWS - 1)

        def belongs_earlier(gap: tuple[Array, Array]) -> Array:
            other, lower = item(gap[0], gap[1] - 1), jnp.bool(False)
            for key in keys[::-1]:
                own, theirs = item(key, row), item(key, other)
                lower = lax.select(lax.eq(own, theirs), lower, lax.lt(own, theirs))
            return lower & (gap[1] > 0)

        def move_gap(gap: tuple[Array, Array]) -> tuple[Array, Array]:
            return with_item(*gap, item(gap[0], gap[1] - 1)), gap[1] - 1

        return with_item(*lax.while_loop(belongs_earlier, move_gap, carry), row), count + 1

    with jax.enable_x64():
        leading = _leading_bits(keys) & ~np.uint64(MOST_ROWS - 1)
        rough = lax.sort(leading | lax.iota(np.uint64, size), is_stable=True)
        return lax.while_loop(
            lambda carry: carry[1] < size, insert, (lax.iota(np.int32, size), jnp.int32(0))
        )[0]


def _leading_bits(keys: list[Array]) -> Array:
    """The first 64 bits of each row's keys, side by side."""
    bits = 8 * keys[0].dtype.itemsize
    word = keys[0].astype(np.uint64) << np.uint64(64 - bits)
    return word if bits == 64 or len(keys) == 1 else word | _leading_bits(keys[1:]) >> np.uint64(bits)

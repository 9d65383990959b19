"""Minima over the quadrants of points in a plane, from which volumes in three objectives are made."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.platform import by_platform, item, with_item
from jaxopt_mo.kernels.sorting import take

_MOST_PAIRED = 128


def quadrant_min(second: Array, value: Array) -> Array:
    """For each row the least `value` among earlier rows with a lower `second`, or N. Both are ranks (N,).

    O(N log N) work on a CPU. On an accelerator it is O(N^1.5), in O(N^0.5) steps.
    """
    if len(value) <= _MOST_PAIRED:
        return _among_pairs(second, value, len(value))
    least: Array = by_platform(second, value, cpu=_in_turn, accelerator=_by_blocks)
    return least


def _among_pairs(second: Array, value: Array, none: int) -> Array:
    row = lax.iota(np.int32, len(value))
    inside = (row[:, None] < row[None]) & (second[:, None] < second[None])
    return jnp.where(inside, value[:, None], none).min(0)


@jax.jit
@sequential_vmap
def _in_turn(second: Array, value: Array) -> Array:
    """Cell c of a binary indexed tree (Fenwick, 1994) is the least value of the `c & -c` ranks below c."""
    size, bits = np.int32(len(value)), range(len(value).bit_length())

    def visit(tree: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        rank, own = row
        # Writing comes first, or XLA would copy the tree. It changes no cell that this row reads.
        tree, _ = lax.while_loop(
            lambda up: item(*up) > own,
            lambda up: (with_item(*up, own), up[1] + (up[1] & -up[1])),
            (tree, rank + 1),
        )
        # Reading some cells twice is quicker than a loop whose end the processor cannot foresee.
        return tree, functools.reduce(lax.min, [item(tree, rank & -(2**bit)) for bit in bits])

    # A cell past the end reads as the last one, whose zero ends the way up.
    tree = jnp.where(lax.iota(np.int32, len(value) + 2) <= size, size, 0)
    return lax.scan(visit, tree, (second, value))[1]


def _by_blocks(second: Array, value: Array) -> Array:
    size = len(value)
    blocks = -(-size // max(_MOST_PAIRED, 2 * math.isqrt(size)))
    width = -(-size // blocks)

    def block(seen: Array, rows: Array) -> tuple[Array, Array]:
        second, value = rows
        least = jnp.minimum(_among_pairs(second, value, size), take(seen, second))
        return lax.cummin(seen.at[second].min(value)), least

    rows = jnp.pad(jnp.stack([second, value]), ((0, 0), (0, blocks * width - size)), constant_values=size)
    rows = rows.reshape(2, blocks, width).swapaxes(0, 1)
    return lax.scan(block, jnp.full(size + 1, size, np.int32), rows)[1].ravel()[:size]

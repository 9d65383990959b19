"""Fronts of three objectives on a CPU, for points in lexicographic order.

In that order an earlier point dominates a later, different one exactly if it is no larger in the second and
third objectives. Each front keeps its points so far in a radix priority search tree (McCreight, 1985): a heap
by the third objective, in which the bits of a point's place in the second choose the way down. So no tree is
deeper than log N, none needs balancing, and a point adds at most one node.

A point is one word, with its third objective above its place in the second. All trees share one array of
`nodes`, where a node is a point followed by the position of its left child, and the right child follows the
left. The roots come first. This thrift is needed: XLA compiles the loops as a whole, which is five times
quicker, only while a turn touches less than 1 KB.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.fronts_nd import distinct_places, last_copies
from jaxopt_mo.kernels.platform import item, with_item
from jaxopt_mo.kernels.quadrants import quadrant_min

_NODE = 2  # words
_EMPTY = np.uint64(0xFFFFFFFF_7FFFFFFF)  # every point dominates it, and every position is lower

_Descent = tuple[Array, Array, Array, Array, Array]
_Sweep = tuple[Array, Array, Array, Array, Array]


@jax.jit
@sequential_vmap
def sweep(keys: Array, repeat: Array, enough: Array) -> Array:
    """Ranks (N,) from the keys (2, N) of the later objectives: at most O(N log² N) work, in O(N) memory.

    The first front is often most of the points, and needs no tree. If it holds `enough`, the later fronts are
    not told apart.
    """
    size = len(repeat)
    second, third = distinct_places(keys, size)
    # Of equal points only the last one dominates, so that none is put behind another.
    is_last = last_copies(repeat)
    behind = quadrant_min(second, jnp.where(is_last, third, size)) < third
    rows = jnp.where(size - behind.sum(dtype=np.int32) < jnp.minimum(enough, size), np.int32(size), 0)
    with jax.enable_x64():
        points = third.astype(np.uint64) << np.uint64(32) | second.astype(np.uint64)
        later = _through_trees(jnp.where(behind, points, 0), behind & is_last, rows)
    return jnp.where(behind, later + 1, 0)


def _through_trees(points: Array, enters: Array, rows: Array) -> Array:
    """Each of the first `rows` points (N,) bisects among the fronts so far, and may then enter its own."""
    size, zero = len(points), jnp.int32(0)
    top_bit = jnp.uint32(1 << (size - 1).bit_length() >> 1)

    def place(carry: _Sweep) -> _Sweep:
        row, nodes, free, fronts, ranks = carry
        point = item(points, row)

        def halve(span: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = span
            middle = (low + high) >> 1
            behind = _dominates(nodes, _NODE * middle, top_bit, point)
            return lax.select(behind, middle + 1, low), lax.select(behind, high, middle)

        rank = lax.while_loop(lambda span: span[0] < span[1], halve, (zero, fronts))[0]
        entering = lax.select(item(enters, row), point, _EMPTY)
        nodes, free = _with_point(nodes, free, _NODE * rank, top_bit, entering)
        return row + 1, nodes, free, lax.max(fronts, rank + 1), with_item(ranks, row, rank)

    start = zero, jnp.full(3 * _NODE * size, _EMPTY), jnp.int32(_NODE * size), zero, jnp.zeros(size, np.int32)
    return lax.while_loop(lambda carry: carry[0] < rows, place, start)[-1]


def _lower_in_second(point: Array, other: Array) -> Array:
    return (point - other).astype(np.int32) < 0


def _belongs_right(point: Array, bit: Array) -> Array:
    return point & bit.astype(np.uint64) != 0


def _dominates(nodes: Array, root: Array, top_bit: Array, point: Array) -> Array:
    """Whether a tree holds a point that is lower in both objectives."""

    def undecided(descent: tuple[Array, Array]) -> Array:
        held = item(nodes, descent[0])
        return (held < point) & _lower_in_second(point, held)

    def descend(descent: tuple[Array, Array]) -> tuple[Array, Array]:
        node, bit = descent
        left = item(nodes, node + 1).astype(np.int32)
        # If the point belongs on the right, all on the left are lower in the second, and their top decides.
        goes_right = _belongs_right(point, bit) & (item(nodes, left) > point)
        return lax.select(goes_right, left + _NODE, left), bit >> 1

    return item(nodes, lax.while_loop(undecided, descend, (root, top_bit))[0]) < point


def _with_point(nodes: Array, free: Array, root: Array, top_bit: Array, point: Array) -> tuple[Array, Array]:
    """The nodes with a point added to one tree, and the first position that is still `free`.

    Where two points meet, the lower in the third objective stays. The other sinks, unless it is dominated.
    """

    def neither_dominates(descent: _Descent) -> Array:
        *_, held, sinking = descent
        return _lower_in_second(lax.max(held, sinking), lax.min(held, sinking))

    def sink(descent: _Descent) -> _Descent:
        nodes, node, bit, held, sinking = descent
        nodes, sinking = with_item(nodes, node, lax.min(held, sinking)), lax.max(held, sinking)
        node = item(nodes, node + 1).astype(np.int32) + _NODE * _belongs_right(sinking, bit).astype(np.int32)
        return nodes, node, bit >> 1, item(nodes, node), sinking

    start = nodes, root, top_bit, item(nodes, root), point
    nodes, node, _, held, sinking = lax.while_loop(neither_dominates, sink, start)
    nodes = with_item(nodes, node, lax.min(held, sinking))
    # A node that was empty gets room for two children. Any other has had it, at a lower position.
    nodes = with_item(nodes, node + 1, lax.min(item(nodes, node + 1), free.astype(np.uint64)))
    return nodes, lax.select(held == _EMPTY, free + 2 * _NODE, free)

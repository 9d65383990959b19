"""Fronts on an accelerator, peeled one at a time, for points in lexicographic order.

With two or three objectives, running minima over all points find the next front. The host waits for the
device whenever a loop asks whether to continue, so each turn peels a fixed number of fronts.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.fronts_blocks import BLOCK, first_copies, rank_by_blocks
from jaxopt_mo.kernels.platform import largest_in_batch
from jaxopt_mo.kernels.sorting import inverse, lexsort, take

_FEW, _MANY, _VERY_MANY = 4, 16, 48  # peels a turn: each costs about as much as a wait
_LATE_FRONT = 160
_LEAF, _ROW, _MOST_PAIRED_TILES = 64, 16, 2048
_MOST_PAIRED = 512  # so few points of three objectives are quicker to compare pair by pair

#: Each point's entry (N,), and the fronts so far. An entry is the point's place in the last objective while
#: it waits, and N plus its rank from then on, which dominates nothing.
_Peeling = tuple[Array, Array]


@jax.jit
def rank_by_peeling(keys: Array, repeat: Array, enough: Array) -> Array:
    """Ranks (N,) from the keys (m - 1, N) of all objectives but the first, until `enough` points have one.

    The points left over may get rank N. A front takes O(N) work for two objectives and O(N log N) for three.
    More objectives go to `rank_by_blocks`, and so do many points with far more fronts than random ones have.
    """
    size = len(repeat)
    if len(keys) > (2 if size > _MOST_PAIRED else 1):
        return rank_by_blocks(keys, repeat)
    orders, first_copy = [lexsort([key]) for key in keys], first_copies(repeat)
    leads = _lowest_so_far if len(keys) == 1 else _undominated(*orders)
    turns = _turns(size, len(keys) + 1)

    def peel_front(_: Array, carry: _Peeling) -> _Peeling:
        entry, front = carry
        return jnp.where((entry < size) & leads(entry), size + front, entry), front + 1

    def peel(fronts: int, carry: _Peeling) -> _Peeling:
        return lax.fori_loop(0, fronts, peel_front, carry, unroll=_FEW if len(keys) == 1 else 1)

    def too_few(last_front: int, carry: _Peeling) -> Array:
        ranked = (take(carry[0], first_copy) >= size).sum(dtype=np.int32)
        return (ranked < jnp.minimum(enough, size)) & (carry[1] < last_front)

    def all_at_once(_: _Peeling) -> _Peeling:
        return size + rank_by_blocks(keys, repeat), jnp.int32(size)

    carry = jnp.where(repeat, size, inverse(orders[-1])), jnp.int32(0)
    for fronts, last_front in turns:
        carry = lax.while_loop(functools.partial(too_few, last_front), functools.partial(peel, fronts), carry)
    if turns[-1][1] < size:
        carry = lax.cond(largest_in_batch(too_few(size, carry)), all_at_once, lambda same: same, carry)
    entry = take(carry[0], first_copy)
    return jnp.where(entry < size, size, entry - size)


def _turns(size: int, n_obj: int) -> list[tuple[int, int]]:
    """The fronts that a turn peels, up to which front. Random points have about 2 N ** (1 / m) fronts."""
    if n_obj == 3:
        return [(_FEW, size if size <= BLOCK else int(4 * size ** (1 / 3)))]
    return [(_MANY, size)] if size <= BLOCK else [(_MANY, _LATE_FRONT), (_VERY_MANY, int(8 * size**0.5))]


def _lowest_so_far(entry: Array) -> Array:
    """`entry == lax.cummin(entry)` in three kernels for five: over rows, over tiles, and within rows."""
    size, highest = len(entry), np.int32(np.iinfo(np.int32).max)
    tiles = jnp.pad(entry, (0, -size % _ROW**2), constant_values=highest).reshape(-1, _ROW**2)
    in_earlier_row = lax.iota(np.int32, _ROW**2)[None] < _ROW * lax.iota(np.int32, _ROW + 1)[:, None]
    before_row = lax.optimization_barrier(jnp.where(in_earlier_row[None], tiles[:, None], highest).min(2))
    if len(tiles) <= _MOST_PAIRED_TILES:
        before_tile = jnp.where(jnp.tri(len(tiles), k=-1, dtype=bool), before_row[None, :, -1], highest).min(
            1
        )
    else:
        before_tile = jnp.append(highest, lax.cummin(before_row[:-1, -1]))
    before = jnp.minimum(before_row[:, :-1, None], before_tile[:, None, None])
    return entry == jnp.minimum(before, lax.cummin(tiles.reshape(-1, _ROW, _ROW), 2)).ravel()[:size]


def _undominated(by_second: Array, by_third: Array) -> Callable[[Array], Array]:
    """A function from the entries (N,) to the points that no waiting one dominates.

    The divide and conquer of Kung, Luccio and Preparata (1975), with all its levels in one array. A level
    cuts the points into groups, whose first half may dominate the second. Each group stands in the order of
    the second objective, and its third objectives lie below those of all groups before it. So one running
    minimum serves every group.
    """
    size = len(by_second)
    point = lax.iota(np.int32, size)[None]
    level = lax.iota(np.int32, (-(-size // _LEAF) - 1).bit_length())[:, None]
    half = point // _LEAF >> level
    group, is_early = (level * size + (half >> 1)).ravel().astype(np.uint32), (half & 1 == 0).ravel()

    def grouped(labels: Array, order: Array) -> Array:
        cells = (level * size + order[None]).ravel()
        return take(cells, lexsort([take(labels, cells)]))

    cells, third = grouped(group, by_second), inverse(grouped(~group, by_third))
    slots, owners, never = inverse(cells), cells % size, np.int32(len(cells))
    offered, exposed = take(jnp.where(is_early, third, never), cells), jnp.where(is_early, -1, third)

    def in_leaves(places: Array) -> Array:
        rows = jnp.pad(places, (0, -size % _LEAF)).reshape(-1, _LEAF)
        return rows[:, None, :] < rows[:, :, None]

    second = inverse(by_second)

    def leads(entry: Array) -> Array:
        lowest = lax.cummin(jnp.where(take(entry, owners) < size, offered, never))
        from_afar = (take(lowest, slots) < exposed).reshape(-1, size).any(0)
        from_near = in_leaves(entry) & in_leaves(second) & jnp.tri(_LEAF, k=-1, dtype=bool)[None]
        return ~from_afar & ~from_near.any(-1).ravel()[:size]

    return leads

"""Fronts of any number of objectives on a CPU, for points in lexicographic order.

A point's rank is one more than the highest rank among its dominators, and those all come earlier. So the
points are taken a block at a time: the block settles its own ranks, then raises those of all later points.

The second part is the quadratic one, and runs on bit sets. For each objective a table holds the set of the
block's p lowest members, for every p. A later point's dominators are the intersection of one row of each
table. The bits are laid out by falling rank, so the first bit that is set is the answer.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.platform import item, with_item
from jaxopt_mo.kernels.scans import running_sum
from jaxopt_mo.kernels.sorting import inverse, lexsort, take

BLOCK = 512
_STRIDE = 4 * BLOCK
_LONE_BLOCK = 8 * BLOCK  # up to here the bit sets save less than they cost to compile


@jax.jit
@sequential_vmap
def rank_in_turn(keys: Array, repeat: Array) -> Array:
    """Ranks (N,) from the keys (m - 1, N) of all objectives but the first. O(m N² / 32) work."""
    size = len(repeat)
    # A point that has a copy after it only hands its rank on. The last copy puts the others one behind.
    lead = last_copies(repeat)
    if size <= _LONE_BLOCK:
        return _settle(keys, lead, jnp.zeros(size, np.int32))
    return _rank_by_blocks(keys, lead)


def last_copies(repeat: Array) -> Array:
    """Which points (N,) differ from the next one."""
    return lax.pad(~repeat[1:], np.True_, [(0, 1, 0)])


def distinct_places(keys: Array, padded: int) -> Array:
    """Places (m - 1, padded) with ties in lexicographic order, so that "no larger" becomes "earlier"."""
    places = lax.map(lambda key: inverse(lexsort([key])), keys)
    return jnp.hstack([places, jnp.tile(jnp.arange(keys.shape[1], padded, dtype=np.int32), (len(keys), 1))])


def _settle(keys: Array, lead: Array, rank: Array) -> Array:
    """Raise the ranks (B,) above those of dominators in the same block, one point after the other."""

    def raise_dominated(carry: tuple[Array, Array], index: Array) -> tuple[tuple[Array, Array], Array]:
        rank, own = carry
        above = own + item(lead, index).astype(np.int32)
        for column in keys:
            above = jnp.where(column >= item(column, index), above, 0)
        # This spoils the ranks of earlier points too, but those have already been handed out.
        rank = jnp.maximum(rank, above)
        return (rank, item(rank, index + 1)), own

    return lax.scan(raise_dominated, (rank, rank[0]), lax.iota(np.int32, len(rank)))[1]


def _rank_by_blocks(keys: Array, lead: Array) -> Array:
    """Each block raises the later points a stride at a time."""
    size, stride = len(lead), _STRIDE
    padded = -(-size // stride) * stride
    places = distinct_places(keys, padded)
    lead = jnp.pad(lead, (0, padded - size))

    def finish_block(number: Array, rank: Array) -> Array:
        start = number * BLOCK
        block = functools.partial(lax.dynamic_slice_in_dim, start_index=start, slice_size=BLOCK, axis=-1)
        own = _settle(block(places), block(lead), block(rank))
        lookup = _dominator_lookup(block(places), own + block(lead).astype(np.int32), padded)

        def raise_later(number: Array, rank: Array) -> Array:
            first = number * stride
            part = functools.partial(lax.dynamic_slice_in_dim, start_index=first, slice_size=stride, axis=-1)
            later = first + lax.iota(np.int32, stride) >= start + BLOCK
            return with_item(rank, first, jnp.maximum(part(rank), jnp.where(later, lookup(part(places)), 0)))

        parts = (start + BLOCK) // stride, np.int32(padded // stride)
        return lax.fori_loop(*parts, raise_later, with_item(rank, start, own))

    blocks = np.int32(-(-size // BLOCK))
    return lax.fori_loop(np.int32(0), blocks, finish_block, jnp.zeros(padded, np.int32))[:size]


def _dominator_lookup(places: Array, above: Array, size: int) -> Callable[[Array], Array]:
    """A function from later points' places (m - 1, K) to the largest `above` (B,) among their dominators."""
    falling = lexsort([-above])
    above = jnp.append(take(above, falling), np.int32(0))
    tables = lax.map(lambda own: _tabulate(take(own, falling), size), places)

    def lookup(their_places: Array) -> Array:
        # A loop over the objectives keeps XLA from recomputing a position for each word that uses it.
        positions = lax.map(
            lambda row: _members_before(*row), (tables.occupied, tables.earlier, their_places)
        )
        dominators = functools.reduce(jnp.bitwise_and, map(take, tables.lowest, positions))
        first = _leading_zeros(dominators) + 32 * lax.iota(np.int32, BLOCK // 32)[None]
        return take(above, jnp.where(dominators == 0, BLOCK, first).min(1))

    return lookup


class _Table(NamedTuple):
    """A block in one objective: a bit map of its places, the members before each word, its lowest sets."""

    occupied: Array
    earlier: Array
    lowest: Array


def _tabulate(places: Array, size: int) -> _Table:
    occupied = jnp.zeros(size // 32, np.uint32).at[places >> 5].add(bit(places), mode="promise_in_bounds")
    counts = lax.population_count(occupied).astype(np.int32)
    earlier = running_sum(counts) - counts
    member, position = lax.iota(np.int32, BLOCK), _members_before(occupied, earlier, places)
    single = (
        jnp.zeros((BLOCK + 1, BLOCK // 32), np.uint32).at[position + 1, member >> 5].set(bit(31 - member))
    )
    return _Table(occupied, earlier, running_sum(single))


def _members_before(occupied: Array, earlier: Array, place: Array) -> Array:
    lower_bits = take(occupied, place >> 5) & (bit(place) - 1)
    return take(earlier, place >> 5) + lax.population_count(lower_bits).astype(np.int32)


def _leading_zeros(word: Array) -> Array:
    """`lax.clz` of a word that is not zero, read from a float's exponent, which CPUs can vectorise."""
    signed = (word & ~(word >> 1)).astype(np.int32)  # no neighbouring ones, so rounding cannot carry
    exponent = lax.bitcast_convert_type(signed.astype(np.float32), np.int32) >> 23
    return jnp.where(signed < 0, 0, 127 + 31 - exponent)


def bit(index: Array) -> Array:
    """The word with one bit set, counted modulo 32."""
    return np.uint32(1) << (index & 31).astype(np.uint32)

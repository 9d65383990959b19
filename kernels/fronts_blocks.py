"""Fronts of any number of objectives on an accelerator, for points in lexicographic order.

As in `fronts_nd`, a block of points settles its own ranks and then raises those of the later points through
bit sets. Here blocks are large, and each step is one kernel that compares and reduces, storing no matrix.
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.fronts_nd import bit, distinct_places
from jaxopt_mo.kernels.platform import largest_in_batch, with_item
from jaxopt_mo.kernels.sorting import lexsort, take

BLOCK = 4096  # a round over a block's pairs then takes about as long as two launches
_BLOCKS_A_STAGE = 128
_ROW = 64
_ROUNDS = 6


@jax.jit
def rank_by_blocks(keys: Array, repeat: Array) -> Array:
    """Ranks (N,) from the keys (m - 1, N) of all objectives but the first, by the method of `fronts_nd`.

    O(m N² / 32) work in N / 4,096 blocks, each of which usually makes the host wait once.
    """
    size = len(repeat)
    if size <= BLOCK:
        return take(_settled(keys, repeat, jnp.zeros(size, np.int32)), first_copies(repeat))
    blocks = -(-size // BLOCK)
    width = _ROW * -(-size // (_ROW * blocks))
    places = distinct_places(keys, blocks * width)
    inert = jnp.pad(repeat, (0, blocks * width - size), constant_values=True)

    # Shapes are fixed, so a block raises finished points too. A few stages shed those as they go.
    stages = min(-(-blocks // _BLOCKS_A_STAGE), 4)
    rank, step = jnp.zeros(len(inert), np.int32), -(-blocks // stages)
    for done in range(0, blocks, step):
        rest = np.s_[..., done * width :]
        later = _finish_blocks(places[rest], inert[rest], rank[rest], min(step, blocks - done), width)
        rank = with_item(rank, np.int32(done * width), later)
    return take(rank, first_copies(repeat))


def first_copies(repeat: Array) -> Array:
    """For each point (N,), the row of the first one that equals it."""
    return lax.cummax(jnp.where(repeat, 0, lax.iota(np.int32, len(repeat))))


def _finish_blocks(places: Array, inert: Array, rank: Array, count: int, width: int) -> Array:
    """The ranks after each of the first `count` blocks has settled its own and raised the later ones."""
    ascending = lax.sort(places[:, : count * width].reshape(-1, count, width).swapaxes(0, 1), is_stable=False)

    def finish_block(rank: Array, turn: tuple[Array, Array]) -> tuple[Array, None]:
        start, members = turn
        block = functools.partial(
            lax.dynamic_slice_in_dim,
            start_index=start,
            slice_size=width,
            axis=-1,
            allow_negative_indices=False,
        )
        own = _settled(block(places), block(inert), block(rank))
        lower = jax.vmap(_count_below)(members, places)
        raised = _highest_dominator(block(lower), jnp.where(block(inert), 0, own + 1), lower)
        later = lax.iota(np.int32, len(rank)) >= start + width
        return with_item(jnp.maximum(rank, jnp.where(later, raised, 0)), start, own), None

    return lax.scan(finish_block, rank, (width * lax.iota(np.int32, count), ascending))[0]


def _count_below(ascending: Array, values: Array) -> Array:
    """How many of the sorted numbers (B,) lie below each value (N,): whole rows, then within one row."""
    rows = ascending.reshape(-1, _ROW)
    row = (rows[None, :-1, -1] < values[:, None]).sum(1, dtype=np.int32)
    return _ROW * row + (take(rows, row) < values[:, None]).sum(1, dtype=np.int32)


def _highest_dominator(own: Array, above: Array, lower: Array) -> Array:
    """The largest `above` (B,) among the members that are lower than each point in every objective.

    `own` (m - 1, B) and `lower` (m - 1, N) count the members that are lower than each member and each point.
    """
    width = len(above)
    falling = lexsort([~above.astype(np.uint32)])
    words = take(own.T, falling).T.reshape(len(own), 1, -1, 32)
    among_lowest = words < lax.broadcasted_iota(np.int32, (1, width + 1, 1, 1), 1)
    lowest = jnp.where(among_lowest, bit(31 - lax.broadcasted_iota(np.int32, (1, 1, 1, 32), 3)), 0).sum(
        -1, dtype=np.uint32
    )
    dominators = functools.reduce(
        jnp.bitwise_and, map(take, *lax.optimization_barrier((list(lowest), list(lower))))
    )
    first = lax.clz(dominators).astype(np.int32) + 32 * lax.iota(np.int32, width // 32)[None]
    return take(
        jnp.append(take(above, falling), np.int32(0)), jnp.where(dominators == 0, width, first).min(1)
    )


def _settled(keys: Array, inert: Array, rank: Array) -> Array:
    """The ranks (B,) raised above those of the dominators in the same block.

    A round over all pairs follows each chain of dominators by one step. Where a dozen do not suffice,
    pointer jumping follows one chain for each point to its end, as in Howard's policy iteration.
    """
    index = lax.iota(np.int32, len(rank))
    sources, targets = jnp.where(inert, len(rank), index), jnp.where(inert, 0, index)

    def dominated_by(rank: Array) -> Array:
        # Tied to the ranks, the comparisons are repeated in each round, and no matrix is stored.
        earlier, later, columns, _ = lax.optimization_barrier((sources, targets, keys, rank))
        pairs = earlier[None] < later[:, None]
        for column in columns:
            pairs &= column[None] <= column[:, None]
        return pairs

    def one_round(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        rank, pairs = carry[0], dominated_by(carry[0])
        # Adding 1 to the ranks beforehand would be a kernel of its own.
        return (jnp.where(pairs, rank[None], rank[:, None]) + pairs.astype(np.int32)).max(1), rank

    def jump(_: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rank, parent, steps = carry
        return (
            jnp.maximum(rank, take(rank, parent) + steps),
            take(parent, parent),
            steps + take(steps, parent),
        )

    def rounds(rank: Array) -> tuple[Array, Array]:
        return lax.fori_loop(0, _ROUNDS, one_round, (rank, rank), unroll=True)

    def along_chains(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        rank = carry[0]
        binding = dominated_by(rank) & (rank[None] + 1 >= rank[:, None])
        parent = jnp.where(binding, index[None], -1).max(1)
        chains = rank, jnp.where(parent < 0, index, parent), (parent >= 0).astype(np.int32)
        return rounds(lax.fori_loop(0, (len(rank) - 1).bit_length(), jump, chains, unroll=2)[0])

    def unsettled(carry: tuple[Array, Array]) -> Array:
        return (carry[0] != carry[1]).any()

    def to_the_end(rank: Array) -> Array:
        return lax.while_loop(unsettled, along_chains, rounds(rank))[0]

    first = rounds(rank)
    settled: Array = lax.cond(largest_in_batch(unsettled(first)), to_the_end, lambda same: same, first[0])
    return settled

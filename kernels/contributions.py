"""The hypervolume that each point of a front adds, and thinning a front by it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.platform import by_platform
from jaxopt_mo.kernels.quadrants import quadrant_min
from jaxopt_mo.kernels.scans import running_min, running_sum
from jaxopt_mo.kernels.sorting import inverse, lexsort, take

#: A point's row times N, plus a rank, must fit into int32.
MOST_POINTS = 46_000


def thin_by_hypervolume(f: Array, members: Array, keep: int | Array, ref: Array) -> Array:
    """Which `members` (N,) of `f` (N, m) are left when the least contributor goes until `keep` remain.

    For two or three objectives. The members must be distinct, non-dominated and better than `ref` (m,).
    A removal raises only its neighbours' contributions. So each round removes every point that is among those
    still to go and is less than all its neighbours, which gives the set that removing them one by one would.
    There are about log N rounds, each of O(N log N) work on a CPU and O(N) memory.
    """
    measure, size = _measurer(f, members, ref), len(f)

    def remove(alive: Array) -> Array:
        volume, neighbours = measure(alive)
        place = inverse(lexsort([jnp.where(alive, volume, jnp.inf).astype(np.float32)]))
        neighbours = jnp.where(alive[None], neighbours, size)
        least = take(jnp.append(place, np.int32(size)), neighbours).min(0)
        least = least.at[neighbours].min(jnp.broadcast_to(place, neighbours.shape), mode="drop")
        return alive & ((place > least) | (place >= alive.sum(dtype=np.int32) - keep))

    return lax.while_loop(lambda alive: alive.sum(dtype=np.int32) > keep, remove, members)


class _Axes(NamedTuple):
    """For each objective the rows in rising order, their ranks, and the values; the reference is last."""

    rows: Array
    ranks: Array
    values: Array


def _measurer(f: Array, members: Array, ref: Array) -> Callable[[Array], tuple[Array, Array]]:
    """A function from the living points (N,) to their contributions (N,) and neighbours (m, N); N is none.

    Ranks break ties, which changes no volume.
    """
    if f.shape[1] not in (2, 3) or len(f) > MOST_POINTS:
        raise ValueError(f"expected at most {MOST_POINTS:,} points of 2 or 3 objectives, not {f.shape}")
    columns = jnp.where(members[None], f.T, ref[:, None])
    orders = lax.map(lambda column: lexsort([column]), columns)
    axes = _Axes(
        jnp.pad(orders, ((0, 0), (0, 1)), constant_values=len(f)),
        jax.vmap(inverse)(orders),
        jnp.hstack([jax.vmap(take)(columns, orders), ref[:, None]]),
    )
    return functools.partial(_in_a_plane if len(ref) == 2 else _in_space, axes)


def _in_a_plane(axes: _Axes, alive: Array) -> tuple[Array, Array]:
    """A point's rectangle ends at the next living point in each objective."""
    size = len(alive)

    def next_alive(rows: Array, ranks: Array) -> Array:
        later = jnp.where(take(alive, rows[1:-1]), jnp.arange(1, size, dtype=np.int32), size)
        return take(running_min(jnp.append(later, np.int32(size))[::-1])[::-1], ranks)

    ends, pick = jax.vmap(next_alive)(axes.rows, axes.ranks), jax.vmap(take)
    return (pick(axes.values, ends) - pick(axes.values, axes.ranks)).prod(0), pick(axes.rows, ends)


class _Pieces(NamedTuple):
    """Intervals of one objective, each in one point's box, in the order of those owners.

    `limits` are how far the owner's own region reaches there in the later objectives.
    """

    owner: Array
    start: Array
    stop: Array
    limits: list[Array]


def _in_space(axes: _Axes, alive: Array) -> tuple[Array, Array]:
    """A point's box ends, in each objective, at the nearest point that is better in the other two.

    That neighbour's box in turn loses a prism to the point, and nothing else reaches into a box. So each box
    is cut into slabs along x where a prism begins, and into strips along y by the prisms that run along x.
    """
    size, (_, y, z) = len(alive), axes.ranks

    def box_end(query: tuple[Array, ...]) -> Array:
        own, rows, ranks, third = query
        candidates = take(jnp.where(alive, own, size), rows[:-1])
        return take(quadrant_min(take(third, rows[:-1]), candidates), ranks)

    turned = functools.partial(jnp.roll, axis=0)
    ends = lax.map(box_end, (axes.ranks, turned(axes.rows, 1), turned(axes.ranks, 1), turned(axes.ranks, 2)))
    neighbours = jnp.where(alive[None], jax.vmap(take)(axes.rows, ends), size)
    itself, unlimited = jnp.where(alive, lax.iota(np.int32, size), size), jnp.full(size, size, np.int32)

    def pieces(owners: list[Array], axis: int, limits: list[list[Array]]) -> _Pieces:
        owner, start = jnp.concatenate(owners), jnp.tile(axes.ranks[axis], len(owners))
        offset = owner * (size + 1)  # keeps each owner's pieces together, and its running minima apart
        order = lexsort([offset + start])
        owner, start, offset = (take(values, order) for values in (owner, start, offset))
        is_last = owner != jnp.append(owner[1:], np.int32(-1))
        stop = jnp.where(is_last, take(ends[axis], jnp.minimum(owner, size - 1)), jnp.roll(start, -1))
        least = [running_min(take(jnp.concatenate(limit), order) - offset) + offset for limit in limits]
        reach = [take(values, rank) for values, rank in zip(axes.values[axis + 1 :], least, strict=True)]
        return _Pieces(owner, take(axes.values[axis], start), take(axes.values[axis], stop), reach)

    slabs = pieces(
        [itself, neighbours[2], neighbours[1]], 0, [[ends[1], y, unlimited], [ends[2], unlimited, z]]
    )
    strips = pieces([itself, neighbours[0]], 1, [[ends[2], z]])
    floor = take(axes.values[2], z)
    return by_platform(slabs, strips, floor, cpu=_sum_by_owner, accelerator=_sum_over_all_pairs), neighbours


def _cell(slabs: _Pieces, strips: _Pieces, floor: Array) -> Array:
    """The volume in which a slab meets a strip; none unless they have one owner."""
    width = jnp.maximum(jnp.minimum(strips.stop, slabs.limits[0]) - strips.start, 0)
    height = jnp.minimum(strips.limits[0], slabs.limits[1]) - floor
    return jnp.where(slabs.owner == strips.owner, (slabs.stop - slabs.start) * width * height, 0)


def _sum_by_owner(slabs: _Pieces, strips: _Pieces, floor: Array) -> Array:
    """Each slab visits its owner's few strips."""
    size = len(floor)
    counts = jnp.zeros(size, np.int32).at[strips.owner].add(1, mode="drop")
    owner = jnp.minimum(slabs.owner, size - 1)
    first, own_floor = take(running_sum(counts) - counts, owner), take(floor, owner)

    def add_strip(number: Array, total: Array) -> Array:
        strip = jax.tree.map(lambda values: values.at[first + number].get(mode="clip"), strips)
        return total + _cell(slabs, strip, own_floor)

    volumes = lax.fori_loop(np.int32(0), counts.max(), add_strip, jnp.zeros_like(slabs.start))
    return jnp.zeros_like(floor).at[slabs.owner].add(volumes, mode="drop")


def _sum_over_all_pairs(slabs: _Pieces, strips: _Pieces, floor: Array) -> Array:
    """The same in two wide reductions, whose O(N²) terms are never stored."""
    rows = lax.iota(np.int32, len(floor))
    own_floor = take(floor, jnp.minimum(slabs.owner, len(floor) - 1))
    volumes = jax.vmap(lambda slab, floor: _cell(slab, strips, floor).sum())(slabs, own_floor)
    return jnp.where(rows[:, None] == slabs.owner[None], volumes[None], 0).sum(1)

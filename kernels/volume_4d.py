"""The volume that points dominate in four objectives, which are met in the order of the fourth."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.platform import by_platform, item, with_item
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.volume_3d import Axes, axes_of, sum_of_faces

# Three ranks share a word. Each has a guard bit above it, so that one subtraction compares all three.
_BITS = 20
_SHIFTS = (_BITS + 1) * np.arange(3, dtype=np.uint64)
_GUARDS = (np.uint64(2**_BITS) << _SHIFTS).sum()
MOST_POINTS = 2**_BITS - 1

_STRIDE = 4
_PAIRS_AT_ONCE = 2**21

_Sweep = tuple[Array, Array, Array, Array, Array]


def volume(F: Array, ref: Array) -> Array:
    """The volume between points (N, 4) and a reference point (4,) that none lies beyond."""
    total: Array = by_platform(axes_of(F, ref), cpu=_by_corners, accelerator=_by_slices)
    return total


def _by_slices(axes: Axes) -> Array:
    """Sum the volume in three objectives of the first k points times its thickness, for many k at once."""
    size, space = axes.ranks.shape[1], Axes(*(part[:3] for part in axes))
    steps = -(-size * size // _PAIRS_AT_ONCE)
    width = -(-size // steps)
    steps = -(-size // width)

    @jax.checkpoint
    def add_slices(ends: Array, slices: tuple[Array, Array]) -> tuple[Array, Array]:
        last, thickness = slices
        newest = take(space.ranks.T, take(axes.rows[3], last))[:, :, None]
        lower = newest < space.ranks[None]
        offered = jnp.where(jnp.roll(lower, 1, axis=1) & jnp.roll(lower, 2, axis=1), newest, size)
        ends = jnp.minimum(ends[None], lax.cummin(offered))
        volumes = jax.vmap(sum_of_faces, (None, 0, 0))(space, ends, axes.ranks[3][None] <= last[:, None])
        return ends[-1], (volumes * thickness).sum()

    last = jnp.minimum(lax.iota(np.int32, steps * width), size - 1)
    thickness = jnp.pad(jnp.diff(axes.values[3]), (0, steps * width - size))
    slices = last.reshape(steps, width), thickness.reshape(steps, width)
    return lax.scan(add_slices, jnp.full((3, size), size, np.int32), slices)[1].sum()


@jax.custom_jvp
@jax.jit
@sequential_vmap
def _by_corners(axes: Axes) -> Array:
    """Keep the upper corners of the space that is not yet dominated in three objectives, at most 2 N + 1.

    Each corner has a box of that space to itself. A point adds its share of the box of each corner above it,
    times its depth, and replaces that corner by up to three (Lacour, Klamroth and Fonseca, 2017).
    """
    size, zero = axes.ranks.shape[1], jnp.int32(0)

    def next_corner(carry: _Sweep) -> _Sweep:
        """The corners are searched from the last to the first, which is only there to end the search."""
        row, slot, corners, count, total = carry
        point = item(points, row)
        slot, corner = _last_above(corners, slot, point)
        found = slot > 0
        supports = [_cell(supports_by_rank, axis, _rank(corner, axis)) for axis in range(3)]
        share = _share_of_box(values, corner, point, supports) * item(depths, row)
        total += lax.select(found, share, np.float64(0))

        count -= found.astype(np.int32)
        corners = with_item(corners, slot, item(corners, lax.select(found, count, zero)))
        # A corner may be lowered to the point in each objective in which it then passes none of its supports.
        open_axes = (
            _at_least(point, supports[0]) & _at_least(point, supports[1]) & _at_least(point, supports[2])
        )
        corners, count = _with_lowered(
            corners, count, corner, point, lax.select(found, open_axes, np.uint64(0))
        )
        return row + (~found).astype(np.int32), lax.select(found, slot, count) - 1, corners, count, total

    with jax.enable_x64():
        fields = axes.ranks[:3].astype(np.uint64) << _SHIFTS[:, None]
        words = fields.sum(0)
        points = take(words, axes.rows[3])
        # A corner's support in an objective is the point that it rests on there, less that point's own rank.
        supports_by_rank = jnp.pad(jax.vmap(take)(words[None] - fields, axes.rows[:3]), ((0, 0), (0, 1)))
        values = axes.values.astype(np.float64)
        depths = values[3, -1] - values[3]
        rows = (depths > 0).sum(dtype=np.int32)
        corners = jnp.full(4 * size + 8, (np.uint64(size) << _SHIFTS).sum())
        start = zero, zero + 1, corners, zero + 2, jnp.float64(0)
        return lax.while_loop(lambda carry: carry[0] < rows, next_corner, start)[-1].astype(axes.values.dtype)


@_by_corners.defjvp
def _derivative(primals: tuple[Axes], tangents: tuple[Axes]) -> tuple[Array, Array]:
    """JAX cannot run a loop of unknown length backwards, so gradients come from the slices."""
    return jax.jvp(_by_slices, primals, tangents)


def _last_above(corners: Array, slot: Array, point: Array) -> tuple[Array, Array]:
    """The last corner up to `slot` that lies above the point, after its slot."""

    def none_in_stride(end: Array) -> Array:
        misses = [_at_least(item(corners, end - back), point) != _GUARDS for back in range(_STRIDE)]
        return functools.reduce(lax.bitwise_and, misses)

    slot = lax.while_loop(none_in_stride, lambda end: end - _STRIDE, slot)
    return lax.while_loop(
        lambda search: _at_least(search[1], point) != _GUARDS,
        lambda search: (search[0] - 1, item(corners, search[0] - 1)),
        (slot, item(corners, slot)),
    )


def _at_least(word: Array, other: Array) -> Array:
    """The guard bits of the objectives in which the first rank is no lower."""
    return (word - other + _GUARDS) & _GUARDS


def _rank(word: Array, axis: int) -> Array:
    return (word >> _SHIFTS[axis]).astype(np.int32) & MOST_POINTS


def _cell(table: Array, axis: int, rank: Array) -> Array:
    """`table[axis, rank]`. Taking the row first would count as touching all of it."""
    return lax.dynamic_slice(table, (np.int32(axis), rank), (1, 1), allow_negative_indices=False).reshape(())


def _share_of_box(values: Array, corner: Array, point: Array, supports: list[Array]) -> Array:
    """In each objective a corner's box starts at the highest of its supports in the objectives before."""
    share = jnp.ones((), values.dtype)
    for axis in range(3):
        start = _rank(point, axis)
        for support in supports[:axis]:
            start = lax.max(start, _rank(support, axis))
        share *= _cell(values, axis, _rank(corner, axis)) - _cell(values, axis, start)
    return share


def _with_lowered(
    corners: Array, count: Array, corner: Array, point: Array, axes: Array
) -> tuple[Array, Array]:
    """Append the corner lowered to the point in one objective, for each guard bit of `axes`."""
    for shift in _SHIFTS:
        field = np.uint64(MOST_POINTS) << shift
        corners = with_item(corners, count, corner & ~field | point & field)
        count += (axes & np.uint64(2**_BITS) << shift != 0).astype(np.int32)
    return corners, count

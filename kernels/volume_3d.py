"""The volume that points dominate in three objectives x, y and z.

It is the sum of each point's face, the area that it adds when a plane rising in z meets it, times its depth.
Three minima over quadrants fix every face. Ranks break ties; any consistent choice gives the same volume.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.quadrants import quadrant_min
from jaxopt_mo.kernels.sorting import inverse, lexsort, take


class Axes(NamedTuple):
    """For each objective the rows in rising order (m, N), each row's rank (m, N), and the values (m, N + 1).

    The values are in rising order too, and end with the reference point's.
    """

    rows: Array
    ranks: Array
    values: Array


def axes_of(F: Array, ref: Array) -> Axes:
    """The axes of points (N, m) that lie nowhere beyond `ref` (m,)."""

    def axis(column: Array) -> Axes:
        rows = lexsort([column[:-1]])
        return Axes(rows, inverse(rows), jnp.append(take(column, rows), column[-1]))

    axes: Axes = lax.map(axis, jnp.vstack([F, ref]).T)
    return axes


def volume(F: Array, ref: Array) -> Array:
    """The volume between points (N, 3) and a reference point (3,) that none lies beyond."""
    axes = axes_of(F, ref)

    def nearest(along: Array, rows: Array, ranks: Array, third: Array) -> Array:
        return take(quadrant_min(take(third, rows), take(along, rows)), ranks)

    turned = (jnp.roll(*pair, axis=0) for pair in ((axes.rows, 1), (axes.ranks, 1), (axes.ranks, 2)))
    return sum_of_faces(axes, lax.map(lambda query: nearest(*query), (axes.ranks, *turned)))


def sum_of_faces(axes: Axes, ends: Array, present: Array | bool = True) -> Array:
    """The volume that the `present` points (N,) dominate, as two boxes for each. No term is negative.

    `ends` (3, N) is, in each objective, the least rank among the present points that are lower in the other
    two, or N. A face ends there in x and in y. The end in z is the point that first covers this one, and
    whose own face has a notch there.
    """
    size, (rx, ry, rz), (xs, ys, zs), (right, top, cover) = ends.shape[1], axes.ranks, axes.values, ends
    exposed = present & (cover > rz)

    def leftmost(neighbour: Array, own: Array) -> Array:
        """The least x of the exposed points that have each point as their neighbour, or of its own end."""
        least = jnp.full(size + 1, size, np.int32).at[neighbour].min(jnp.where(exposed, rx, size))
        return take(xs, jnp.minimum(take(least, own), right))

    x, y, z = jax.vmap(take)(axes.values, axes.ranks)
    floor = take(y, take(axes.rows[2], jnp.minimum(cover, size - 1)))
    before_own_notches = (leftmost(cover, rz) - x) * (take(ys, top) - y) * (zs[-1] - z)
    under_its_notch = (leftmost(top, ry) - x) * (y - floor) * (zs[-1] - take(zs, cover))
    return jnp.where(exposed, before_own_notches + under_its_notch, 0).sum()

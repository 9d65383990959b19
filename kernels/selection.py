"""Choosing survivors, parents and a compromise."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxopt_mo.kernels.crowding import crowding_distance, gaps
from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.ranking import as_objectives, sorted_fronts
from jaxopt_mo.kernels.sorting import group_order, lexsort, narrowed, take
from jaxopt_mo.kernels.typing import AnyArray


@keeps_float64
@functools.partial(jax.jit, static_argnames="keep")
def survival_order(
    f: ArrayLike, violation: Array | None = None, *, keep: int | None = None
) -> tuple[Array, Array]:
    """The best `keep` rows of `f` (N, m), best first, and the rank of each in that order. By default all N.

    Rows are ordered by `pareto_rank`, then by falling crowding distance (Deb et al., 2002), compared in
    float32. Of equal points one is crowded as if alone, and its copies come last in their front. The cost is
    that of the ranking and two more sorts, or m + 1 more for over two objectives.
    """
    f = as_objectives(f)
    size, m = f.shape
    keep = size if keep is None else keep
    if size == 0:
        return jnp.zeros(0, np.int32), jnp.zeros(0, np.int32)
    order, rank, repeat, columns = sorted_fronts(f, violation, keep)
    if m == 1:
        return order[:keep], rank[:keep]
    front = jnp.where(repeat, size, jnp.minimum(rank, size))
    if m == 2:
        # Within a front the lexicographic order sorts both objectives, so one grouping serves both.
        grouped = group_order(front)
        order, rank, front = take(order, grouped), take(rank, grouped), take(front, grouped)
        room = gaps([take(column, grouped) for column in columns], front)
    else:
        room = crowding_distance(take(f, order), front)
    best = lexsort(
        [narrowed(jnp.minimum(rank, size), size), jnp.where(front < size, -room.astype(np.float32), 1)]
    )[:keep]
    return take(order, best), take(rank, best)


def tournament(key: Array, size: int, shape: tuple[int, ...], entrants: int = 2) -> Array:
    """Winners' rows (shape) of tournaments in a population of `size` that is ordered best first.

    Entrants are drawn with replacement, and the lowest row wins. O(entrants) work a tournament.
    """
    return (jax.random.bits(key, (entrants, *shape), np.uint32) % np.uint32(size)).min(0).astype(np.int32)


@keeps_float64
@jax.jit
def knee_point(f: ArrayLike) -> Array:
    """The row of a front (N, m) that bulges furthest towards the ideal point.

    Objectives are scaled to the front's range, and the least sum wins: for two objectives, the point
    furthest from the line between the ends (Das, 1999). On a front that bulges nowhere, the point nearest
    the ideal wins instead, since an end is no compromise. Rows that are not finite are ignored. O(m N).
    """
    return knee_of(as_objectives(f))


def knee_of(f: AnyArray) -> Array:
    """`knee_point` in the array's own library, so that a NumPy front compiles nothing."""
    xp = f.__array_namespace__()
    finite = xp.isfinite(f).all(1, keepdims=True)
    low, high = xp.where(finite, f, xp.inf).min(0)[None], xp.where(finite, f, -xp.inf).max(0)[None]
    scaled = xp.where(finite, (f - low) / xp.where(high > low, high - low, 1), xp.inf)
    total = scaled.sum(1)
    bulges = total.min() < total[scaled.argmax(0)].min() - 1e-6
    row: Array = xp.where(bulges, total, (scaled**2).sum(1)).argmin()
    return row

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
    """Order points from best to worst as NSGA-II does (Deb et al., 2002).

    Points are ordered by `pareto_rank`, and within a front by falling `crowding_distance`, which is compared
    in float32. Among equal points, one gets the distance that it would have alone, and its copies come last
    in their front. The cost is that of the ranking and two more sorts, or m + 1 more for over two objectives.

    Args:
        f: The objectives (N, m), all minimised.
        violation: Each point's violation (N,) of the constraints, as for `pareto_rank`.
        keep: How many of the best points to return. By default all.

    Returns:
        The row numbers (keep,) of the best points, best first, and their ranks (keep,).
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
    """Choose members of a population that is ordered best first, each as the best of a few random ones.

    The entrants are drawn with replacement, and the lowest row wins. Each tournament takes O(entrants) work.

    Args:
        key: A random key.
        size: The number of points in the population.
        shape: The shape of the result, with one tournament for each entry.
        entrants: How many members compete in each tournament.

    Returns:
        The winners' row numbers.
    """
    return (jax.random.bits(key, (entrants, *shape), np.uint32) % np.uint32(size)).min(0).astype(np.int32)


@keeps_float64
@jax.jit
def knee_point(f: ArrayLike) -> Array:
    """Find the best compromise on a front, which is the point that bulges furthest towards the ideal.

    Each objective is scaled to run from 0 to 1 over the front, and the point with the least sum wins. For two
    objectives that is the point furthest from the line between the ends (Das, 1999). If the front bulges
    nowhere, the least sum is at an end, which is no compromise, so the point nearest to the ideal of all
    zeros wins instead. It takes O(m N) work.

    Args:
        f: The front's objectives (N, m), all minimised. Rows that are not finite are ignored.

    Returns:
        The point's row number.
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

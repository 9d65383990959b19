"""Crowding distances within fronts."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.ranking import as_objectives
from jaxopt_mo.kernels.sorting import lexsort, narrowed, take


@keeps_float64
@jax.jit
def crowding_distance(f: ArrayLike, rank: ArrayLike | None = None) -> Array:
    """Measure how much room each point has around it in its front (Deb et al., 2002).

    For each objective, take the gap between the point's two neighbours, divided by the front's range. The
    crowding distance is the sum of these. An objective that is constant in a front adds nothing, and ties are
    taken in the order of the rows. It takes O(m N log N) work and O(m N) memory.

    Args:
        f: The objectives (N, m), all minimised.
        rank: Each point's front (N,), as from `pareto_rank`. By default all points form one front.

    Returns:
        The distances (N,). They are infinite at the ends of a front, and 0 for rows that are not finite.
    """
    f = as_objectives(f)
    size, finite = len(f), jnp.isfinite(f).all(1)
    if size == 0:
        return jnp.zeros(0, f.dtype)
    front = jnp.where(finite, 0 if rank is None else jnp.clip(jnp.asarray(rank, np.int32), 0, size), size + 1)
    front = front.astype(np.int32)

    def add_objective(total: Array, column: Array) -> tuple[Array, None]:
        order = lexsort([narrowed(front, size + 1), column])
        room = gaps([take(column, order)], take(front, order))
        return total.at[order].add(room, mode="promise_in_bounds", unique_indices=True), None

    return jnp.where(finite, lax.scan(add_objective, jnp.zeros(size, f.dtype), f.T)[0], 0)


def gaps(columns: list[Array], front: Array) -> Array:
    """The distance (N,) from objectives (N,) that are grouped by `front` (N,) and monotonic within each."""
    size, padded_front = len(front), jnp.pad(front, 1, constant_values=-1)
    is_first, is_last = front != padded_front[:-2], front != padded_front[2:]
    slots = jnp.where(is_first, 2 * front, jnp.where(is_last, 2 * front + 1, 2 * size + 4))
    ends = jnp.zeros(2 * size + 4, np.int32).at[slots].set(lax.iota(np.int32, size), mode="drop")
    first, last = take(ends, 2 * front), take(ends, 2 * front + 1)

    def share(values: Array) -> Array:
        # Halved, so that the difference of two finite values stays finite.
        span, padded = jnp.abs(take(values, last) / 2 - take(values, first) / 2), jnp.pad(values, 1) / 2
        inner = jnp.where(is_first | is_last, jnp.inf, jnp.abs(padded[2:] - padded[:-2]) / span)
        return jnp.where(span > 0, inner, 0)

    return jnp.where(is_first & is_last, jnp.inf, sum(map(share, columns)))

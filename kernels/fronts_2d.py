"""Fronts of two objectives on a CPU, for points in lexicographic order.

In that order an earlier point dominates a later, different one exactly if its second objective is no larger.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.platform import item, with_item

_MOST_WALKED = 256  # so few points have so few fronts that trying each is quicker, to run and to compile

_Walk = tuple[Array, Array, Array]
_Sweep = tuple[Array, Array, Array, Array, Array]


@jax.jit
@sequential_vmap
def sweep(second: Array, repeat: Array, enough: Array) -> Array:
    """Ranks (N,) by one pass that keeps each front's lowest second objective, and searches among them.

    Jensen (2003). O(N log fronts) work in N sequential steps. Once the first front holds `enough` points,
    the later ones need no longer be told apart.
    """
    return _walking(second, repeat) if len(second) <= _MOST_WALKED else _bisecting(second, repeat, enough)


def _walking(second: Array, repeat: Array) -> Array:
    def place(carry: _Walk, point: tuple[Array, Array]) -> tuple[_Walk, Array]:
        (lowest, last_rank, last_value), (value, is_repeat) = carry, point
        # The previous point is written before this one reads: the other order makes XLA copy the buffer.
        lowest = with_item(lowest, last_rank, last_value)
        rank = lax.while_loop(
            lambda front: (item(lowest, front) <= value) & ~is_repeat,
            lambda front: front + 1,
            lax.select(is_repeat, last_rank, zero),
        )
        return (lowest, rank, value), rank

    zero, empty = jnp.int32(0), ~second.dtype.type(0)
    return lax.scan(place, (lax.full_like(second, empty), zero, empty), (second, repeat))[1]


def _bisecting(second: Array, repeat: Array, enough: Array) -> Array:
    def place(carry: _Sweep, point: tuple[Array, Array]) -> tuple[_Sweep, Array]:
        lowest, fronts, lacking, last_rank, last_value = carry
        value, is_repeat = point
        lowest = with_item(lowest, last_rank, last_value)

        def halve(span: tuple[Array, Array]) -> tuple[Array, Array]:
            first, count = span
            half = count >> 1
            return lax.select(item(lowest, first + half - 1) <= value, first + half, first), count - half

        # A copy needs no search, and neither does a point behind every front, as in a chain.
        known = is_repeat | (item(lowest, lax.max(fronts - 1, zero)) <= value)
        span = (
            lax.select(is_repeat, last_rank, lax.select(known, fronts, zero)),
            lax.select(known, zero, fronts),
        )
        rank = lax.while_loop(lambda span: span[1] > 1, halve, span)[0]
        lacking -= (rank == 0).astype(np.int32)
        return (
            lowest,
            lax.select(lacking > 0, lax.max(fronts, rank + 1), zero + 1),
            lacking,
            rank,
            value,
        ), rank

    zero = jnp.zeros((), np.int32)
    return lax.scan(place, (jnp.zeros_like(second), zero, enough, zero, second[0]), (second, repeat))[1]

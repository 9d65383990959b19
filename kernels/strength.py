"""SPEA2's fitness and truncation (Zitzler, Laumanns and Thiele, 2001), in linear memory."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels.sorting import lexsort

T = TypeVar("T")

_PAIRS_AT_ONCE = 2**22


def strength_fitness(f: Array, violation: Array, k: int) -> tuple[Array, Array]:
    """Compute the two parts of SPEA2's fitness, whose sum is lower for a better point.

    A point's strength is the number of points that it dominates. Its raw fitness is the sum of the strengths
    of those that dominate it, which is 0 on the first front. Its density is 1 / (2 + d), where d is the
    distance to its `k`-th nearest neighbour. From Zitzler, Laumanns and Thiele (2001). It takes
    O(N² (m + log N)) work.

    Args:
        f: The objectives (N, m), all minimised. A row that is not finite is nobody's neighbour.
        violation: Each point's violation (N,) of the constraints. A point dominates all that have more. One
            with an infinite violation adds to no strength, and has an infinite raw fitness.
        k: Which neighbour decides the density.

    Returns:
        The raw fitness (N,) and the density (N,).
    """
    f, violation = jnp.asarray(f), jnp.asarray(violation)
    usable = jnp.isfinite(violation)

    def compare(row: Array) -> tuple[Array, Array]:
        below = above = jnp.array(False)
        for column in f.T:
            below, above = below | (column[row] < column), above | (column[row] > column)
        level = violation[row] == violation
        wins = (violation[row] < violation) | (level & below & ~above)
        return wins & usable, (violation[row] > violation) | (level & above & ~below)

    def kth_distance(row: Array) -> Array:
        # Squared distances are not negative, so their bits sort as they do, and integers sort faster.
        bits = lax.bitcast_convert_type(_squared_distances(f, row), f"i{f.dtype.itemsize}")
        return jnp.sqrt(lax.bitcast_convert_type(lax.sort(bits)[min(k, len(f)) - 1], f.dtype))

    strength = _each_row(lambda row: compare(row)[0].sum(dtype=f.dtype), len(f))
    raw = _each_row(lambda row: jnp.where(compare(row)[1], strength, 0).sum(), len(f))
    return jnp.where(usable, raw, jnp.inf), 1 / (_each_row(kth_distance, len(f)) + 2)


def truncate(f: Array, members: Array, keep: int) -> Array:
    """Thin a set of points by removing the most crowded one again and again, as SPEA2 does.

    Each round removes the member that is nearest to another. Ties are broken by the second nearest neighbour,
    and so on, and of members that tie throughout the last one goes (Zitzler, Laumanns and Thiele, 2001). A
    round takes O(m N) work for each tie that it has to break.

    Args:
        f: The objectives (N, m).
        members: Which rows (N,) belong to the set.
        keep: How many members are to remain.

    Returns:
        Which rows (N,) remain.
    """
    f, rows = jnp.asarray(f), jnp.arange(len(f), dtype=np.int32)

    def distances(row: Array, alive: Array) -> Array:
        return jnp.where(alive, _squared_distances(f, row), jnp.inf)

    def more_crowded(challenger: Array, champion: Array, alive: Array) -> Array:
        """Walk up both lists of distances, without sorting them, to the first value that one has more of."""
        pair = jax.vmap(distances, (0, None))(jnp.stack([challenger, champion]), alive)

        def next_value(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            value = jnp.where(pair > carry[0], pair, jnp.inf).min()
            counts = (pair == value).sum(1, dtype=np.int32)
            return value, jnp.where(jnp.isfinite(value), counts[0] - counts[1], 0)

        start = jnp.where((f[challenger] == f[champion]).all(), jnp.inf, -1).astype(f.dtype), jnp.int32(0)
        return lax.while_loop(lambda c: jnp.isfinite(c[0]) & (c[1] == 0), next_value, start)[1] >= 0

    def remove_one(_: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        alive, nearest, neighbour = carry

        def refresh(row: Array, known: tuple[Array, Array]) -> tuple[Array, Array]:
            around = distances(row, alive)
            return known[0].at[row].set(around.min()), known[1].at[row].set(around.argmin().astype(np.int32))

        stale = alive & ((neighbour < 0) | ~alive[neighbour])
        nearest, neighbour = _fold_marked(refresh, stale, (nearest, neighbour))
        tied = alive & (nearest == jnp.where(alive, nearest, jnp.inf).min())
        first = tied.argmax().astype(np.int32)
        loser = _fold_marked(
            lambda row, champion: jnp.where(more_crowded(row, champion, alive), row, champion),
            tied & (rows != first),
            first,
        )
        return alive & (rows != loser), nearest, neighbour

    start = members, jnp.zeros(len(f), f.dtype), jnp.full(len(f), -1, np.int32)
    return lax.fori_loop(0, members.sum() - keep, remove_one, start)[0]


def strength_survivors(f: Array, violation: Array, keep: int, k: int) -> Array:
    """The `keep` rows of `f` (N, m) that SPEA2's environmental selection retains, fittest first."""
    raw, density = strength_fitness(f, violation, k)
    front = (raw == 0) & jnp.isfinite(f).all(1)
    return lexsort([jnp.where(front & ~truncate(f, front, keep), jnp.inf, raw), density])[:keep]


def _squared_distances(f: Array, row: Array) -> Array:
    """From one row to all (N,); infinite to itself and where a row is not finite."""
    squared = sum((column - column[row]) ** 2 for column in f.T)
    return jnp.where(jnp.isnan(squared) | (jnp.arange(len(f), dtype=np.int32) == row), jnp.inf, squared)


def _each_row(function: Callable[[Array], Array], size: int) -> Array:
    rows = jnp.arange(size, dtype=np.int32)
    if size**2 <= _PAIRS_AT_ONCE:
        return jax.vmap(function)(rows)
    return lax.map(function, rows, batch_size=max(1, _PAIRS_AT_ONCE // size))


def _fold_marked(function: Callable[[Array, T], T], marked: Array, start: T) -> T:
    """Pass a value through `function(row, value)` for each marked row, in ascending order."""
    rows = jnp.arange(len(marked), dtype=np.int32)

    def after(row: Array | int) -> Array:
        return jnp.where(marked & (rows > row), rows, len(marked)).min()

    return lax.while_loop(
        lambda carry: carry[0] < len(marked), lambda c: (after(c[0]), function(*c)), (after(-1), start)
    )[1]

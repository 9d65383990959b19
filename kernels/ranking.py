"""Exact Pareto ranking."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_mo.kernels import fronts_2d, fronts_3d, fronts_nd, fronts_peeled
from jaxopt_mo.kernels.platform import by_path
from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.scans import running_sum
from jaxopt_mo.kernels.sorting import from_ordered_bits, ordered_bits, sort_keys

_MOST_WITHOUT_TREES = 2048  # up to here the trees save less than they cost to compile


class SortedFronts(NamedTuple):
    """Points in lexicographic order: their rows and ranks, which equal the one before, and their objectives.

    Those of a failed or infeasible point are infinite.
    """

    order: Array
    rank: Array
    repeat: Array
    columns: list[Array]


@keeps_float64
def pareto_rank(
    f: ArrayLike, violation: ArrayLike | None = None, *, enough: ArrayLike | None = None
) -> Array:
    """Sort points into Pareto fronts, exactly.

    A point dominates another if it is no worse in any objective and better in at least one. Rank 0 is the
    front of points that nobody dominates, rank 1 is the front that remains without those, and so on. Equal
    points share a rank, and -0.0 equals 0.0. Rows with a NaN or an infinity share the last rank.

    On a CPU it takes O(m N) memory. The work is O(N log N) for two objectives (Jensen, 2003), at most
    O(N log² N) for three, and O(m N² / 32) for more. An accelerator finds one front after another, each in
    O(N) work for two objectives and O(N log N) for three.

    Args:
        f: The objectives (N, m), all minimised.
        violation: Each point's violation (N,) of the constraints. Points where it is positive follow all
            feasible ones, with one rank for each distinct value (Deb et al., 2002).
        enough: If given, ranking stops after the front that brings the number of ranked points to this, and
            the other points get rank N. Use 1 to find only the first front.

    Returns:
        The ranks (N,), as integers.

    Example:
        ```python
        import jaxopt_mo as mo

        print(mo.kernels.pareto_rank([[1, 4], [2, 2], [3, 3], [4, 1]]))  # [0 0 1 0]
        ```
    """
    return _pareto_rank(as_objectives(f), None if violation is None else jnp.asarray(violation), enough)


def as_objectives(f: ArrayLike) -> Array:
    """Objectives as a floating array (N, m)."""
    f = jnp.asarray(f)
    if f.ndim != 2 or f.shape[1] == 0:
        raise ValueError(f"objectives must have shape (points, objectives), not {f.shape}")
    return f if jnp.issubdtype(f.dtype, np.floating) else f.astype(float)


@jax.jit
def _pareto_rank(f: Array, violation: Array | None, enough: int | Array | None) -> Array:
    size = len(f)
    if size == 0:
        return jnp.zeros(0, np.int32)
    order, rank, *_ = sorted_fronts(f, violation, size if enough is None else enough)
    if enough is not None:
        rank = jnp.where(rank < fronts_needed(rank, enough), rank, size)
    return jnp.zeros_like(rank).at[order].set(rank, mode="promise_in_bounds")


def fronts_needed(rank: Array, enough: int | Array) -> Array:
    """How many of the best fronts it takes to hold `enough` points, given all ranks (N,)."""
    sizes = jnp.zeros_like(rank).at[rank].add(1, mode="drop")
    return (running_sum(sizes) - sizes < enough).sum(dtype=np.int32)


def sorted_fronts(f: Array, violation: Array | None, enough: int | Array) -> SortedFronts:
    """Rank N >= 1 points, and keep the order that it took. Ranks past `enough` points are just higher."""
    usable = jnp.isfinite(f).all(1)
    tie_break = []
    if violation is not None:
        if violation.shape != f.shape[:1]:
            raise ValueError(f"{len(f)} points need violations of shape {f.shape[:1]}, not {violation.shape}")
        failed = jnp.isnan(violation) | (~usable & (violation <= 0))
        violation = jnp.where(failed, jnp.inf, jnp.maximum(violation, 0))
        usable, tie_break = violation == 0, [ordered_bits(violation)]
    # At infinity the unusable points share the last front, in which the violation alone orders them.
    keys = list(ordered_bits(jnp.where(usable[None], f.T, jnp.inf)))
    order, keys = sort_keys(keys + tie_break)
    keys, tie_break = keys[: f.shape[1]], keys[f.shape[1] :]
    repeat = _repeats(keys)
    if len(keys) == 1:
        rank = running_sum(~repeat) - 1
    else:
        rank = by_path(_rank, jnp.stack(keys[1:]), repeat, jnp.asarray(enough, np.int32))
    if tie_break:
        worse = repeat & ~_repeats(tie_break)
        rank, repeat = rank + running_sum(worse), repeat & ~worse
    return SortedFronts(order, rank, repeat, list(map(from_ordered_bits, keys)))


def _rank(wide: bool, keys: Array, repeat: Array, enough: Array) -> Array:
    """Ranks (N,) of sorted points, from the keys (m - 1, N) of all objectives but the first."""
    if wide:
        return fronts_peeled.rank_by_peeling(keys, repeat, enough)
    if len(keys) == 1:
        return fronts_2d.sweep(keys[0], repeat, enough)
    if len(keys) == 2 and len(repeat) > _MOST_WITHOUT_TREES:
        return fronts_3d.sweep(keys, repeat, enough)
    return fronts_nd.rank_in_turn(keys, repeat)


def _repeats(keys: list[Array]) -> Array:
    same = functools.reduce(lax.bitwise_and, [lax.eq(key[1:], key[:-1]) for key in keys])
    return lax.pad(same, np.False_, [(1, 0, 0)])

"""How near a set of points comes to a reference front. All objectives are minimised; lower is better.

Rows with a NaN or an infinity are left out of both sets, so sets of different sizes can be padded into one
batch. An empty set scores infinity, and an empty reference NaN. Each takes O(N R m) work and O((N + R) m)
memory for N points and R reference points.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.ranking import as_objectives, pareto_rank

_POINTS_AT_ONCE = 8


@keeps_float64
def epsilon_additive(F: ArrayLike, reference: ArrayLike) -> Array:
    """The least amount to subtract from `F` (N, m) for it to weakly dominate `reference` (R, m).

    Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca (2003).
    """
    return _worst(*_pair(F, reference), jnp.subtract)


@keeps_float64
def epsilon_multiplicative(F: ArrayLike, reference: ArrayLike) -> Array:
    """The least divisor of `F` (N, m) for it to weakly dominate `reference` (R, m).

    NaN unless all values are positive. Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca (2003).
    """
    F, reference = _pair(F, reference)
    positive = [((points > 0).all(1) | ~_usable(points)).all() for points in (F, reference)]
    return jnp.where(positive[0] & positive[1], _worst(F, reference, jnp.divide), jnp.nan)


@keeps_float64
def igd(F: ArrayLike, reference: ArrayLike) -> Array:
    """The mean distance from each point of `reference` (R, m) to the nearest of `F` (N, m).

    The inverted generational distance of Coello Coello and Reyes Sierra (2004).
    """
    return _mean_distance(*_pair(F, reference), jnp.subtract)


@keeps_float64
def igd_plus(F: ArrayLike, reference: ArrayLike) -> Array:
    """`igd`, counting only the objectives in which a point of `F` (N, m) is worse than one of `reference`.

    Unlike `igd`, it never prefers a dominated set. Ishibuchi, Masuda, Tanigaki and Nojima (2015).
    """
    return _mean_distance(*_pair(F, reference), _excess)


@keeps_float64
def yield_ratio(F: ArrayLike, evals: ArrayLike | None = None) -> Array:
    """The number of non-dominated rows of `F` (N, m) for each of `evals` evaluations, by default N.

    Higher is better; equal rows all count. Hofmeister et al., Multi-Objective Global Pattern Search, eq. 7.
    """
    F = as_objectives(F)
    count = (_usable(F) & (pareto_rank(F, enough=1) == 0)).sum().astype(F.dtype)
    return count / jnp.maximum(jnp.asarray(len(F) if evals is None else evals, F.dtype), 1)


def _usable(points: Array) -> Array:
    return jnp.isfinite(points).all(-1)


def _excess(value: Array, goal: Array) -> Array:
    return jnp.maximum(value - goal, 0)


def _pair(F: ArrayLike, reference: ArrayLike) -> tuple[Array, Array]:
    F, reference = as_objectives(F), as_objectives(reference)
    if F.shape[1] != reference.shape[1]:
        raise ValueError(f"the points have {F.shape[1]} objectives and the reference {reference.shape[1]}")
    return F, reference.astype(F.dtype)


def _nearest(F: Array, reference: Array, gap: Callable[..., Array], join: Callable[..., Array]) -> Array:
    """For each reference point, the least over `F` of the objectives' gaps joined into one number."""
    goals = reference.T
    F = jnp.where(_usable(F)[:, None], F, jnp.inf)
    F = jnp.pad(F, ((0, -len(F) % _POINTS_AT_ONCE), (0, 0)), constant_values=jnp.inf)

    def closer(least: Array, points: Array) -> tuple[Array, None]:
        # Unrolled, so that a block is one element-wise pass over the reference points.
        for point in points:
            least = jnp.minimum(least, functools.reduce(join, map(gap, point, goals)))
        return least, None

    blocks = F.reshape(-1, _POINTS_AT_ONCE, F.shape[1])
    return lax.scan(closer, jnp.full(len(reference), jnp.inf, F.dtype), blocks)[0]


@functools.partial(jax.jit, static_argnums=2)
def _worst(F: Array, reference: Array, gap: Callable[..., Array]) -> Array:
    counts = _usable(reference)
    worst = _nearest(F, reference, gap, jnp.maximum).max(where=counts, initial=-jnp.inf)
    return jnp.where(counts.any(), worst, jnp.nan)


@functools.partial(jax.jit, static_argnums=2)
def _mean_distance(F: Array, reference: Array, gap: Callable[..., Array]) -> Array:
    squares = _nearest(F, reference, lambda value, goal: gap(value, goal) ** 2, jnp.add)
    return jnp.sqrt(squares).mean(where=_usable(reference))

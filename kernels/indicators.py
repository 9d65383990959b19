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
    """Return the additive epsilon indicator, which is lower for a better front.

    It is the least amount that must be subtracted from every objective of `F` for each reference point to be
    matched or beaten by some point (Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca, 2003).

    The result is infinite if `F` has no finite row, and NaN if `reference` has none. It takes O(N R m) work.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        reference: The reference front (R, m), such as `problems.true_front`.
    """
    return _worst(*_pair(F, reference), jnp.subtract)


@keeps_float64
def epsilon_multiplicative(F: ArrayLike, reference: ArrayLike) -> Array:
    """Return the multiplicative epsilon indicator, which is lower for a better front.

    It is the least number by which every objective of `F` must be divided for each reference point to be
    matched or beaten by some point (Zitzler, Thiele, Laumanns, Fonseca and Grunert da Fonseca, 2003). It is
    NaN unless all values are positive.

    The result is infinite if `F` has no finite row, and NaN if `reference` has none. It takes O(N R m) work.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        reference: The reference front (R, m), such as `problems.true_front`.
    """
    F, reference = _pair(F, reference)
    positive = [((points > 0).all(1) | ~_usable(points)).all() for points in (F, reference)]
    return jnp.where(positive[0] & positive[1], _worst(F, reference, jnp.divide), jnp.nan)


@keeps_float64
def igd(F: ArrayLike, reference: ArrayLike) -> Array:
    """Return the inverted generational distance (IGD), which is lower for a better front.

    It is the mean distance from each reference point to the nearest point of `F` (Coello Coello and Reyes
    Sierra, 2004).

    The result is infinite if `F` has no finite row, and NaN if `reference` has none. It takes O(N R m) work.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        reference: The reference front (R, m), such as `problems.true_front`.
    """
    return _mean_distance(*_pair(F, reference), jnp.subtract)


@keeps_float64
def igd_plus(F: ArrayLike, reference: ArrayLike) -> Array:
    """Return IGD+, a form of `igd` that never prefers a dominated set. It is lower for a better front.

    Each distance counts only the objectives in which the point of `F` is worse than the reference point
    (Ishibuchi, Masuda, Tanigaki and Nojima, 2015).

    The result is infinite if `F` has no finite row, and NaN if `reference` has none. It takes O(N R m) work.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        reference: The reference front (R, m), such as `problems.true_front`.
    """
    return _mean_distance(*_pair(F, reference), _excess)


@keeps_float64
def yield_ratio(F: ArrayLike, evals: ArrayLike | None = None) -> Array:
    """Return the number of non-dominated points divided by the number of evaluations. Higher is better.

    Equal points all count. From Hofmeister et al., Multi-Objective Global Pattern Search, equation 7. It
    costs one `kernels.pareto_rank`.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        evals: The evaluations that it took to find the points. By default N.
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

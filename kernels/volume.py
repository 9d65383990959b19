"""The volume that a set of points dominates."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_mo.kernels import volume_3d, volume_4d
from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.scans import running_min
from jaxopt_mo.kernels.sorting import lexsort, take

_RAYS_AT_ONCE = 64


@keeps_float64
def hypervolume(F: ArrayLike, ref: ArrayLike) -> Array:
    """The volume between points (N, m), all minimised, and a reference point (m,).

    Exact for up to four objectives, in O(N) memory: O(N log N) work for two or three (O(N^1.5) for three on
    an accelerator), and at most O(N²) for four. For more objectives, or 2²⁰ rows or more of four, it is the
    value of `hypervolume_estimate`. Dominated and repeated rows, rows that are not finite and rows not better
    than `ref` in every objective add nothing. Zitzler and Thiele (1998).
    """
    return _hypervolume(jnp.asarray(F), jnp.asarray(ref))


@keeps_float64
def hypervolume_estimate(
    F: ArrayLike, ref: ArrayLike, key: Array | None = None, *, samples: int = 2**15
) -> tuple[Array, Array]:
    """An unbiased estimate of `hypervolume` for any number of objectives, and its standard error.

    Random rays leave `ref`, and each measures exactly how far it stays in the dominated region (after Deng
    and Zhang, 2019). O(N m samples) work, O(N m + samples) memory. Without a `key` the rays are always the
    same, so two sets are compared more precisely than either is known.
    """
    if samples < 2:
        raise ValueError(f"samples must be at least 2, not {samples}")
    return _estimate(jnp.asarray(F), jnp.asarray(ref), key, samples)


def _inside(F: Array, ref: Array) -> tuple[Array, Array]:
    """Both in one floating type, with the rows that add nothing moved onto the reference point."""
    if F.ndim != 2 or F.shape[1] == 0 or ref.shape != F.shape[1:]:
        raise ValueError(f"expected points (N, m) and a reference point (m,), not {F.shape} and {ref.shape}")
    F = F if jnp.issubdtype(F.dtype, np.floating) else F.astype(float)
    ref = ref.astype(F.dtype)
    counts = (jnp.isfinite(F) & (ref[None] > F)).all(1, keepdims=True)
    return jnp.where(counts, F, ref[None]) if len(F) else ref[None], ref


@jax.jit
def _hypervolume(F: Array, ref: Array) -> Array:
    F, ref = _inside(F, ref)
    if len(ref) == 1:
        return ref[0] - F.min()
    if len(ref) == 2:
        return _area(F, ref)
    if len(ref) == 3:
        return volume_3d.volume(F, ref)
    if len(ref) == 4 and len(F) <= volume_4d.MOST_POINTS:
        return volume_4d.volume(F, ref)
    return _estimate(F, ref, None, 2**15)[0]


def _area(F: Array, ref: Array) -> Array:
    x, y = take(F, lexsort([F[:, 0]])).T
    return (jnp.diff(x, append=ref[:1]) * (ref[1] - running_min(y))).sum()


@functools.partial(jax.jit, static_argnums=3)
def _estimate(F: Array, ref: Array, key: Array | None, samples: int) -> tuple[Array, Array]:
    F, ref = _inside(F, ref)
    m, sides = len(ref), ref - F.min(0)
    gains = ((ref[None] - F) / jnp.where(sides > 0, sides, 1)[None]).T
    key = jax.random.key(0) if key is None else key

    def dominated_share(ray: Array) -> Array:
        # The ray through a uniform point of the unit box, scaled to end on the box's surface.
        point = 1 - jax.random.uniform(jax.random.fold_in(key, ray), (m,), F.dtype)
        stretch = point.max() / point
        return functools.reduce(jnp.minimum, [gains[i] * stretch[i] for i in range(m)]).max() ** m

    rays = -(-samples // _RAYS_AT_ONCE) * _RAYS_AT_ONCE
    shares = lax.map(dominated_share, jnp.arange(rays), batch_size=_RAYS_AT_ONCE)[:samples]
    return sides.prod() * shares.mean(), sides.prod() * shares.std(ddof=1) / math.sqrt(samples)

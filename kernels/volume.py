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
    """Return the volume that a set of points dominates, up to a reference point. Higher is better.

    It rewards both nearness to the true front and spread along it (Zitzler and Thiele, 1998). A row adds
    nothing if it is dominated, repeated, not finite, or not better than `ref` in every objective.

    The value is exact for up to four objectives, in O(N) memory. The work is O(N log N) for two or three
    objectives, except O(N^1.5) for three on an accelerator, and at most O(N²) for four. For more objectives,
    or for 2²⁰ or more points of four, the value is that of `hypervolume_estimate`.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        ref: The reference point (m,), which should be worse than every point of interest in every objective.

    Example:
        ```python
        import jaxopt_mo as mo

        print(mo.kernels.hypervolume([[1, 3], [2, 2], [3, 1]], ref=[4, 4]))  # 6.0
        ```
    """
    return _hypervolume(jnp.asarray(F), jnp.asarray(ref))


@keeps_float64
def hypervolume_estimate(
    F: ArrayLike, ref: ArrayLike, key: Array | None = None, *, samples: int = 2**15
) -> tuple[Array, Array]:
    """Estimate the `hypervolume` for any number of objectives, without bias.

    Random rays leave the reference point, and each measures exactly how far it stays in the dominated region
    (after Deng and Zhang, 2019). It takes O(N m samples) work and O(N m + samples) memory.

    Args:
        F: The objectives (N, m) of the points to judge, all minimised.
        ref: The reference point (m,), which should be worse than every point of interest in every objective.
        key: A random key for the rays. Without one the rays are always the same, so the difference between
            two sets is known more precisely than either volume.
        samples: The number of rays. The error falls with its square root.

    Returns:
        The estimate and its standard error.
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

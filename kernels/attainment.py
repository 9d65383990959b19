"""What a share of many runs attains (Grunert da Fonseca, Fonseca and Hall, 2001)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_mo.kernels.precision import keeps_float64


def runs_needed(level: ArrayLike, runs: int) -> Array:
    """The fewest runs that make up the share `level`. The slack keeps 0.07 of 100 from becoming 8."""
    return jnp.clip(jnp.ceil(jnp.asarray(level, float) * runs * (1 - 1e-6)), 1, runs).astype(np.int32)


@keeps_float64
def attainment_surface(fronts: ArrayLike, level: ArrayLike = 0.5) -> Array:
    """The corners of the region that at least the share `level` of the runs (r, N, 2) weakly dominates.

    Returns (r N, 2): the corners from left to right, then infinite rows. Rows of `fronts` that are not
    finite are padding. O(r² N log r N) work and O(r N) memory.
    """
    fronts = jnp.asarray(fronts)
    if fronts.ndim != 3 or fronts.shape[2] != 2 or fronts.size == 0:
        raise ValueError(f"expected fronts of shape (runs, points, 2), not {fronts.shape}")
    fronts = fronts if jnp.issubdtype(fronts.dtype, np.floating) else fronts.astype(float)
    return _surface(fronts, runs_needed(level, len(fronts)))


@jax.jit
def _surface(fronts: Array, needed: Array) -> Array:
    fronts = jnp.where(jnp.isfinite(fronts).all(2, keepdims=True), fronts, jnp.inf)
    xs, ys = lax.sort((fronts[..., 0], fronts[..., 1]), num_keys=1)
    stairs = jnp.pad(lax.cummin(ys, axis=1), ((0, 0), (1, 0)), constant_values=jnp.inf)

    def height(x: Array) -> Array:
        each = jax.vmap(lambda edges, steps: steps[jnp.searchsorted(edges, x, side="right")])(xs, stairs)
        return jnp.sort(each)[needed - 1]

    x = jnp.sort(xs.ravel())
    y = lax.map(height, x, batch_size=xs.shape[1])
    is_corner = y < jnp.pad(y[:-1], (1, 0), constant_values=jnp.inf)
    return jnp.stack(lax.sort([jnp.where(is_corner, v, jnp.inf) for v in (x, y)], num_keys=1), axis=1)

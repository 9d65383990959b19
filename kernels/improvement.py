"""How much an evaluation promises to add to the best values so far."""

import functools
import math

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr

from jaxopt_mo.kernels.typing import Key

_FAR_TAIL = -4.0


def log_expected_improvement(mean: Array, deviation: Array, best: Array) -> Array:
    """The logarithm of how far normal values (Q,) fall below `best` on average (Jones et al., 1998).

    It keeps its slope where the improvement itself would round to zero (Ament et al., 2023).
    """
    z = (best - mean) / deviation
    log_density = -(z**2 + math.log(2 * math.pi)) / 2
    near = jnp.log(jnp.exp(log_density) + z * ndtr(z))
    far = log_density - jnp.log(z**2 + 3 - 6 / (z**2 + 5.5))  # from the continued fraction of Mills's ratio
    return jnp.log(deviation) + jnp.where(z > _FAR_TAIL, near, far)


def random_rays(key: Key, count: int, like: Array) -> Array:
    """Unit vectors (m, count) without negative entries, uniform in direction, for objectives `like` (m,)."""
    rays = jnp.abs(jax.random.normal(key, (len(like), count), like.dtype)) + 1e-6
    return rays / jnp.linalg.norm(rays, axis=0, keepdims=True)


def volumes_along(rays: Array, margins: Array) -> Array:
    """What each point dominates along each ray (Q, K), from its margins (Q, m) below the reference point.

    The largest over a set of points, averaged over `random_rays` (m, K), is the set's hypervolume divided by
    that of the unit ball's positive part (Zhang and Golovin, 2020). O(m Q K) for any number of objectives.
    """
    reaches = (margin[:, None] * (1 / ray)[None] for margin, ray in zip(margins.T, rays, strict=True))
    return functools.reduce(jnp.minimum, reaches).clip(0) ** len(rays)

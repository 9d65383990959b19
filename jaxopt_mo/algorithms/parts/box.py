"""Points and the bounds, in search coordinates."""

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.state import Context


def clipped(x: Array, context: Context) -> Array:
    """Points (N, n) moved onto the bounds that they cross."""
    return jnp.clip(x, context.lower[None], context.upper[None])


def to_unit_box(context: Context, x: Array) -> Array:
    """Search coordinates (N, n) scaled to [0, 1]."""
    span = context.upper - context.lower
    return ((x - context.lower[None]) / jnp.where(span > 0, span, 1)[None]).clip(0, 1)


def from_unit_box(context: Context, z: Array) -> Array:
    """The inverse of `to_unit_box`; 0 and 1 give the bounds exactly."""
    return (1 - z) * context.lower[None] + z * context.upper[None]

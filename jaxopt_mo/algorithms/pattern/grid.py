"""The integer grid on which pattern search moves."""

from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node

FINEST_RESOLUTION = 30  # a point plus a step must fit int32


class Grid(Node):
    """Coordinates from 0 to `span` (n,), the step `widths` (n,), and how often each has been halved (n,)."""

    span: Array
    widths: Array
    halvings: Array

    @classmethod
    def over(cls, context: Context, resolution: int) -> Self:
        """2 ** resolution steps a variable, or fewer where they would not all give different points."""
        lower, upper, space = context.lower, context.upper, context.space
        size = jnp.maximum(
            jnp.maximum(jnp.abs(lower), jnp.abs(upper)), jnp.asarray(space.log or False, lower.dtype)
        )
        distinct = (upper - lower) / (4 * jnp.finfo(lower.dtype).eps * size)
        levels = 31 - lax.clz(
            jnp.minimum(jnp.where(upper > lower, distinct, 0), 2**resolution).astype(np.int32)
        )
        span = jnp.where(levels < 0, 0, 1 << jnp.maximum(levels, 0))
        if space.integer:
            whole = jnp.minimum(jnp.floor(space.upper) - jnp.ceil(space.lower), 2**FINEST_RESOLUTION)
            span = jnp.where(np.array(space.integer), whole.astype(np.int32), span)
        widths = jnp.where(span > 1, 1 << (31 - lax.clz(jnp.maximum(span - 1, 1))), span)
        return cls(span, widths, jnp.zeros_like(span))

    def halved(self, wanted: Array) -> tuple[Self, Array]:
        """Halve the first of the relatively largest steps, if `wanted`; also returns its variable."""
        variable = jnp.argmin(jnp.where(self.widths > 1, self.halvings, FINEST_RESOLUTION + 1)).astype(
            np.int32
        )
        chosen = (wanted & (lax.iota(np.int32, len(self.span)) == variable) & (self.widths > 1)).astype(
            np.int32
        )
        return self.replace(widths=self.widths >> chosen, halvings=self.halvings + chosen), variable

    def positions(self, points: Array, context: Context) -> Array:
        """Grid points (K, n) in search coordinates."""
        lower, upper, space = context.lower[None], context.upper[None], context.space
        steps = points.astype(lower.dtype)
        u = lower + steps / jnp.maximum(self.span, 1).astype(lower.dtype)[None] * (upper - lower)
        if space.integer:
            u = jnp.where(np.array([space.integer]), space.encode(jnp.ceil(space.lower)[None] + steps), u)
        return jnp.minimum(u, upper)

    def nearest(self, u: Array, context: Context) -> Array:
        """The grid points (K, n) nearest to search coordinates (K, n)."""
        lower, upper, space = context.lower[None], context.upper[None], context.space
        steps = (u - lower) / jnp.where(upper > lower, upper - lower, 1) * self.span.astype(u.dtype)[None]
        if space.integer:
            steps = jnp.where(np.array([space.integer]), space.decode(u) - jnp.ceil(space.lower)[None], steps)
        return jnp.clip(jnp.round(steps).astype(np.int32), 0, self.span[None])

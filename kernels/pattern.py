"""Search patterns on an integer grid (Günther et al., Damage location in mechanical structures, §4.3)."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def pattern_points(
    bases: Array, widths: Array, span: Array, moves: Array | None = None
) -> tuple[Array, Array]:
    """Grid points (K, n) one step from their bases, and which of them (K,) lie inside [0, span].

    Move 2i adds `widths[i]` to coordinate i, and move 2i + 1 subtracts it. By default each of the bases
    (N, n) makes all 2n moves in turn, so K = 2nN; with `moves` (N,) each makes its own. O(K n), exact.
    """
    if moves is None:
        count = 2 * bases.shape[1]
        bases, moves = jnp.repeat(bases, count, axis=0), jnp.tile(lax.iota(np.int32, count), len(bases))
    moved = lax.iota(np.int32, bases.shape[1])[None] == moves[:, None] >> 1
    points = bases + jnp.where(moved, widths[None] * (1 - 2 * (moves[:, None] & 1)), 0)
    return points, ((points >= 0) & (points <= span[None])).all(1)

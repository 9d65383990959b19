"""Search patterns on an integer grid (Günther et al., Damage location in mechanical structures, §4.3)."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def pattern_points(
    bases: Array, widths: Array, span: Array, moves: Array | None = None
) -> tuple[Array, Array]:
    """Return the points one step away from given points on an integer grid, as pattern search tries them.

    Move 2 i adds `widths[i]` to coordinate i, and move 2 i + 1 subtracts it. For K moves this takes O(K n)
    work. From Günther et al., Damage location in mechanical structures by multi-objective pattern search,
    section 4.3.

    Args:
        bases: The grid points (N, n) to move from, as integers.
        widths: The step (n,) along each coordinate.
        span: The greatest value (n,) of each coordinate. The least is 0.
        moves: One move (N,) for each base, so that K = N. By default each base makes all 2 n moves in turn,
            so that K = 2 n N.

    Returns:
        The new points (K, n), and which of them (K,) lie on the grid.
    """
    if moves is None:
        count = 2 * bases.shape[1]
        bases, moves = jnp.repeat(bases, count, axis=0), jnp.tile(lax.iota(np.int32, count), len(bases))
    moved = lax.iota(np.int32, bases.shape[1])[None] == moves[:, None] >> 1
    points = bases + jnp.where(moved, widths[None] * (1 - 2 * (moves[:, None] & 1)), 0)
    return points, ((points >= 0) & (points <= span[None])).all(1)

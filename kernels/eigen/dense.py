"""Solves with small dense matrices, turned into matrix products."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

# OpenBLAS starts threads for a triangular solve of more rows, which costs far more than the solve.
_LEAF = 31
_MOST_LEAVES = 6


def inverse_factor(matrix: Array) -> Array:
    """L⁻¹ for a matrix (b, b) = L Lᵀ, so that every later solve is a matrix product."""
    leaves = -(-len(matrix) // _LEAF)
    if not 1 < leaves <= _MOST_LEAVES:
        factor = lax.linalg.cholesky(matrix, symmetrize_input=False)
        identity = jnp.eye(len(matrix), dtype=matrix.dtype)
        return lax.linalg.triangular_solve(factor, identity, left_side=True, lower=True)
    half = len(matrix) * (leaves // 2) // leaves
    first = inverse_factor(matrix[:half, :half])
    coupling = matrix[half:, :half] @ first.T
    second = inverse_factor(matrix[half:, half:] - coupling @ coupling.T)
    return jnp.block([[first, jnp.zeros_like(coupling.T)], [-second @ (coupling @ first), second]])


def dense_solver(matrix: Array) -> Callable[[Array], Array]:
    """The solver of a positive definite matrix (b, b)."""
    factor = inverse_factor(matrix)
    transposed = lax.optimization_barrier(factor.T)  # or every solve transposes it again
    return lambda loads: transposed @ (factor @ loads)

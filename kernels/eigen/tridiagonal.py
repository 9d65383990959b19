"""Symmetric block-tridiagonal matrices: products, and solves by block Cholesky or cyclic reduction.

A matrix of m blocks of size b is an array (2, m, b, b) of the `diagonal` blocks and those `below`, where
`below[i]` couples block i to block i − 1 and `below[0]` is zero. Vectors are columns (m b, p).
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.dense import dense_solver, inverse_factor


def multiply(matrix: Array, vectors: Array) -> Array:
    """The matrix times columns (m b, p)."""
    diagonal, below = matrix
    if len(diagonal) == 1:
        return diagonal[0] @ vectors
    blocks = vectors.reshape(*diagonal.shape[:2], -1)
    product = diagonal @ blocks + _later(below[1:] @ blocks[:-1]) + _earlier(below[1:].mT @ blocks[1:])
    return product.reshape(vectors.shape)


def factorise(matrix: Array, *, wide: bool) -> Callable[[Array], Array]:
    """The solver of a positive definite matrix: O(m b³) work now and O(m b² p) for each call.

    Block Cholesky takes m sequential steps. With `wide`, cyclic reduction (Heller, 1976) takes log₂ m
    for about twice the work.
    """
    diagonal, below = matrix
    if len(diagonal) == 1:
        return dense_solver(diagonal[0])
    solve = (_cyclic_reduction if wide else _block_cholesky)(diagonal, below)
    return lambda loads: solve(loads.reshape(*diagonal.shape[:2], -1)).reshape(loads.shape)


def _block_cholesky(diagonal: Array, below: Array) -> Callable[[Array], Array]:
    def eliminate(previous: Array, row: tuple[Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        coupling = row[1] @ previous.T
        factor = inverse_factor(row[0] - coupling @ coupling.T)
        return factor, (factor, coupling)

    def substitute(known: Array, row: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        factor, coupling, load = row
        value = factor @ (load - coupling @ known)
        return value, value

    factors, couplings = lax.scan(eliminate, jnp.zeros_like(diagonal[0]), (diagonal, below))[1]
    transposed = factors.mT, _earlier(couplings[1:].mT)

    def solve(loads: Array) -> Array:
        nothing = jnp.zeros_like(loads[0])
        forward = lax.scan(substitute, nothing, (factors, couplings, loads))[1]
        return lax.scan(substitute, nothing, (*transposed, forward), reverse=True)[1]

    return solve


def _cyclic_reduction(diagonal: Array, below: Array) -> Callable[[Array], Array]:
    """Eliminate all odd blocks at once; the even ones are block-tridiagonal again."""
    count = len(diagonal)
    if count == 1:
        last = inverse_factor(diagonal[0])
        return lambda loads: (last.T @ (last @ loads[0]))[None]
    if count % 2:
        identity = jnp.eye(diagonal.shape[-1], dtype=diagonal.dtype)[None]
        padded = _cyclic_reduction(jnp.concatenate([diagonal, identity]), _earlier(below))
        return lambda loads: padded(_earlier(loads))[:count]

    factors = jax.vmap(inverse_factor)(diagonal[1::2])
    left, right = factors @ below[1::2], factors @ _earlier(below[2::2].mT)
    solve_even = _cyclic_reduction(
        diagonal[::2] - left.mT @ left - _later((right.mT @ right)[:-1]), -_later((right.mT @ left)[:-1])
    )

    def solve(loads: Array) -> Array:
        odd = factors @ loads[1::2]
        even = solve_even(loads[::2] - left.mT @ odd - _later((right.mT @ odd)[:-1]))
        odd = factors.mT @ (odd - left @ even - right @ _earlier(even[1:]))
        return jnp.stack([even, odd], axis=1).reshape(loads.shape)

    return solve


def _later(blocks: Array) -> Array:
    """A zero block, then the blocks."""
    return jnp.pad(blocks, ((1, 0), (0, 0), (0, 0)))


def _earlier(blocks: Array) -> Array:
    """The blocks, then a zero block."""
    return jnp.pad(blocks, ((0, 1), (0, 0), (0, 0)))

"""Subspace iteration with a Chebyshev filter, run until every wanted eigenvalue has converged."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.tridiagonal import inverse_factor

Operator = Callable[[Array], Array]

_MAX_SWEEPS = 300


class Pencil(NamedTuple):
    """An eigenproblem as two operators on columns (n, p): `solve` is (K + shift M)⁻¹ and `mass` is M."""

    solve: Operator
    mass: Operator
    shift: Any


def lowest_modes(
    pencil: Pencil, start: Array, k: int, *, tolerance: float, degree: int, ceiling: Any
) -> tuple[Array, Array]:
    """Ritz values (p,), ascending, and M-normalised vectors (n, p), of which the first `k` have converged.

    A sweep costs `degree + 1` solves and O(n p² + p³). Wanted values that do not converge are NaN.
    The method is Rutishauser's (1970), with the filter of Zhou and Saad (2007) on the inverse operator.

    Args:
        start: (n, p) columns with some of every wanted mode in them. Those beyond `k` speed convergence.
        tolerance: bound on the estimated relative error of the wanted eigenvalues.
        degree: of the filter between two Rayleigh–Ritz steps. Without a shift only 0 is safe.
        ceiling: a guess at eigenvalue p, above which the first filter damps.
    """

    def sweep(state: tuple[Array, ...]) -> tuple[Array, ...]:
        inverses, vectors, _, count = state
        filtered = _chebyshev(pencil, vectors, inverses[-1], degree)
        inverses, vectors, residuals = _rayleigh_ritz(pencil, filtered)
        excess = jnp.max(residuals[:k] / _allowed(inverses, pencil.shift, tolerance)[:k])
        return inverses, vectors, excess, count + 1

    guess = jnp.full(start.shape[1], 1 / (ceiling + pencil.shift))
    inverses, vectors, excess, _ = lax.while_loop(
        lambda state: (state[2] > 1) & (state[3] < _MAX_SWEEPS),
        sweep,
        (guess, start, jnp.asarray(jnp.inf, start.dtype), jnp.zeros((), int)),
    )
    return jnp.where(excess <= 1, 1 / inverses - pencil.shift, jnp.nan), vectors


def _chebyshev(pencil: Pencil, vectors: Array, edge: Array, degree: int) -> Array:
    """Apply the polynomial of the inverse operator that stays below 1 on [0, edge] and grows fastest above."""
    if degree == 0:
        return vectors

    def step(number: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
        previous, current = pair
        mapped = 2 / edge * pencil.solve(pencil.mass(current)) - current
        return current, jnp.where(number == 0, mapped, 2 * mapped - previous)

    return lax.fori_loop(0, degree, step, (vectors, vectors))[1]


def _rayleigh_ritz(pencil: Pencil, basis: Array) -> tuple[Array, Array, Array]:
    """Ritz values of the inverse operator, descending, their vectors one solve on, and squared residuals."""
    loads = pencil.mass(basis)
    images = pencil.solve(loads)
    inverses, rotation = small_pencil(loads.T @ images, loads.T @ basis)
    images = images @ (rotation / inverses)
    residuals = images - basis @ rotation
    squared = jnp.abs(jnp.sum(residuals * pencil.mass(residuals), axis=0))
    # The residual is orthogonal to the Ritz vector, which gives the image's norm.
    return inverses, images * lax.rsqrt(1 + squared)[None], squared


def small_pencil(matrix: Array, gram: Array) -> tuple[Array, Array]:
    """Eigenvalues (p,), descending and positive, and `gram`-orthonormal vectors of two matrices (p, p).

    A ridge at rounding level lets dependent columns through: they get tiny eigenvalues, and so come last.
    """
    epsilon = jnp.finfo(gram.dtype).eps
    unit = lax.rsqrt(jnp.diagonal(gram))
    ridge = 8 * len(gram) * epsilon * jnp.eye(len(gram), dtype=gram.dtype)
    whiten = inverse_factor(gram * jnp.outer(unit, unit) + ridge) * unit[None]
    values, vectors = jnp.linalg.eigh(-whiten @ matrix @ whiten.T)
    return jnp.maximum(-values, -epsilon * values[0]), whiten.T @ vectors


def _allowed(inverses: Array, shift: Any, tolerance: float) -> Array:
    """The squared residual at which an eigenvalue's error, residual² / gap, meets the tolerance."""
    gap = jnp.maximum(1 - inverses[-1] / inverses, 1e-2)
    unshifted = jnp.maximum(1 - shift * inverses, 1e-4)
    rounding = 100 * jnp.finfo(inverses.dtype).eps * inverses[0] / inverses
    return tolerance * gap * unshifted + jnp.minimum(rounding, 1e-2) ** 2

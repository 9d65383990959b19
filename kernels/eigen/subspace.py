"""Subspace iteration with a Chebyshev filter, run until every wanted eigenvalue has converged."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.dense import inverse_factor
from jaxopt_mo.kernels.typing import Scalar

Operator = Callable[[Array], Array]

_MAX_SWEEPS = 300


class Pencil(NamedTuple):
    """An eigenproblem as two operators on columns (n, p): `solve` is (K + shift M)⁻¹ and `mass` is M."""

    solve: Operator
    mass: Operator
    shift: Scalar


class _State(NamedTuple):
    values: Array
    vectors: Array
    excess: Array  # the worst squared residual, over what is allowed
    sweeps: Array


def lowest_modes(
    factorise: Callable[[Array], Pencil],
    start: Array,
    guesses: Array,
    k: int,
    *,
    tolerance: float,
    degree: int,
) -> tuple[Array, Array]:
    """Ritz values (p,), ascending, and M-normalised vectors (n, p), of which the first `k` have converged.

    A sweep costs `degree + 1` solves and O(n p² + p³). If the wanted values do not converge, all are NaN.
    The method is Rutishauser's (1970), with the filter of Zhou and Saad (2007) on the inverse operator.

    Args:
        factorise: the pencil for a proposed shift. It is called again if mode k is far from its guess.
        start: (n, p) columns with some of every wanted mode in them. Those beyond `k` speed convergence.
        guesses: (p,) rough eigenvalues, all positive.
        tolerance: bound on the estimated relative error of the wanted eigenvalues.
        degree: of the filter between two Rayleigh–Ritz steps. Without a shift only 0 is safe.
    """

    def unfinished(state: _State) -> Array:
        return (state.excess > 1) & (state.sweeps < _MAX_SWEEPS)

    def iterate(state: _State) -> _State:
        shift = suited_shift(state.values, guesses, k)
        pencil = factorise(shift)

        def suits(state: _State) -> Array:
            return jnp.abs(jnp.log(suited_shift(state.values, guesses, k) / shift)) < 1.5

        def sweep(state: _State) -> _State:
            filtered = _chebyshev(pencil, state.vectors, 1 / (state.values[-1] + pencil.shift), degree)
            inverses, vectors, residuals = _rayleigh_ritz(pencil, filtered)
            allowed = _allowed(inverses, pencil.shift, tolerance, state.sweeps)
            excess = jnp.max(residuals[:k] / allowed[:k])
            return _State(1 / inverses - pencil.shift, vectors, excess, state.sweeps + 1)

        return lax.while_loop(lambda state: unfinished(state) & suits(state), sweep, state)

    excess = jnp.where(jnp.all((guesses > 0) & (guesses < jnp.inf)), jnp.inf, jnp.nan).astype(start.dtype)
    state = lax.while_loop(unfinished, iterate, _State(guesses, start, excess, jnp.zeros((), start.dtype)))
    return jnp.where(state.excess <= 1, state.values, jnp.nan), state.vectors


def suited_shift(values: Array, guesses: Array, k: int) -> Array:
    """A shift near eigenvalue k evens out the wanted modes, so the filter cannot drown one in another.

    It stays within a factor 1e5 of the lowest guess, which keeps the first eigenvalue's digits when k is
    large, and the matrix definite when mode k is a mechanism.
    """
    return jnp.clip(values[k - 1] / 2, 1e-5 * guesses[0], 1e5 * guesses[0])


def _chebyshev(pencil: Pencil, vectors: Array, edge: Array, degree: int) -> Array:
    """The polynomial of the inverse operator that stays below 1 on [0, edge] and grows fastest above."""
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
    gram = loads.T @ basis
    inverses, rotation = small_pencil(loads.T @ images, gram)
    images = images @ (rotation / inverses[None])
    residuals = images - basis @ rotation
    squared = jnp.abs(jnp.sum(residuals * pencil.mass(residuals), axis=0))
    # Dependent columns give a short Ritz vector, whose small residual must not pass for convergence.
    norms = jnp.abs(jnp.sum(rotation * (gram @ rotation), axis=0))
    # The residual is orthogonal to the Ritz vector, which gives the image's norm.
    return inverses, images * lax.rsqrt(norms + squared + 1e-300)[None], squared + (1 - norms) ** 2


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


def _allowed(inverses: Array, shift: Scalar, tolerance: float, sweeps: Array) -> Array:
    """The squared residual at which an eigenvalue's error, residual² / gap, meets the tolerance.

    A cluster wider than the subspace never gets there. The error is also at most the residual itself,
    so with patience a plain residual is accepted: 1e-6 after 20 sweeps, and at most 1e-4.
    """
    gap = jnp.maximum(1 - inverses[-1] / inverses, 1e-2)
    unshifted = jnp.maximum(1 - shift * inverses, 1e-4)
    rounding = 100 * jnp.finfo(inverses.dtype).eps * inverses[0] / inverses
    patience = jnp.minimum(1e-6 * (sweeps / 20) ** 3, 1e-4)
    return tolerance * gap * unshifted + jnp.maximum(jnp.minimum(rounding, 1e-2), patience) ** 2

"""Derivatives of the lowest eigenpairs, repeated eigenvalues included."""

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.subspace import Operator, Pencil

# Near the root of float64's precision, where the error of parting a pair equals that of cancellation.
_PARTING = 1e-8
_MAX_STEPS = 2000


def part_repeated(values: Array) -> Array:
    """Move ascending eigenvalues (p,) apart, by 1e-8 of their size, where they repeat.

    The rotation within a repeated pair is then large but finite, and cancels in any quantity that does
    not depend on the pair's basis. Dropping it instead would be wrong for, say, Σ x xᵀ / λ.
    """
    ladder = (1 + _PARTING) ** jnp.arange(len(values), dtype=values.dtype)
    return lax.cummax(values / ladder) * ladder


def eigen_tangents(
    pencil: Pencil,
    stiffness: Operator,
    pairs: tuple[Array, Array],
    changes: tuple[Array, Array],
    tolerance: float,
) -> tuple[Array, Array]:
    """Changes of the first k eigenvalues (k,) and M-normalised vectors (n, k); linear, so it transposes.

    Eigenvalues cost O(n k). Vectors take a modal sum over the converged modes (Fox and Kapoor, 1968)
    and conjugate gradients on the rest, which reuse the pencil's factor: no truncation is left.

    Args:
        pairs: Ritz values (p,) and vectors (n, p) after `part_repeated`; zero marks a rigid-body mode.
        changes: (n, k) those of K and of M, times the first k vectors.
        tolerance: the square of the relative error at which conjugate gradients stop.
    """
    (values, vectors), (d_stiffness, d_mass) = pairs, changes
    k = d_stiffness.shape[1]
    wanted = values[None, :k]
    unbalanced = d_stiffness - wanted * d_mass
    d_values = jnp.sum(vectors[:, :k] * unbalanced, axis=0)

    # A twin of mode k has converged with it, and would make the remaining system singular.
    known = jnp.where((values <= values[k - 1] * (1 + 100 * _PARTING))[None], vectors, 0)
    mixing = modal_mixing(values, known.T @ d_stiffness, known.T @ d_mass)
    return d_values, known @ mixing - _solve_beyond(pencil, stiffness, wanted, known, unbalanced, tolerance)


def modal_mixing(values: Array, coupling: Array, overlap: Array) -> Array:
    """(p, k) how much of each mode joins the first k, for the changes (p, k) of K and M between the modes."""
    k = coupling.shape[1]
    coupling, overlap, wanted = _symmetric(coupling), _symmetric(overlap), values[None, :k]
    gaps = wanted - values[:, None]
    unwanted_twin = (jnp.arange(len(values)) >= k)[:, None] & (jnp.abs(gaps) <= 100 * _PARTING * wanted)
    same = (gaps == 0) | unwanted_twin
    return jnp.where(same, -overlap / 2, (coupling - wanted * overlap) / jnp.where(same, 1, gaps))


def _symmetric(columns: Array) -> Array:
    """Remove rounding's asymmetry from the top square of (p, k), which a tiny gap would magnify."""
    square = columns[: columns.shape[1]]
    return jnp.concatenate([(square + square.T) / 2, columns[len(square) :]])


def _solve_beyond(
    pencil: Pencil, stiffness: Operator, values: Array, known: Array, loads: Array, tolerance: float
) -> Array:
    """Solve (K − λ M) v = load for each column and its λ, away from the known modes: there it is definite."""
    inertia = pencil.mass(known)

    def clear(vectors: Array) -> Array:
        return vectors - known @ (inertia.T @ vectors)

    def balance(forces: Array) -> Array:
        return forces - inertia @ (known.T @ forces)

    def apply(vectors: Array) -> Array:
        vectors = clear(vectors)
        return balance(stiffness(vectors) - values * pencil.mass(vectors))

    def ratio(top: Array, bottom: Array) -> Array:
        return jnp.where(bottom > 0, top / jnp.where(bottom > 0, bottom, 1), 0)

    def conjugate_gradients(_apply: Operator, forces: Array) -> Array:
        # (K + shift M) times the direction follows from the residuals, so K itself is never applied.
        def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
            solution, residual, direction, elastic, previous, first, count = state
            response = clear(pencil.solve(residual))
            energy = jnp.sum(residual * response, axis=0, keepdims=True)
            first = jnp.maximum(first, energy)
            energy = jnp.where(energy > tolerance * first, energy, 0)
            memory = ratio(energy, previous)
            direction, elastic = response + memory * direction, residual + memory * elastic
            dynamic = elastic - (values + pencil.shift) * pencil.mass(direction)
            length = ratio(energy, jnp.sum(direction * dynamic, axis=0, keepdims=True))
            residual = balance(residual - length * dynamic)
            return solution + length * direction, residual, direction, elastic, energy, first, count + 1

        zero, row = jnp.zeros_like(forces), jnp.zeros_like(forces[:1])
        start: tuple[Array, ...] = (zero, balance(balance(forces)), zero, zero, row, row, jnp.zeros((), int))
        solution, *_, count = lax.while_loop(
            lambda state: (jnp.any(state[4] > 0) | (state[6] == 0)) & (state[6] < _MAX_STEPS),
            step,
            start,
        )
        return jnp.where(count < _MAX_STEPS, solution, jnp.nan)

    return lax.custom_linear_solve(apply, loads, conjugate_gradients, symmetric=True)

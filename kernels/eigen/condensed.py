"""Modes of a statically condensed structure, from its flexibility under a few patterns of inertia forces.

Each of q pieces has a factor, its weight. With their interface held the pieces deflect independently, by
the inverse of their weights, so only the interface's small matrix is factorised for a candidate.
"""

from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.derivative import modal_mixing, part_repeated
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import AnyArray

_substitute = partial(lax.linalg.triangular_solve, left_side=True, lower=True)


class Flexibility(Node):
    """A structure under the inertia of m mass-orthonormal shapes, with b coordinates on its interface.

    Attributes:
        held: (q, m, m) each piece's flexibility at a weight of 1, with the interface held.
        loads: (b, m) the forces that the interface then takes.
        stiffness: (q, b, b) each piece's condensed stiffness.
        held_readings: (q, sensors, m) of the deflections with the interface held.
        readings: (sensors, b) of the interface's coordinates.
    """

    held: AnyArray
    loads: AnyArray
    stiffness: AnyArray
    held_readings: AnyArray
    readings: AnyArray

    def at(self, weights: Array) -> tuple[Array, Array, Array]:
        """The flexibility (m, m), the interface's Cholesky factor L (b, b), and L⁻¹ `loads` (b, m)."""
        # The transpose lies as LAPACK wants it.
        factor = lax.linalg.cholesky(jnp.tensordot(weights, self.stiffness, 1).T, symmetrize_input=False)
        whitened = _substitute(factor, self.loads)
        return jnp.tensordot(1 / weights, self.held, 1) + whitened.T @ whitened, factor, whitened

    def read(self, softness: Array, amplitudes: Array, factor: Array, whitened: Array) -> Array:
        """(k, sensors) under loads of `amplitudes` (m, k). L⁻¹ times the interface's forces is `whitened`."""
        motions = _substitute(factor, whitened, transpose_a=True)
        return (jnp.tensordot(softness, self.held_readings, 1) @ amplitudes + self.readings @ motions).T


def condensed_modes(
    model: Flexibility, weights: Array, k: int, tolerance: float | None
) -> tuple[Array, Array]:
    """The lowest eigenvalues (k,) and the readings (k, sensors), in O(b³ + b² m + m³).

    `tolerance` is that of `largest_pairs`. None asks for a complete solution, which has no branch.
    """
    matrix, factor, whitened = model.at(weights)
    inverses, vectors = _all_pairs(matrix) if tolerance is None else largest_pairs(matrix, k, tolerance)
    amplitudes = vectors[:, :k] / inverses[None, :k]
    return 1 / inverses[:k], model.read(1 / weights, amplitudes, factor, whitened @ amplitudes)


def condensed_slopes(
    model: Flexibility, weights: Array, k: int
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """As `condensed_modes`, and the derivatives (q, k) and (q, k, sensors) with respect to the weights.

    All m modes are found, so their sum (Fox and Kapoor, 1968) leaves no remainder to iterate on.
    """
    matrix, factor, whitened = model.at(weights)
    inverses, vectors = _all_pairs(matrix)
    values = part_repeated(1 / inverses)
    amplitudes = vectors[:, :k] * values[None, :k]
    motions = _substitute(factor, whitened @ amplitudes, transpose_a=True)

    def slopes(weight: Array, piece: tuple[AnyArray, AnyArray, AnyArray]) -> tuple[Array, Array]:
        held, stiffness, held_readings = map(jnp.asarray, piece)
        forces = _substitute(factor, stiffness @ motions)
        coupling = values[:, None] * (vectors.T @ (held @ amplitudes / weight**2 + whitened.T @ forces))
        d_values = jnp.diagonal(coupling)
        mixing = modal_mixing(values, coupling, jnp.zeros_like(coupling))
        d_amplitudes = (vectors @ mixing) * values[None, :k] + vectors[:, :k] * d_values[None]
        d_readings = model.read(1 / weights, d_amplitudes, factor, whitened @ d_amplitudes - forces)
        return d_values, d_readings - (held_readings @ amplitudes).T / weight**2

    readings = model.read(1 / weights, amplitudes, factor, whitened @ amplitudes)
    pieces = model.held, model.stiffness, model.held_readings
    return (values[:k], readings), jax.vmap(slopes)(weights, pieces)


def largest_pairs(matrix: Array, k: int, tolerance: float) -> tuple[Array, Array]:
    """The largest eigenvalues (k,) and unit vectors (m, k) of a positive definite matrix (m, m).

    Three steps of subspace iteration from the leading coordinates are enough if the diagonal falls steeply.
    What is left of the matrix beside the Ritz pairs bounds every eigenvalue that they miss, and with their
    residuals it bounds their relative errors. Above `tolerance`, the matrix is solved completely.
    """

    def completely() -> tuple[Array, Array]:
        values, vectors = _all_pairs(matrix)
        return values[:k], vectors[:, :k]

    if (width := k + max(6, k)) > len(matrix) * 3 // 4:
        return completely()
    basis = jnp.linalg.qr(matrix @ (matrix @ matrix[:, :width]))[0]
    images = matrix @ basis
    values, rotation = _all_pairs(basis.T @ images)
    rest = matrix - basis @ images.T
    values, vectors, images = values[:k], basis @ rotation[:, :k], images @ rotation[:, :k]
    gaps = values - jnp.linalg.norm(rest @ rest.T) ** 0.5
    residuals = jnp.sum((images - vectors * values[None]) ** 2, axis=0)
    improved = images * lax.rsqrt(values**2 + residuals)[None]
    return lax.cond(jnp.all(residuals < tolerance * values * gaps), lambda: (values, improved), completely)


def _all_pairs(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues, descending and positive, and unit vectors."""
    values, vectors = jnp.linalg.eigh(-matrix, symmetrize_input=False)
    return jnp.maximum(-values, -jnp.finfo(matrix.dtype).eps * values[0]), vectors

"""The two-node bending element, with a deflection and a rotation at each end.

`share` is 1 / (1 + Φ), bending's share of the element's flexibility to shear force, where
Φ = 12 EI / (κ G A l²). It is 1 for an Euler–Bernoulli beam. Shape functions are linear in it, and so
the mass matrix is quadratic (Przemieniecki, Theory of Matrix Structural Analysis).
"""

import numpy as np


def _offset(length: np.ndarray) -> np.ndarray:
    """(..., 4) the deflection of the far end beyond what the mean rotation explains."""
    one = np.ones_like(length)
    return np.stack([-one, -length / 2, one, -length / 2], axis=-1)


def shape_functions(at: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Deflection and rotation at a fraction `at` of the length, each (2, ..., 4): by powers of `share`."""
    at, length = np.broadcast_arrays(at, length)
    arch, zero = at * (1 - at), np.zeros_like(at)
    deflection = np.stack([1 - at, length * arch / 2, at, -length * arch / 2], axis=-1)
    rotation = np.stack([zero, 1 - at, zero, at], axis=-1)
    return (
        np.stack([deflection, (arch * (2 * at - 1))[..., None] * _offset(length)]),
        np.stack([rotation, (6 * arch / length)[..., None] * _offset(length)]),
    )


def mass_terms(length: np.ndarray, line_mass: np.ndarray, line_inertia: np.ndarray) -> np.ndarray:
    """(3, elements, 4, 4) consistent mass matrices by powers of `share`, from properties (elements,)."""
    points, weights = np.polynomial.legendre.leggauss(4)
    fields = shape_functions((points[:, None] + 1) / 2, length[None])
    terms = sum(
        np.einsum("g,e,agei,bgej->abeij", weights / 2, density * length, shapes, shapes)
        for shapes, density in zip(fields, (line_mass, line_inertia), strict=True)
    )
    return np.stack([terms[0, 0], terms[0, 1] + terms[1, 0], terms[1, 1]])  # type: ignore[index]


def stiffness_matrices(length: np.ndarray, rigidity: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(elements, 4, 4) from the bending stiffness EI (elements,)."""
    turn, offset = np.array([0.0, -1.0, 0.0, 1.0]), _offset(length)
    to_shear = (12 * share / length**2)[:, None, None] * offset[:, :, None] * offset[:, None, :]
    return (rigidity / length)[:, None, None] * (np.outer(turn, turn) + to_shear)

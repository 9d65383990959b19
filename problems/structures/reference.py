"""The full model's modes by SciPy, against which reduced models are checked."""

import numpy as np
import scipy.linalg
import scipy.sparse.linalg

from jaxopt_mo.problems.structures.eigenproblem import FullOrder


def frequency_error(full: FullOrder, stiffness: np.ndarray, mass: np.ndarray, exact: np.ndarray) -> float:
    """The largest relative error of a dense model's frequencies; a mechanism's is judged beside the first."""
    first = float(full.nominal.values[0])
    values = 1 / scipy.linalg.eigh(mass, stiffness + first * mass, eigvals_only=True)[::-1] - first
    errors = np.abs(values[: len(exact)] - exact) / (2 * np.abs(exact) + 1e-6 * first)
    return float(errors[full.rigid_modes :].max())


def reference_modes(full: FullOrder, scale: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending eigenvalues (count,) and vectors (n, count) of the full model, by SciPy."""
    stiffness, mass = full.matrices(np.maximum(scale, 1e-8))
    start, shift = np.cos(np.arange(full.unknowns) ** 2), -float(full.nominal.values[0])
    values, vectors = scipy.sparse.linalg.eigsh(
        stiffness.tocsc(), count, mass, sigma=shift, v0=start, tol=1e-8
    )
    return np.sort(values), vectors[:, np.argsort(values)]


def dense_modes(full: FullOrder, scale: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """As `reference_modes`, for a small model and also where modes repeat. O(n³)."""
    stiffness, mass = (matrix.toarray() for matrix in full.matrices(scale))
    shift = float(full.nominal.values[0])
    # The inverse problem keeps the lowest modes' digits, and allows rows without mass.
    inverses, vectors = scipy.linalg.eigh(-mass, stiffness + shift * mass, subset_by_index=(0, count - 1))
    values = np.where(np.arange(count) < full.rigid_modes, 0, -1 / inverses - shift)
    return values, vectors / np.sqrt(-inverses)

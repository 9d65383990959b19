"""Checks on a user's stiffness and mass matrices."""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.checks import StructureError

_LARGEST_DENSE = 2000
#: No structure is this stiff, in any units.
PENALTY = 1e30
_PENALTY_RATIO = 1e10


def symmetric(name: str, matrix: np.ndarray | sparse.sparray, size: int | None = None) -> sparse.csr_array:
    """A checked sparse float64 copy, with the asymmetry of rounded entries averaged out."""
    if np.iscomplexobj(matrix):
        raise StructureError(f"{name} is complex; it must be real")
    matrix = matrix.astype(float) if sparse.issparse(matrix) else checks.numbers(name, matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise StructureError(f"{name} must be a square matrix; it has shape {matrix.shape}")
    if size not in (None, matrix.shape[0]):
        raise StructureError(f"{name} has {matrix.shape[0]} rows, but the mass matrix has {size}")
    matrix = sparse.csr_array(matrix)
    checks.numbers(name, matrix.data)
    sizes, diagonal = np.abs(matrix.data), matrix.diagonal()
    largest = sizes.max(initial=0, where=sizes < PENALTY)
    if not sizes.any():
        raise StructureError(f"{name} is all zero")
    skew = sparse.coo_array(matrix - matrix.T)
    # Each entry is judged beside its own diagonal terms: translations and rotations differ in units.
    excess = np.abs(skew.data) - 1e-6 * np.sqrt(np.abs(diagonal[skew.row] * diagonal[skew.col]))
    if np.any(excess > 1e-12 * largest):
        row, column = skew.row[np.argmax(excess)], skew.col[np.argmax(excess)]
        raise StructureError(
            f"{name} is not symmetric: row {row + 1}, column {column + 1} holds {matrix[row, column]:g}, "
            f"and its mirror image {matrix[column, row]:g}. Both triangles must be given"
        )
    if diagonal.min() < -1e-9 * largest:
        raise StructureError(f"{name} is negative on its diagonal, in row {np.argmin(diagonal) + 1}")
    return (matrix + matrix.T) / 2


def held_rows(stiffness: sparse.csr_array) -> np.ndarray:
    """(n,) which rows are supports: their diagonal terms dwarf the rest of them, and all other rows too."""
    diagonal = stiffness.diagonal()
    alone = _PENALTY_RATIO * abs(stiffness - sparse.diags_array(diagonal)).sum(axis=1) <= diagonal
    ordinary = diagonal[~alone].max() if not alone.all() else np.inf
    return np.asarray(alone & (diagonal >= min(PENALTY, _PENALTY_RATIO * ordinary)))


def count_modes(mass: sparse.csr_array) -> int:
    """The mass's rank. Each coupled set of rows is examined alone; a huge one is taken as regular."""
    heavy = np.flatnonzero(mass.diagonal() > 0)
    unit = sparse.diags_array(mass.diagonal()[heavy] ** -0.5)
    mass = sparse.csr_array(unit @ mass[heavy][:, heavy] @ unit)
    labels = connected_components(mass, directed=False)[1]
    sizes, rank = np.bincount(labels), len(heavy)
    for label in np.flatnonzero((sizes > 1) & (sizes <= _LARGEST_DENSE)):
        coupled = np.flatnonzero(labels == label)
        values = np.linalg.eigvalsh(mass[coupled][:, coupled].toarray())
        if values[0] < -1e-6:
            raise StructureError(f"the mass matrix is indefinite, near row {heavy[coupled[0]] + 1}")
        rank -= int(np.sum(values < 1e-10))
    if rank == 0:
        raise StructureError("the mass matrix has nothing on its diagonal")
    return rank


def stated_rigid_modes(rigid: int | None, n_modes: int) -> int | None:
    """The number of rigid-body modes that a user gave, if any."""
    return None if rigid is None else checks.whole("rigid_modes", rigid, 0, min(n_modes, 25) - 1)

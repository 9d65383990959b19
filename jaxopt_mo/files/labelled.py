"""A matrix as a finite-element program writes it: perhaps one triangle, perhaps with a label on each row."""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sparse

# A label is a node's number times this, plus the number of a direction: 1 to 6 for x to rz.
_DIRECTIONS = 1000


def labels_of(nodes: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """One whole number for each pair, which sorts by node and then by direction."""
    return np.asarray(nodes, np.int64) * _DIRECTIONS + directions


def nodes_and_directions(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `labels_of`."""
    return np.divmod(labels, _DIRECTIONS)


class Labelled(NamedTuple):
    """A sparse matrix (n, n) and, if its file names them, the labels (n,) of its rows."""

    matrix: sparse.csr_array
    labels: np.ndarray | None = None

    @classmethod
    def of_entries(cls, rows: np.ndarray, columns: np.ndarray, values: np.ndarray) -> Self:
        """From entries whose rows and columns are given by their labels."""
        labels, places = np.unique(np.r_[rows, columns], return_inverse=True)
        matrix = sparse.csr_array((values, np.split(places.astype(np.int32), 2)), (len(labels),) * 2)
        return cls(completed(matrix), labels)

    def on(self, labels: np.ndarray) -> sparse.csr_array:
        """The matrix with these rows, each of which is named once, and among which are all of its own."""
        assert self.labels is not None
        if np.array_equal(labels, self.labels):
            return self.matrix
        order, entries = np.argsort(labels), self.matrix.tocoo()
        places = order[np.searchsorted(labels, self.labels, sorter=order)].astype(np.int32)
        return sparse.csr_array(
            (entries.data, (places[entries.row], places[entries.col])), (len(labels),) * 2
        )


def completed(matrix: np.ndarray | sparse.sparray) -> sparse.csr_array:
    """The whole of a square matrix in which no entry's mirror image is stored. Others stay as they are."""
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    mirror, diagonal = sparse.csr_array(matrix.T), matrix.diagonal()
    if matrix.astype(bool).multiply(mirror.astype(bool)).nnz > np.count_nonzero(diagonal):
        return matrix
    return matrix + (mirror - sparse.diags_array(diagonal, dtype=diagonal.dtype))


def aligned(matrices: dict[str, Labelled]) -> dict[str, Labelled]:
    """Labelled matrices on the same rows. A file that lists entries leaves out the rows that have none."""
    own = [matrix.labels for matrix in matrices.values() if matrix.labels is not None]
    if len(own) < len(matrices) or all(np.array_equal(labels, own[0]) for labels in own):
        return matrices
    if any(len(np.unique(labels)) < len(labels) for labels in own):
        return matrices
    labels = np.unique(np.concatenate(own))
    return {name: Labelled(matrix.on(labels), labels) for name, matrix in matrices.items()}

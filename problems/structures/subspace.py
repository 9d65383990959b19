"""A basis that grows on the host, with a large model's matrices projected on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse import csr_array

_BLOCK = 128
# Beyond this many times the wanted modes, iterating is quicker than a complete solution.
_WORTH_ITERATING = 20
_MOST_SWEEPS = 25


class Piece(NamedTuple):
    """A symmetric sparse matrix, as the rows (m,) that are not empty and the entries (m, m) among them."""

    rows: np.ndarray
    entries: csr_array

    @classmethod
    def of(cls, matrix: csr_array) -> "Piece":
        rows = np.flatnonzero(np.diff(matrix.indptr))
        return cls(rows, matrix if len(rows) == matrix.shape[0] else matrix[rows][:, rows])

    def taken(self, vectors: np.ndarray) -> np.ndarray:
        """These rows of columns (n, p)."""
        return vectors if len(self.rows) == len(vectors) else vectors[self.rows]

    def whole(self, size: int) -> csr_array:
        """The matrix (size, size)."""
        entries = self.entries
        pointers = entries.indptr[np.searchsorted(self.rows, np.arange(size + 1))]
        columns = self.rows.astype(pointers.dtype)[entries.indices]
        return csr_array((entries.data.copy(), columns, pointers), (size, size))


def combined(pieces: Sequence[Piece], weights: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The weighted sum of the pieces, times columns (n, p)."""
    forces = np.zeros(vectors.shape)
    for weight, piece in zip(weights, pieces, strict=True):
        if weight:
            forces[piece.rows] += weight * (piece.entries @ piece.taken(vectors))
    return forces


class Subspace:
    """Columns (n, r) that are orthonormal in the nominal K + `shift` M. They take 8 n r bytes.

    `pieces` are the fixed stiffness, each part's, and the mass. `projected` (pieces, r, r) are the same in
    this basis, and "mixes" (r, p) are coordinates in it.
    """

    def __init__(self, pieces: Sequence[Piece], size: int, shift: float) -> None:
        self.shift, self.projected = shift, np.zeros((len(pieces), 0, 0))
        self._pieces, self._blocks = pieces, [np.zeros((size, 0))]  # growing copies only the last block

    @property
    def order(self) -> int:
        """The number of columns."""
        return self.projected.shape[1]

    def expand(self, mixes: np.ndarray, piece: Piece | None = None) -> np.ndarray:
        """The vectors (n, p) that the mixes stand for, or only a piece's rows of them."""
        shares = np.split(mixes, np.cumsum([block.shape[1] for block in self._blocks[:-1]], dtype=int))
        blocks = self._blocks if piece is None else map(piece.taken, self._blocks)
        return np.asarray(sum(block @ share for block, share in zip(blocks, shares, strict=True)))

    def forces(self, mixes: np.ndarray) -> np.ndarray:
        """(n, p) the sum of each piece times vectors of its own, for mixes (pieces, r, p)."""
        forces = np.zeros((len(self._blocks[0]), mixes.shape[2]))
        for piece, own in zip(self._pieces, mixes, strict=True):
            forces[piece.rows] += piece.entries @ self.expand(own, piece)
        return forces

    def modes(self, scale: np.ndarray, count: int, *, rough: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The lowest Ritz values (count,), and mixes at unit modal mass. Rough values are good to 1e-7."""
        mass, shifted = self.projected[-1], np.tensordot(np.r_[1, scale, self.shift], self.projected, 1)
        found = _iterated(mass, shifted, count) if rough and self.order > _WORTH_ITERATING * count else None
        highest = max(self.order - count, 0), self.order - 1
        inverses, mixes = found or scipy.linalg.eigh(mass, shifted, subset_by_index=highest)
        inverses = np.maximum(inverses[::-1], 1e-16 * inverses[-1])
        return 1 / inverses - self.shift, mixes[:, ::-1] / np.sqrt(inverses)

    def add(self, vectors: np.ndarray) -> int:
        """Take in what is new in the columns (n, p), and give the number of directions that this adds."""
        nominal, pieces = np.r_[np.ones(len(self._pieces) - 1), self.shift], self._pieces
        forces = combined(pieces, nominal, vectors)
        sizes = np.sqrt(np.abs(np.einsum("np,np->p", forces, vectors))) + 1e-300
        vectors = (vectors - self.expand(np.vstack([block.T @ forces for block in self._blocks]))) / sizes
        images = [(piece, piece.entries @ piece.taken(vectors)) for piece in pieces]
        own = np.array([piece.taken(vectors).T @ image for piece, image in images])
        cross = np.array([np.vstack([p.taken(b).T @ image for b in self._blocks]) for p, image in images])
        # What is left of a column that the basis nearly holds is mostly rounding.
        strengths, mixes = np.linalg.eigh(np.tensordot(nominal, own, 1))
        mixes = mixes[:, strengths > 1e-7] / np.sqrt(strengths[strengths > 1e-7])
        cross = cross @ mixes
        self.projected = np.block([[self.projected, cross], [cross.mT, mixes.T @ own @ mixes]])
        last = [self._blocks.pop()] if self._blocks[-1].shape[1] < _BLOCK else []
        self._blocks.append(np.hstack([*last, vectors @ mixes]))
        return mixes.shape[1]


def _iterated(mass: np.ndarray, shifted: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The largest eigenpairs of the inverse problem by subspace iteration, or None if that is slow."""
    factor = scipy.linalg.cho_factor(shifted.T, check_finite=False)
    loads, before = mass @ np.random.default_rng(0).standard_normal((len(mass), 2 * count + 2)), 0.0
    for _ in range(_MOST_SWEEPS):
        mixes = scipy.linalg.cho_solve(factor, loads, check_finite=False)
        images = mass @ mixes
        try:
            inverses, rotation = scipy.linalg.eigh(mixes.T @ images, mixes.T @ loads, check_finite=False)
        except np.linalg.LinAlgError:  # the mass has fewer modes than there are columns
            return None
        if np.all(np.abs(inverses - before)[-count:] <= 2e-7 * inverses[-count:]):
            return inverses[-count:], mixes @ rotation[:, -count:]
        loads, before = images @ rotation, inverses
    return None

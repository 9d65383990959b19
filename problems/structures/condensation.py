"""Static condensation of a large model on the degrees of freedom that its parts share (Guyan, 1965).

A factor multiplies the whole of a part's matrix, so it also just multiplies that part's condensed matrix.
One factorisation of each part's interior therefore solves the structure exactly for all factors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse import csc_array

from jaxopt_mo.problems.structures.nominal import Solver, definite_solver
from jaxopt_mo.problems.structures.subspace import Piece
from jaxopt_mo.problems.threads import in_threads

# The interface's matrix is dense, and it is factorised for each of some hundred samples.
_LARGEST_INTERFACE = 5000
_MOST_FLOATS = 2**29
_BLOCK = 32
# Beside its diagonal term, a smaller pivot may be all rounding.
_LEAST_PIVOT = 1e-11


class Substructure(NamedTuple):
    """One piece of the stiffness, at a factor of 1.

    Attributes:
        inner: (i,) the rows on which no other piece acts.
        outer: (b,) its other rows, as places in the interface.
        solve: gives the inner displacements under inner loads, with the interface held.
        following: (i, b) the inner displacements that follow a unit displacement of each outer row.
        stiffness: (b, b) the condensed matrix.
    """

    inner: np.ndarray
    outer: np.ndarray
    solve: Solver
    following: np.ndarray
    stiffness: np.ndarray

    @classmethod
    def of(cls, piece: Piece, interface: np.ndarray) -> "Substructure":
        shared = np.isin(piece.rows, interface)
        inner, outer = piece.rows[~shared], np.searchsorted(interface, piece.rows[shared])
        coupling = piece.entries[~shared][:, shared].tocsc()
        solve: Solver = definite_solver(piece.entries[~shared][:, ~shared]) if len(inner) else np.copy
        following = np.empty(coupling.shape)

        def follow(first: int) -> None:
            following[:, first : first + _BLOCK] = -solve(coupling[:, first : first + _BLOCK].toarray())

        in_threads(follow, range(0, len(outer), _BLOCK))
        stiffness = piece.entries[shared][:, shared].toarray() + coupling.T @ following
        return cls(inner, outer, solve, following, (stiffness + stiffness.T) / 2)


class Condensation:
    """The fixed stiffness and each part's as `substructures`, joined at the rows `interface`.

    "Weights" are their factors: 1 for the fixed stiffness, and then the parts'. A structure that is free
    or unstable raises `LinAlgError` or `StructureError`.
    """

    def __init__(self, springs: Sequence[Piece], size: int) -> None:
        self.size, self.interface = size, _shared_rows(springs)
        # SciPy frees a sparse factor only in the thread that made it, so they are all made in this one.
        self.substructures = [Substructure.of(piece, self.interface) for piece in springs]
        places, entries, order = [], [], len(self.interface)
        for own in self.substructures:
            rows, columns = np.triu_indices(len(own.outer))
            places.append(own.outer[rows] * order + own.outer[columns])
            entries.append(own.stiffness[rows, columns])
        # One triangle of the interface's matrix is then a single sparse product with the weights.
        self._places, slots = np.unique(np.concatenate(places), return_inverse=True)
        pieces = np.repeat(np.arange(len(springs)), list(map(len, entries)))
        self._entries = csc_array(
            (np.concatenate(entries), (slots, pieces)), (len(self._places), len(springs))
        )
        self.nominal_factor = factor = self.factor(np.ones(len(springs)))
        if np.any(factor.diagonal() ** 2 < _LEAST_PIVOT * np.sum(factor**2, axis=1)):
            raise np.linalg.LinAlgError("the condensed stiffness is singular")

    @staticmethod
    def suits(springs: Sequence[Piece], size: int) -> bool:
        """Whether every row has stiffness, and the parts meet in few enough rows."""
        interface = _shared_rows(springs)
        outer = np.array([np.isin(piece.rows, interface).sum() for piece in springs])
        inner = np.array([len(piece.rows) for piece in springs]) - outer
        is_small = 0 < len(interface) <= min(_LARGEST_INTERFACE, size // 2) and inner @ outer <= _MOST_FLOATS
        return bool(is_small and inner.sum() + len(interface) == size)

    def factor(self, weights: np.ndarray) -> np.ndarray:
        """(b, b) the interface's lower Cholesky factor."""
        matrix = np.zeros((len(self.interface),) * 2)
        matrix.ravel()[self._places] = self._entries @ weights
        return np.linalg.cholesky(matrix.T)  # SciPy's would keep other threads waiting

    def condensed(self, loads: np.ndarray) -> np.ndarray:
        """(b, p) the forces that loads (n, p) put on the interface while it is held."""
        forces = loads[self.interface]
        for own in self.substructures:
            forces[own.outer] += own.following.T @ loads[own.inner]
        return forces

    def held(self, loads: np.ndarray) -> np.ndarray:
        """(n, p) the nominal displacements under loads (n, p) while the interface is held."""
        displacements = np.zeros(loads.shape)
        inner = in_threads(lambda own: own.solve(loads[own.inner]), self.substructures)
        for own, found in zip(self.substructures, inner, strict=True):
            displacements[own.inner] = found
        return displacements

    def expanded(self, motions: np.ndarray) -> np.ndarray:
        """(n, p) the displacements that follow those of the interface (b, p)."""
        displacements = np.empty((self.size, motions.shape[1]))
        displacements[self.interface] = motions
        for own in self.substructures:
            displacements[own.inner] = own.following @ motions[own.outer]
        return displacements

    def solver(self, weights: np.ndarray) -> Solver:
        """The solver of the whole stiffness."""
        factor, softness = self.factor(weights), np.zeros((self.size, 1))
        for weight, own in zip(weights, self.substructures, strict=True):
            softness[own.inner] = 1 / weight

        def solve(loads: np.ndarray) -> np.ndarray:
            motions = scipy.linalg.cho_solve((factor.T, False), self.condensed(loads), check_finite=False)
            return np.asarray(self.expanded(motions) + softness * self.held(loads))

        return solve


def _shared_rows(springs: Sequence[Piece]) -> np.ndarray:
    return np.flatnonzero(np.bincount(np.concatenate([piece.rows for piece in springs])) > 1)

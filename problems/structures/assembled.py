"""Eigenproblems given by assembled sparse matrices, which are solved in block-tridiagonal form."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

import numpy as np
from jax import Array
from scipy.sparse import csr_array

from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.eigen.tridiagonal import factorise, multiply
from jaxopt_mo.kernels.pytree import set_fields
from jaxopt_mo.problems.structures.banded import Banded, Entries, Layout
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem, FullOrder
from jaxopt_mo.problems.structures.nominal import nominal_modes
from jaxopt_mo.problems.structures.projection import project
from jaxopt_mo.problems.structures.reference import dense_modes

# So many dense solves of so many unknowns take less time than compiling the solver.
_MOST_ON_HOST = 200


class Assembled(FullOrder):
    """K and M as sums over parts of a factor times a sparse matrix."""

    springs: Banded
    masses: Banded
    places: np.ndarray  # (unknowns,) the row of each in the solver's vectors

    def __init__(
        self, n_parts: int, size: int, stiffness: Entries, mass: Entries, taps: tuple[np.ndarray, np.ndarray]
    ) -> None:
        """`taps` name unknowns, and −1 a held one. `with_nominal` completes the model."""
        layout = Layout.fitting(size, Entries.joined(stiffness, mass))
        super().__init__(n_parts, size, (np.append(layout.places, 0)[taps[0]], taps[1]))
        springs, masses = (
            Banded.build(layout, stiffness, padding=1.0),
            Banded.build(layout, mass, padding=0.0),
        )
        set_fields(self, springs=springs, masses=masses, places=layout.places)

    @classmethod
    def of_matrices(cls, matrices: Sequence[csr_array], taps: tuple[np.ndarray, np.ndarray]) -> Self:
        """From the fixed stiffness, each part's, and the mass."""
        fixed, *parts, mass = matrices
        pieces = [Entries.of_matrix(part, number) for number, part in enumerate(parts)]
        stiffness = Entries.joined(*pieces, *[Entries.of_matrix(fixed)] * bool(fixed.nnz))
        return cls(len(parts), mass.shape[0], stiffness, Entries.of_matrix(mass), taps)

    def with_nominal(self, n_modes: int, name: Callable[[int], str], rigid: int | None = None) -> Self:
        """The model with its nominal modes; see `nominal_modes`."""
        nominal, rigid = nominal_modes(*self.matrices(np.ones(self.n_parts)), n_modes, name, rigid)
        return self.replace(
            nominal=nominal.placed(self.places, self.rows), n_modes=n_modes, rigid_modes=rigid
        )

    @property
    def rows(self) -> int:
        """The length of the solver's vectors."""
        return self.springs.constant.shape[1] * self.springs.constant.shape[2]

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        return multiply(self.springs.blocks(scale), vectors)

    def mass(self, scale: Array, vectors: Array) -> Array:
        return multiply(self.masses.blocks(scale), vectors)

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        mass = self.masses.blocks(scale)
        solve = factorise(self.springs.blocks(scale) + shift * mass, wide=wide)
        return Pencil(solve, partial(multiply, mass), shift)

    def matrices(self, scale: np.ndarray) -> tuple[csr_array, csr_array]:
        return self.springs.to_sparse(scale, self.places), self.masses.to_sparse(scale, self.places)

    def solve_on_host(self, scales: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray] | None:
        if max(self.unknowns, len(scales)) > _MOST_ON_HOST or not self.suits_host(scales):
            return None
        values, vectors = zip(*(dense_modes(self, scale, k) for scale in scales), strict=True)
        placed = np.zeros((len(scales), k, self.rows))
        placed[:, :, self.places] = np.swapaxes(vectors, 1, 2)
        rows, weights = self.taps
        return np.array(values), (placed[:, :, rows] * weights).sum(3)

    def floats(self, k: int) -> int:
        return super().floats(k) + 3 * self.springs.constant.size

    def reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Eigenproblem | None:
        return None if len(self.masses.values) else project(self, self.places, lower, upper, k, tolerance)

"""Structures given by assembled sparse matrices, which are solved in block-tridiagonal form."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from jax import Array

from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.eigen.tridiagonal import factorise, multiply
from jaxopt_mo.kernels.pytree import set_fields
from jaxopt_mo.problems.structures.banded import Banded, Entries, Layout
from jaxopt_mo.problems.structures.nominal import nominal_modes
from jaxopt_mo.problems.structures.projection import project
from jaxopt_mo.problems.structures.structure import Structure


class Assembled(Structure):
    """K and M as sums over parts of a factor times a sparse matrix."""

    _springs: Banded
    _masses: Banded
    _places: Any  # (unknowns,) where the solver keeps each

    def _lay_out(self, size: int, stiffness: Entries, mass: Entries) -> Layout:
        layout = Layout.fitting(size, Entries.joined(stiffness, mass))
        set_fields(
            self,
            _springs=Banded.build(layout, stiffness, padding=1.0),
            _masses=Banded.build(layout, mass, padding=0.0),
            _places=layout.places,
            unknowns=size,
        )
        return layout

    def _find_nominal(self, n_modes: int, name: Callable[[int], str], rigid: int | None = None) -> None:
        nominal, rigid = nominal_modes(*self.matrices(), n_modes, name, rigid)
        set_fields(
            self, _nominal=nominal.placed(self._places, self._rows), n_modes=n_modes, rigid_modes=rigid
        )

    @property
    def _rows(self) -> int:
        """The length of the solver's vectors."""
        return self._springs.constant.shape[1] * self._springs.constant.shape[2]

    def _stiffness(self, scale: Array, vectors: Array) -> Array:
        return multiply(self._springs.blocks(scale), vectors)

    def _mass(self, scale: Array, vectors: Array) -> Array:
        return multiply(self._masses.blocks(scale), vectors)

    def _pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        mass = self._masses.blocks(scale)
        solve = factorise(self._springs.blocks(scale) + shift * mass, wide=wide)
        return Pencil(solve, partial(multiply, mass), shift)

    def _matrices(self, scale: np.ndarray) -> tuple[Any, Any]:
        return self._springs.to_sparse(scale, self._places), self._masses.to_sparse(scale, self._places)

    def _floats(self, k: int) -> int:
        return super()._floats(k) + 3 * self._springs.constant.size

    def _reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Structure:
        return self if len(self._masses.slots) else project(self, lower, upper, k, tolerance)

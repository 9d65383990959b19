"""A structure's operators as a user writes them, and their way into the solver."""

import abc
import dataclasses
from collections.abc import Callable
from functools import partial

import jax
import numpy as np
from jax import Array
from scipy.sparse import csr_array, sparray

from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.problems.snapshot import snapshot
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.eigenproblem import FullOrder, taps_on
from jaxopt_mo.problems.structures.matrix_checks import count_modes, stated_rigid_modes, symmetric
from jaxopt_mo.problems.structures.nominal import nominal_modes


class Operators(Node, abc.ABC):
    """The stiffness K and the mass M of a structure of your own, for `Structure(operators, parts)`.

    A subclass is a frozen dataclass and a pytree: annotate its arrays as fields, and write the four methods.
    K and M may depend on the stiffness factors in any smooth way. JAX traces and differentiates `stiffness`
    and `mass`, and traces `inverse`. Below, n is the number of degrees of freedom.
    """

    @abc.abstractmethod
    def stiffness(self, scale: Array, vectors: Array) -> Array:
        """Return K times the vectors, of shape (n, p).

        Args:
            scale: (parts,) one set of stiffness factors.
            vectors: (n, p) columns.
        """

    @abc.abstractmethod
    def mass(self, scale: Array, vectors: Array) -> Array:
        """Return M times the vectors, of shape (n, p).

        Args:
            scale: (parts,) one set of stiffness factors.
            vectors: (n, p) columns.
        """

    @abc.abstractmethod
    def inverse(self, scale: Array, shift: Array) -> Callable[[Array], Array]:
        """Factorise K + shift M, and return the function that solves it for columns (n, p).

        Args:
            scale: (parts,) one set of stiffness factors.
            shift: A scalar that the eigen-solver chooses.
        """

    @abc.abstractmethod
    def matrices(self, scale: np.ndarray) -> tuple[np.ndarray | sparray, np.ndarray | sparray]:
        """Return K and M, each (n, n), as NumPy arrays or SciPy sparse arrays.

        They give the nominal modes, and the other three methods are checked against them.

        Args:
            scale: (parts,) one set of stiffness factors.
        """


class Hooks(Operators):
    """The operators of a `Structure` subclass that has `_stiffness`, `_mass`, `_pencil` and `_matrices`."""

    owner: Node

    def _hook(self, name: str) -> Callable:
        return getattr(self.owner, name)

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        return self._hook("_stiffness")(scale, vectors)

    def mass(self, scale: Array, vectors: Array) -> Array:
        return self._hook("_mass")(scale, vectors)

    def inverse(self, scale: Array, shift: Array) -> Callable[[Array], Array]:
        return self._hook("_pencil")(scale, shift, False).solve

    def matrices(self, scale: np.ndarray) -> tuple[np.ndarray | sparray, np.ndarray | sparray]:
        return self._hook("_matrices")(scale)


@dataclasses.dataclass(frozen=True)
class _Trial:
    """Applies every operator once. It holds the user's classes, so that a snapshot sees what they read."""

    classes: tuple[type, ...]

    def __call__(self, operators: Operators, scale: Array, shift: Array, vectors: Array) -> list[Array]:
        solve = operators.inverse(scale, shift)
        return [operators.stiffness(scale, vectors), operators.mass(scale, vectors), solve(vectors)]


class Supplied(FullOrder):
    """A user's operators, checked against their matrices."""

    operators: Operators
    #: Static, so that the solver is compiled again if a global that the operators read has changed.
    trial: Callable[..., list[Array]] = static()

    def __init__(self, operators: Operators, n_parts: int, rigid: int | None) -> None:
        classes = type(operators), type(getattr(operators, "owner", None))
        set_fields(self, operators=jax.tree.map(_own_copy, operators), trial=snapshot(_Trial(classes)))
        stiffness, mass = self.matrices(np.ones(n_parts))
        size = mass.shape[0]
        super().__init__(n_parts, size, taps_on(range(size)))
        mass, stiffness = (
            symmetric("the mass matrix", mass),
            symmetric("the stiffness matrix", stiffness, size),
        )
        n_modes = count_modes(mass)
        nominal, rigid = nominal_modes(stiffness, mass, n_modes, rigid=stated_rigid_modes(rigid, n_modes))
        set_fields(self, nominal=nominal, n_modes=n_modes, rigid_modes=rigid)
        self._check()

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        return self.operators.stiffness(scale, vectors)

    def mass(self, scale: Array, vectors: Array) -> Array:
        return self.operators.mass(scale, vectors)

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        return Pencil(self.operators.inverse(scale, shift), partial(self.mass, scale), shift)

    def matrices(self, scale: np.ndarray) -> tuple[csr_array, csr_array]:
        with jax.enable_x64():
            stiffness, mass = self.operators.matrices(scale)
        return csr_array(stiffness, dtype=float), csr_array(mass, dtype=float)

    def _check(self) -> None:
        """Operators that disagree would converge all the same, to wrong modes or wrong derivatives."""
        random = np.random.default_rng(0)
        scale, vectors = random.uniform(0.5, 1, self.n_parts), random.standard_normal((self.unknowns, 2))
        (stiffness, mass), shift = self.matrices(scale), self.nominal.values[-1]
        with jax.enable_x64():
            forces, inertia, solved = map(
                np.asarray, jax.jit(self.trial)(self.operators, scale, shift, vectors)
            )
        for claim, matrix, given, product in (
            ("stiffness must give K times the vectors", stiffness, vectors, forces),
            ("mass must give M times the vectors", mass, vectors, inertia),
            ("inverse must solve with K + shift M", stiffness + shift * mass, solved, vectors),
        ):
            if given.shape != product.shape or not np.all(
                abs(matrix @ given - product) <= 1e-9 * (abs(matrix) @ abs(given)).max()
            ):
                raise StructureError(f"the operators disagree with their matrices: {claim}, in float64")


def _own_copy(leaf: np.ndarray) -> np.ndarray:
    return np.array(leaf, float if np.asarray(leaf).dtype.kind == "f" else None)

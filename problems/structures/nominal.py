"""The nominal modes, found once with SciPy. They start every later solve and expose mechanisms."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.sparse as sparse
import scipy.sparse.linalg
from jax import Array
from scipy.sparse import csr_array

from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.problems.structures.checks import StructureError

_STORED = 40

#: Solves a factorised matrix for columns (n, p).
Solver = Callable[[np.ndarray], np.ndarray]


class Nominal(Node):
    """Estimates of the lowest nominal modes.

    Attributes:
        values: (q,) eigenvalues; those of rigid-body modes are replaced by the first elastic one.
        vectors: (n, q) mass-normalised.
        spread: (n,) amplitudes at which every degree of freedom holds an equal share of a unit modal mass.
    """

    values: np.ndarray
    vectors: np.ndarray
    spread: np.ndarray

    def lowest(self, count: int) -> Array:
        """(count,) eigenvalues; beyond those stored, a rod's quadratic growth is assumed."""
        stored = len(self.values)
        growth = (np.arange(stored + 1, count + 1) / stored) ** 2
        return jnp.concatenate([self.values[:count], self.values[-1] * growth])

    def start(self, count: int) -> Array:
        """(n, count) start vectors. Noise lets in the local modes that damage brings down from far above."""
        size, stored = self.vectors.shape
        rows, columns = jnp.ogrid[1.0 : size + 1, 1.0 : count + 1]
        noise = (1e4 * jnp.sin(rows * (columns + 0.5) + columns**2)) % 2 - 1
        vectors = jnp.pad(self.vectors[:, :count], ((0, 0), (0, max(count - stored, 0))))
        return vectors + 0.02 * self.spread[:, None] * noise

    def placed(self, places: np.ndarray, size: int) -> "Nominal":
        """The same modes among `size` degrees of freedom, of which these are at `places`."""
        vectors, spread = np.zeros((size, self.vectors.shape[1])), np.zeros(size)
        vectors[places], spread[places] = self.vectors, self.spread
        return Nominal(self.values, vectors, spread)


def numbered(row: int) -> str:
    """What a message calls a degree of freedom that has no name of its own."""
    return f"degree of freedom {row + 1}"


def nominal_modes(
    stiffness: csr_array,
    mass: csr_array,
    n_modes: int,
    name: Callable[[int], str] = numbered,
    rigid: int | None = None,
    solve: Solver | None = None,
) -> tuple[Nominal, int]:
    """The nominal modes of sparse K and M, and how many strain nothing, unless `rigid` says so.

    `solve` is their `nominal_solver`, if the caller has it already.
    """
    weights = mass.diagonal()
    spread = np.where(weights > 0, 1 / np.sqrt(np.where(weights > 0, weights, 1) * n_modes), 0)
    solve = solve or nominal_solver(stiffness, mass, name, rigid)
    basis = spread[:, None] * np.random.default_rng(0).standard_normal((len(spread), min(_STORED, n_modes)))
    for _ in range(6):
        # Householder QR keeps the columns apart however much the lowest modes are magnified.
        basis = solve(mass @ basis)
        root = np.sqrt(np.where(weights > 0, weights, 1e-12 * weights.max()))[:, None]
        basis = np.linalg.qr(root * basis)[0] / root
    values, rotation = scipy.linalg.eigh(basis.T @ (stiffness @ basis), basis.T @ (mass @ basis))
    vectors = basis @ rotation
    # A mode is rigid when its strain energy is lost in the rounding of the terms that sum to it.
    energy = np.sum(vectors * (stiffness @ vectors), axis=0)
    rounding = 2e-15 * np.sum(np.abs(vectors) * (abs(stiffness) @ np.abs(vectors)), axis=0)
    if rigid is None:
        rigid = int(np.sum(energy <= rounding + 1e-16 * values[-1]))
    values[:rigid] = values[rigid] if rigid < len(values) else 1.0
    return Nominal(np.maximum(values, 1e-16 * values[-1]), vectors, spread), rigid


def nominal_solver(
    stiffness: csr_array, mass: csr_array, name: Callable[[int], str], rigid: int | None
) -> Solver:
    """The solver of K, shifted by just enough of M to make a free structure's definite."""
    weights = mass.diagonal()
    # A stated number of rigid modes suggests rounded entries, which may make those modes slightly negative.
    shift = (1e-6 if rigid else 1e-11) * np.median(
        stiffness.diagonal()[weights > 0] / weights[weights > 0]
    ) or 1.0
    return definite_solver(stiffness + shift * mass, name)


def definite_solver(matrix: csr_array, name: Callable[[int], str] = numbered) -> Solver:
    """Factorise without row exchanges, so that the pivots' signs show whether the matrix is definite."""
    diagonal = matrix.diagonal()
    if np.any(diagonal <= 0):
        raise StructureError(f"{name(int(np.argmin(diagonal)))} has neither stiffness nor mass")
    nudged = sparse.csc_array(matrix + sparse.diags_array(4e-16 * diagonal))
    factor = scipy.sparse.linalg.splu(nudged, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    pivots = factor.U.diagonal()[factor.perm_c] / diagonal
    if pivots.min() < 1e-14:
        raise StructureError(
            f"the structure is unstable at {name(int(np.argmin(pivots)))}: the stiffness matrix is "
            "indefinite, or a part without mass is free to move"
        )
    return factor.solve

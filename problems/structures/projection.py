"""Reduction by projection on a basis of sampled modes, checked against the full model."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax import Array
from scipy.sparse import csr_array

from jaxopt_mo.kernels.eigen.dense import halving_solver, substituting_solver
from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem, FullOrder, Range
from jaxopt_mo.problems.structures.nominal import Nominal
from jaxopt_mo.problems.structures.reference import frequency_error, reference_modes

_LARGEST_BASIS = 320
CHECKS = 40
#: Modes just above the wanted ones cross into them somewhere in the box.
SPARE = 2

#: Factors (parts,), and the lowest eigenvalues (count,) and vectors (n, count) there.
Sample = tuple[np.ndarray, np.ndarray, np.ndarray]


class Projected(Eigenproblem):
    """Dense matrices of order r, in a basis where the mass matrix is diagonal."""

    fixed: np.ndarray  # (r, r)
    scaled: np.ndarray  # (parts, r, r)
    inertia: np.ndarray  # (r,)
    readings: np.ndarray  # (sensors, r)

    def _assembled(self, scale: Array) -> Array:
        return self.fixed + jnp.tensordot(scale, self.scaled, 1)

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        return self._assembled(scale) @ vectors

    def mass(self, scale: Array, vectors: Array) -> Array:
        return self.inertia[:, None] * vectors

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        if wide:  # one product writes the whole matrix, and no sum has to read it again
            terms = jnp.concatenate([self.scaled, self.fixed[None], jnp.diag(self.inertia)[None]])
            solve = substituting_solver(jnp.tensordot(jnp.hstack([scale, 1, shift]), terms, 1))
        else:
            solve = halving_solver(self._assembled(scale) + jnp.diag(shift * self.inertia))
        return Pencil(solve, lambda vectors: self.mass(scale, vectors), shift)

    def observe(self, scale: Array, vectors: AnyArray) -> Array:
        return jnp.matmul(self.readings, vectors).T

    def floats(self, k: int) -> int:
        return 2 * self.fixed.size

    def width(self, k: int) -> int:
        return min(k + max(6, k), len(self.inertia))


class Compression(NamedTuple):
    """A basis (n, r), the fixed stiffness and each part's (1 + parts, r, r), the mass, and its error."""

    basis: np.ndarray
    stiffness: np.ndarray
    mass: np.ndarray
    error: float = 0.0

    @classmethod
    def onto(cls, basis: np.ndarray, matrices: Iterable[csr_array | np.ndarray]) -> "Compression":
        """From the fixed stiffness, each part's, and the mass."""
        projected = np.array([basis.T @ (matrix @ basis) for matrix in matrices])
        return cls(basis, projected[:-1], projected[-1])

    def error_at(self, full: FullOrder, scale: np.ndarray, exact: np.ndarray) -> float:
        """The largest relative error of the frequencies whose eigenvalues are `exact`."""
        matrix = self.stiffness[0] + np.tensordot(np.maximum(scale, 1e-8), self.stiffness[1:], 1)
        return frequency_error(full, matrix, self.mass, exact)

    def shortest(self, full: FullOrder, samples: list[Sample], k: int, allowed: float) -> Self | None:
        """The fewest leading columns whose error is allowed at every sample, if any."""
        samples, size = list(samples), len(self.mass)
        step = 8 * -(-size // _LARGEST_BASIS)
        for order in [*range(8 * -(-(k + SPARE) // 4), size, step), size]:
            stiffness = np.ascontiguousarray(self.stiffness[:, :order, :order])
            model, worst = type(self)(self.basis[:, :order], stiffness, self.mass[:order, :order]), 0.0
            for number, (scale, values, _) in enumerate(samples):
                if (worst := max(worst, model.error_at(full, scale, values[:k]))) > allowed:
                    samples.insert(0, samples.pop(number))  # the next order is likely to fail there too
                    break
            else:
                return model._replace(error=worst)
        return None


def project(
    full: FullOrder, places: np.ndarray, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float
) -> Projected | None:
    """The smallest projection that is within a third of the tolerance on fresh samples, if any.

    The basis is a proper orthogonal decomposition, in the energy norm, of the modes at sampled factors.
    Samples that a basis fails on join the decomposition, and new ones are drawn for the next check.
    `places` (n,) are the rows of the degrees of freedom in the full model's vectors.
    """
    size, parts, count = full.unknowns, full.n_parts, k + SPARE
    largest = min(_LARGEST_BASIS, size // 3, full.n_modes // 2, int((2**23 / parts) ** 0.5))
    if largest < 4 * count or k <= full.rigid_modes:
        return None
    lower, upper = np.minimum(lower, 1), np.maximum(upper, 1)
    fixed, mass = full.matrices(np.zeros(parts))
    pieces = [fixed, *(full.matrices(unit)[0] - fixed for unit in np.eye(parts)), mass]
    floor = float(full.nominal.values[0])

    samples = ((scale, *reference_modes(full, scale, count)) for scale in _sample(lower, upper))
    known = [next(samples) for _ in range(min(16 + 4 * parts, 100))]
    energy = full.matrices(np.sqrt(np.maximum(lower, 1e-3) * upper))[0] + floor / 100 * mass
    for _ in range(2):
        whole = Compression.onto(_decompose(known, energy, k, floor, largest), pieces)
        checks = [next(samples) for _ in range(CHECKS)]
        if found := whole.shortest(full, checks + known, k, tolerance / 3):
            vectors = np.zeros((len(full.nominal.spread), len(found.mass)))
            vectors[places] = found.basis
            covered = Range(lower, upper, np.float64(found.error), k, tolerance)
            return diagonalised(full, covered, found._replace(basis=vectors))
        known += checks
    return None


def _sample(lower: np.ndarray, upper: np.ndarray) -> Iterator[np.ndarray]:
    """The nominal factors, then mostly corners of the box, where errors peak, and points inside it."""
    yield from (np.ones_like(lower), lower, upper)
    random, least = np.random.default_rng(0), np.maximum(lower, 1e-3 * upper)
    while True:
        for chance in (0.5, 0.5, random.random()):
            yield np.where(random.random(len(lower)) < chance, lower, upper)
        yield least * (upper / least) ** random.random(len(lower))


def weighted_modes(samples: list[Sample], k: int, floor: float) -> np.ndarray:
    """All samples' modes at unit strain energy. The first sample is weighted so as to be kept whole."""
    columns: list[np.ndarray] = []
    for _, values, vectors in samples:
        weights = np.where(np.arange(len(values)) < k, 1.0, 0.5) / np.sqrt(np.abs(values) + floor / 100)
        columns.append(vectors * weights * (1 if columns else 100))
    return np.hstack(columns)


def _decompose(samples: list[Sample], energy: csr_array, k: int, floor: float, largest: int) -> np.ndarray:
    """Energy-orthonormal columns, most telling first."""
    snapshots = weighted_modes(samples, k, floor)
    total = snapshots.shape[1]
    wanted = max(total - largest, 0), total - 1
    strengths, mixes = scipy.linalg.eigh(snapshots.T @ (energy @ snapshots), subset_by_index=wanted)
    kept = np.flatnonzero(strengths > 1e-14 * strengths[-1])[::-1]
    return snapshots @ (mixes[:, kept] / np.sqrt(strengths[kept]))


def diagonalised(full: FullOrder, covered: Range, model: Compression) -> Projected:
    """The reduced model in the coordinates of its own nominal modes. The basis has the full model's rows."""
    floor, (basis, stiffness, mass, _) = full.nominal.values[0], model
    inertia, rotation = scipy.linalg.eigh(mass, stiffness.sum(axis=0) + floor * mass)
    inertia, rotation = np.maximum(inertia[::-1], 1e-16 * inertia[-1]), rotation[:, ::-1]
    stiffness = rotation.T @ stiffness @ rotation
    rows, weights = full.taps
    stored = min(len(full.nominal.values), len(inertia))
    amplitudes = inertia**-0.5
    nominal = Nominal(
        full.nominal.values[:stored], np.diag(amplitudes)[:, :stored], amplitudes / np.sqrt(len(inertia))
    )
    return Projected(
        nominal=nominal,
        covered=covered,
        n_parts=full.n_parts,
        n_modes=full.n_modes,
        rigid_modes=full.rigid_modes,
        degree=3,
        tolerances=(covered.tolerance / 2, covered.tolerance * 1e-4),
        fixed=stiffness[0],
        scaled=stiffness[1:],
        inertia=inertia,
        readings=np.einsum("st,str->sr", weights, (basis @ rotation)[rows]),
    )

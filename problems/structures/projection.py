"""Reduction by projection on a basis of sampled modes, checked against the full model."""

from collections.abc import Iterator
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax import Array

from jaxopt_mo.kernels.eigen.dense import halving_solver
from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.problems.structures.nominal import Nominal
from jaxopt_mo.problems.structures.reduced import Range, Reduced, frequency_error, reference_modes
from jaxopt_mo.problems.structures.structure import Structure

_LARGEST_BASIS = 320
_CHECKS = 40
# Modes just above the wanted ones cross into them somewhere in the box.
_SPARE = 2


class Projected(Reduced):
    """Dense matrices of order r, in a basis where the mass matrix is diagonal."""

    _fixed: Any  # (r, r)
    _scaled: Any  # (parts, r, r)
    _inertia: Any  # (r,)
    _readings: Any  # (sensors, r)

    _filter_degree: ClassVar[int] = 3

    def _assembled(self, scale: Array) -> Array:
        return self._fixed + jnp.tensordot(scale, self._scaled, 1)

    def _stiffness(self, scale: Array, vectors: Array) -> Array:
        return self._assembled(scale) @ vectors

    def _mass(self, scale: Array, vectors: Array) -> Array:
        return self._inertia[:, None] * vectors

    def _pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        solve = halving_solver(self._assembled(scale) + jnp.diag(shift * self._inertia))
        return Pencil(solve, lambda vectors: self._mass(scale, vectors), shift)

    def _observe(self, scale: Array, vectors: Array) -> Array:
        return (self._readings @ vectors).T

    def _floats(self, k: int) -> int:
        return 2 * self._fixed.size

    def _width(self, k: int) -> int:
        return min(k + max(6, k), len(self._inertia))


def project(full: Any, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Structure:
    """The smallest projection that is within a third of the tolerance on fresh samples, or `full`.

    The basis is a proper orthogonal decomposition, in the energy norm, of the modes at sampled factors.
    Samples that a basis fails on join the decomposition, and new ones are drawn for the next check.
    """
    size, parts, count = full.unknowns, len(full.parts), k + _SPARE
    largest = min(_LARGEST_BASIS, size // 3, full.n_modes // 2, int((2**23 / parts) ** 0.5))
    if largest < 4 * count or k <= full.rigid_modes:
        return full
    lower, upper = np.minimum(lower, 1), np.maximum(upper, 1)
    fixed, mass = full.matrices(0.0)
    pieces = [fixed, *(full.matrices(unit)[0] - fixed for unit in np.eye(parts))]
    floor = float(full._nominal.values[0])

    samples = ((scale, *reference_modes(full, scale, count)) for scale in _sample(lower, upper))
    known = [next(samples) for _ in range(min(16 + 4 * parts, 100))]
    energy = full.matrices(np.sqrt(np.maximum(lower, 1e-3) * upper))[0] + floor / 100 * mass
    for _ in range(2):
        basis = _decompose(known, energy, k, floor, largest)
        stiffness = np.array([basis.T @ (piece @ basis) for piece in pieces])
        inertia, checks = basis.T @ (mass @ basis), [next(samples) for _ in range(_CHECKS)]
        for order in [*range(8 * -(-count // 4), len(inertia), 8), len(inertia)]:
            model = stiffness[:, :order, :order], inertia[:order, :order]
            worst = 0.0
            for scale, values, _vectors in checks + known:
                matrix = model[0][0] + np.tensordot(np.maximum(scale, 1e-8), model[0][1:], 1)
                worst = max(worst, frequency_error(full, matrix, model[1], values[:k]))
                if worst > tolerance / 3:
                    break
            else:
                arrays = _diagonalised(full, basis[:, :order], *model)
                return Projected.of(full, Range(lower, upper, k, tolerance), worst, **arrays)
        known += checks
    return full


def _sample(lower: np.ndarray, upper: np.ndarray) -> Iterator[np.ndarray]:
    """The nominal factors, then mostly corners of the box, where errors peak, and points inside it."""
    yield from (np.ones_like(lower), lower, upper)
    random, least = np.random.default_rng(0), np.maximum(lower, 1e-3 * upper)
    while True:
        for chance in (0.5, 0.5, random.random()):
            yield np.where(random.random(len(lower)) < chance, lower, upper)
        yield least * (upper / least) ** random.random(len(lower))


def _decompose(samples: list[Any], energy: Any, k: int, floor: float, largest: int) -> np.ndarray:
    """Energy-orthonormal columns, most telling first. The first sample is weighted so as to be kept whole."""
    columns: list[np.ndarray] = []
    for _, values, vectors in samples:
        weights = np.where(np.arange(len(values)) < k, 1.0, 0.5) / np.sqrt(np.abs(values) + floor / 100)
        columns.append(vectors * weights * (1 if columns else 100))
    snapshots = np.hstack(columns)
    total = snapshots.shape[1]
    wanted = max(total - largest, 0), total - 1
    strengths, mixes = scipy.linalg.eigh(snapshots.T @ (energy @ snapshots), subset_by_index=wanted)
    kept = np.flatnonzero(strengths > 1e-14 * strengths[-1])[::-1]
    return snapshots @ (mixes[:, kept] / np.sqrt(strengths[kept]))


def _diagonalised(full: Any, basis: np.ndarray, stiffness: np.ndarray, mass: np.ndarray) -> dict[str, Any]:
    """A reduced model's arrays in the coordinates of its own nominal modes."""
    floor = full._nominal.values[0]
    inertia, rotation = scipy.linalg.eigh(mass, stiffness.sum(axis=0) + floor * mass)
    inertia, rotation = np.maximum(inertia[::-1], 1e-16 * inertia[-1]), rotation[:, ::-1]
    stiffness = rotation.T @ stiffness @ rotation
    vectors = np.zeros((len(full._nominal.spread), len(inertia)))
    vectors[full._places] = basis @ rotation
    unknowns, weights = full._taps
    stored = min(len(full._nominal.values), len(inertia))
    amplitudes = inertia**-0.5
    return {
        "_fixed": stiffness[0],
        "_scaled": stiffness[1:],
        "_inertia": inertia,
        "_readings": np.einsum("st,str->sr", weights, vectors[unknowns]),
        "_nominal": Nominal(
            full._nominal.values[:stored], np.diag(amplitudes)[:, :stored], amplitudes / np.sqrt(len(inertia))
        ),
    }

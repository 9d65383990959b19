"""Reduced frames for damage searches, in which one member at a time differs from the nominal model.

A mode of the changed frame is the nominal frame's response to forces at that member. So the nominal
modes, the responses to loads on the member's ends at a few frequencies, and its inner modes span it.
"""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from jax import Array

from jaxopt_mo.kernels.eigen.dense import dense_solver
from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem, Range
from jaxopt_mo.problems.structures.frame import Frame
from jaxopt_mo.problems.structures.joined import Substructured
from jaxopt_mo.problems.structures.members import end_matrices
from jaxopt_mo.problems.structures.nominal import Nominal
from jaxopt_mo.problems.structures.reference import frequency_error, reference_modes
from jaxopt_mo.problems.structures.structure import Structure, solved_by

# Where the responses are taken, as shares of the highest wanted eigenvalue.
_POLES = (0.0, 0.43, 0.91)
_SPARE = 8
_CHECKS = 8


class OneAtATime(Eigenproblem):
    """For each member, r nominal Ritz modes that stay good however that member is weakened.

    Only the factor furthest from 1 is read, so the derivatives with respect to all others are zero:
    a search keeps its member's factor off 1, if only by 1e-12.
    """

    values: AnyArray  # (members, r) eigenvalues at unit modal mass
    springs: AnyArray  # (members, r, r) the member's own part of K
    masses: AnyArray  # likewise of M; (members, 1, 1) zeros if the mass stays
    readings: AnyArray  # (members, sensors, r)

    def serves(self, scale: AnyArray, k: int) -> bool:
        several = not is_traced(scale) and np.any(np.sum(scale * np.ones(self.n_parts) != 1, axis=-1) > 1)
        return not several and super().serves(scale, k)

    def covers(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> bool:
        return False

    def admits(self, scale: Array) -> Array:
        return super().admits(scale) & (jnp.sum(scale != 1) <= 1)

    def _assembled(self, scale: Array) -> tuple[Array, Array]:
        member = _changed(scale)
        change, values = scale[member] - 1, self.values[member]
        stiffness = jnp.diag(values) + change * self.springs[member]
        return stiffness, jnp.eye(len(values)) + change * self.masses[member]

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        return self._assembled(scale)[0] @ vectors

    def mass(self, scale: Array, vectors: Array) -> Array:
        return self._assembled(scale)[1] @ vectors

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        stiffness, mass = self._assembled(scale)
        return Pencil(dense_solver(stiffness + shift * mass), lambda vectors: mass @ vectors, shift)

    def observe(self, scale: Array, vectors: AnyArray) -> Array:
        return (self.readings[_changed(scale)] @ vectors).T

    def width(self, k: int) -> int:
        return min(k + _SPARE, self.values.shape[1])


def _changed(scale: Array) -> Array:
    return jnp.argmax(jnp.abs(scale - 1))


def one_at_a_time(structure: Structure, lower: float, k: int, tolerance: float = 1e-4) -> Structure:
    """A model for `k` modes with any one factor between `lower` and 1; `structure` if none is quicker.

    It is checked against the full model with each of a sample of members at `lower`.
    """
    frame, full, count = structure.full, structure.full.eigenproblem, k + _SPARE
    if not (isinstance(frame, Frame) and isinstance(full, Substructured)):
        return structure
    if full.rigid_modes or full.unknowns < 4 * (count + 48):
        return structure
    members = full.n_parts
    nominal = reference_modes(full, np.ones(members), count)
    values, springs, masses, readings = map(
        np.array, zip(*_project_each(frame, full, *nominal, k), strict=True)
    )

    worst = 0.0
    for member in np.random.default_rng(0).permutation(members)[:_CHECKS]:
        exact = reference_modes(full, np.where(np.arange(members) == member, lower, 1), k)[0]
        stiffness = np.diag(values[member]) + (lower - 1) * springs[member]
        mass = np.eye(len(stiffness)) + (lower - 1) * masses[member]
        worst = max(worst, frequency_error(full, stiffness, mass, exact))
    if not worst <= tolerance / 3:
        return structure
    order = values.shape[1]
    model = OneAtATime(
        nominal=Nominal(nominal[0], np.eye(order, count), np.full(order, order**-0.5)),
        covered=Range(np.full(members, lower), np.ones(members), np.float64(worst), k, tolerance),
        n_parts=members,
        n_modes=full.n_modes,
        rigid_modes=0,
        degree=4,
        tolerances=(tolerance * 1e-4, tolerance * 1e-4),
        values=values,
        springs=springs,
        masses=masses,
        readings=readings,
    )
    return solved_by(frame, model)


def _project_each(
    frame: Frame, full: Substructured, values: np.ndarray, modes: np.ndarray, k: int
) -> Iterator[tuple[np.ndarray, ...]]:
    """Yield each member's eigenvalues, own K and M, and readings, in its own basis."""
    stiffness, mass = frame.matrices()
    lattice, joints = frame.lattice, int(np.sum(~frame.lattice.held))
    inertia, loads, blocks = mass @ modes, np.eye(frame.unknowns, joints), [modes]
    for pole in _POLES:
        solve = scipy.sparse.linalg.splu((stiffness - pole * values[k - 1] * mass).tocsc()).solve
        responses = solve(loads - inertia @ (modes.T @ loads))
        blocks.append(responses - modes @ (inertia.T @ responses))
        loads = mass @ blocks[-1]
    pool = np.hstack(blocks)
    forces = stiffness @ pool, mass @ pool
    grams = [pool.T @ force for force in forces]
    sensed = np.einsum(
        "sd,sdr->sr",
        lattice.sensor_axes * ~lattice.held[lattice.sensor_nodes],
        pool[lattice.numbering[lattice.sensor_nodes]],
    )

    order = len(values) + 12 * len(_POLES) + full.inner_values.shape[1]
    end_stiffness, end_mass = end_matrices(lattice, frame.beams)
    inner_starts = joints + np.r_[0, np.cumsum((full.inner_values > 0).sum(axis=1))]
    for member, ends in enumerate(lattice.numbering[lattice.members].reshape(-1, 12)):
        moving, inner = ends >= 0, np.arange(*inner_starts[member : member + 2])
        columns = np.r_[: len(values), *(len(values) + n * joints + ends[moving] for n in range(len(_POLES)))]
        own, size = full.inner_values[member, : len(inner)], len(columns)
        whole = [
            np.block(
                [[gram[np.ix_(columns, columns)], (cross := force[inner][:, columns]).T], [cross, diagonal]]
            )
            for gram, force, diagonal in zip(grams, forces, (np.diag(own), np.eye(len(own))), strict=True)
        ]
        ritz, mixes = _ritz_modes(whole[0], whole[1], order)
        outside = (moving[:, None] * pool[ends][:, columns]) @ mixes[:size]
        inside = pool[inner][:, columns] @ mixes[:size] + mixes[size:]
        coupling = inside.T @ full.inner_coupling[member, : len(inner)] @ outside
        own_mass = outside.T @ end_mass[member] @ outside + coupling + coupling.T + inside.T @ inside
        yield (
            ritz,
            outside.T @ end_stiffness[member] @ outside + inside.T @ (own[:, None] * inside),
            own_mass if frame.loses_mass else np.zeros((1, 1)),
            sensed[:, columns] @ mixes[:size],
        )


def _ritz_modes(stiffness: np.ndarray, mass: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """`order` eigenvalues and mass-normalised vectors; dependent columns leave idle ones at the end."""
    unit = np.diag(stiffness) ** -0.5
    strengths, mixes = scipy.linalg.eigh(stiffness * np.outer(unit, unit))
    mixes = unit[:, None] * mixes[:, strengths > 1e-8] / np.sqrt(strengths[strengths > 1e-8])
    inverses, rotation = scipy.linalg.eigh(-mixes.T @ mass @ mixes)
    values = 1 / np.maximum(-inverses, -1e-14 * inverses[0])
    idle = 0, order - len(values)
    return np.pad(values, idle, mode="edge"), np.pad(mixes @ rotation * np.sqrt(values), ((0, 0), idle))

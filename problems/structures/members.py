"""Frame members: their elements' matrices, condensed to the two ends and the modes of the inside."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.structures import bending, checks
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.lattice import Lattice

#: The stiffness and the consistent mass of a rod, per unit of EA / l and of its whole mass.
ROD_STIFFNESS = np.array([[1.0, -1.0], [-1.0, 1.0]])
ROD_MASS = np.array([[2.0, 1.0], [1.0, 2.0]]) / 6


class Beams(Node):
    """What a frame's m members are made of.

    Attributes:
        properties: (m, 8) a `Section`'s fields, E, G and the density.
        divisions, axes: (m,) elements, and (m, 3, 3) from `local_axes`.
    """

    properties: np.ndarray
    divisions: np.ndarray
    axes: np.ndarray
    timoshenko: bool = static()


class Condensed(NamedTuple):
    """Members in Craig and Bampton's coordinates, with every inner mode kept, so nothing is lost.

    Attributes:
        stiffness, mass: (m, 12, 12) on the ends, with the inside following statically.
        values: (m, q) ascending eigenvalues of the inside with the ends clamped; zero beyond a member's last.
        coupling: (m, q, 12) the mass that couples those modes to the ends.
    """

    stiffness: np.ndarray
    mass: np.ndarray
    values: np.ndarray
    coupling: np.ndarray


def local_axes(spans: np.ndarray, up: ArrayLike | None, labels: tuple[str, ...]) -> np.ndarray:
    """(m, 3, 3) whose rows are each member's x (along it), y and z (towards `up`)."""
    along = spans / np.linalg.norm(spans, axis=1, keepdims=True)
    if up is None:
        up = np.where(np.abs(along[:, 2:]) > 1 - 1e-9, [1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
    up = checks.numbers("up", up)
    if up.shape not in ((3,), spans.shape):
        raise StructureError(
            f"up must be one vector of three, or one for each member; it has shape {up.shape}"
        )
    side = np.cross(up, along)
    size = np.linalg.norm(side, axis=1)
    for member in np.flatnonzero(size <= 1e-6 * np.linalg.norm(up, axis=-1)):
        raise StructureError(f"up lies along member {labels[member]}, so it cannot orient the section")
    side /= size[:, None]
    return np.stack([along, side, np.cross(along, side)], axis=1)


def element_matrices(
    lengths: np.ndarray, properties: np.ndarray, timoshenko: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Local K and M (m, 12, 12), from rows of a `Section`'s fields followed by E, G and the density."""
    area, inertia_y, inertia_z, torsion, shear_factor, modulus, shear_modulus, density = properties.T
    stiffness, mass = np.zeros((2, len(lengths), 12, 12))
    rods = (0, modulus * area, area), (3, shear_modulus * torsion, inertia_y + inertia_z)
    for axis, rigidity, section in rods:
        stiffness[:, axis::6, axis::6] = (rigidity / lengths)[:, None, None] * ROD_STIFFNESS
        mass[:, axis::6, axis::6] = (density * section * lengths)[:, None, None] * ROD_MASS
    # A positive rotation about y lowers z, hence the signs.
    planes = ([1, 5, 7, 11], inertia_z, [1, 1, 1, 1]), ([2, 4, 8, 10], inertia_y, [1, -1, 1, -1])
    for unknowns, inertia, signs in planes:
        rows, flip = np.array(unknowns)[:, None], np.outer(signs, signs)
        phi = timoshenko * 12 * modulus * inertia / (shear_factor * shear_modulus * area * lengths**2)
        share = 1 / (1 + phi)
        terms = bending.mass_terms(lengths, density * area, timoshenko * density * inertia)
        stiffness[:, rows, rows.T] = flip * bending.stiffness_matrices(lengths, modulus * inertia, share)
        mass[:, rows, rows.T] = flip * np.einsum("pm,pmij->mij", share ** np.arange(3)[:, None], terms)
    return stiffness, mass


def end_matrices(lattice: Lattice, beams: Beams, divisions: np.ndarray | int = 1) -> np.ndarray:
    """K and M (2, m, 12, 12) in global axes, of whole members or of one of their equal divisions."""
    lengths = np.linalg.norm(lattice.spans, axis=1) / divisions
    turn = np.einsum("ab,mij->maibj", np.eye(4), beams.axes).reshape(-1, 12, 12)
    return turn.mT @ np.stack(element_matrices(lengths, beams.properties, beams.timoshenko)) @ turn


def condense(lattice: Lattice, beams: Beams) -> Condensed:
    """Divide each member into equal elements and condense it, in global axes."""
    # These shape functions solve the static equations exactly, so the ends see one undivided element.
    (stiffness, mass), divisions = end_matrices(lattice, beams), beams.divisions
    pieces = end_matrices(lattice, beams, divisions)
    moving = np.array([0, 1, 5] if lattice.planar else range(6))
    values = np.zeros((len(divisions), len(moving) * (divisions.max() - 1)))
    coupling = np.zeros((*values.shape, 12))
    for member in np.flatnonzero(divisions > 1):
        own, drag = _inner_modes(pieces[:, member], divisions[member], moving)
        values[member, : len(own)], coupling[member, : len(own)] = own, drag
    return Condensed(stiffness, mass, values, coupling)


def _inner_modes(element: np.ndarray, count: int, moving: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    whole = np.zeros((2, 6 * count + 6, 6 * count + 6))
    for first in range(0, 6 * count, 6):
        whole[:, first : first + 12, first : first + 12] += element
    inside = (6 * np.arange(1, count)[:, None] + moving).ravel()
    (stiffness, mass), (pull, drag) = whole[:, inside][:, :, inside], whole[:, inside][:, :, np.r_[:6, -6:0]]
    inverses, shapes = scipy.linalg.eigh(mass, stiffness)
    inverses, shapes = inverses[::-1], shapes[:, ::-1] / np.sqrt(inverses[::-1])
    return 1 / inverses, shapes.T @ drag - inverses[:, None] * (shapes.T @ pull)

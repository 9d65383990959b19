"""A beam's nominal modes as internal forces, from statics alone."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from jaxopt_mo.kernels.eigen.modal import ModalForces


class InternalForces(NamedTuple):
    """For p states: the moment and the shear force at each element's middle (elements, p), and (q, p)."""

    moment: np.ndarray
    shear: np.ndarray
    reactions: np.ndarray


def statics(edges: np.ndarray, held: np.ndarray, loads: np.ndarray) -> tuple[InternalForces, InternalForces]:
    """Forces that balance `loads` (2 nodes, p) on the restrained rows `held` (q,), and redundant ones."""
    resultants = np.zeros((2, 2 * len(edges)))
    resultants[0, ::2], resultants[1, ::2], resultants[1, 1::2] = edges[-1], edges, 1
    balancing = -np.linalg.pinv(resultants[:, held]) @ (resultants @ loads)
    unloaded = scipy.linalg.null_space(resultants[:, held]) if len(held) else np.zeros((0, 0))
    # Equal elements get the very same length, which their nodes' differences give only to rounding.
    step = edges[1] if np.allclose(np.diff(edges), edges[1], 1e-9, 0) else np.diff(edges)[:, None]

    def internal(loads: np.ndarray, reactions: np.ndarray) -> InternalForces:
        loads = loads.copy()
        loads[held] += reactions
        shear = _from_tip(loads[2::2])
        return InternalForces(_from_tip(loads[3::2] + step * shear) - step / 2 * shear, shear, reactions)

    return internal(loads, balancing), internal(np.zeros((len(loads), unloaded.shape[1])), unloaded)


def modal_forces(
    edges: np.ndarray,
    compliance: np.ndarray,
    mass: np.ndarray,
    restraints: tuple[np.ndarray, np.ndarray],
    motions: np.ndarray,
    count: int,
) -> tuple[ModalForces, np.ndarray]:
    """The forces of up to `count` elastic modes, and the vectors (2 nodes, ·) of rigid modes and those.

    Each restraint follows the elements as one more. O(elements³).

    Args:
        compliance: (2, elements) to moment and shear.
        mass: (free, free) on the degrees of freedom that no rigid support holds.
        restraints: their degrees of freedom (q,), and how far each gives under unit force (q,).
        motions: (2 nodes, rigid) what they leave free.
    """
    (held, give), size, rigid = restraints, 2 * len(edges), motions.shape[1]
    free = np.setdiff1d(np.arange(size), held[give == 0])
    root = np.linalg.cholesky(mass)
    axes = np.linalg.qr(root.T @ motions[free], mode="complete")[0]
    loads = np.zeros((size, len(free) - rigid))
    loads[free] = root @ axes[:, rigid:]

    def weighted(forces: InternalForces) -> np.ndarray:
        springs = np.sqrt(give)[:, None] * forces.reactions
        moment, shear = np.sqrt(compliance)[:, :, None] * [forces.moment, forces.shear]
        return np.vstack([moment, springs, shear, 0 * springs])

    forces, redundant = map(weighted, statics(edges, held, loads))
    redundant = np.linalg.qr(redundant)[0]
    left, roots, right = np.linalg.svd(forces - redundant @ (redundant.T @ forces), full_matrices=False)
    count = min(count, len(roots))
    vectors = np.zeros((size, rigid + count))
    coordinates = np.hstack([axes[:, :rigid], axes[:, rigid:] @ right[:count].T])
    vectors[free] = scipy.linalg.solve_triangular(root.T, coordinates)
    modal = left[:, :count] * roots[:count]
    modal, redundant = (np.stack(np.split(columns, 2)) for columns in (modal, redundant))
    return ModalForces(modal, redundant, np.append(roots**2, 0)[: count + 1]), vectors


def modes_of_forces(forces: ModalForces, compliance: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues (k,) and modes (k, r) in all r nominal ones, for a relative `compliance` (e,). O(e r²)."""
    modal, redundant = (
        np.vstack(np.asarray(states) * np.sqrt(compliance)[:, None])
        for states in (forces.modal, forces.redundant)
    )
    redundant = np.linalg.qr(redundant)[0]
    modal -= redundant @ (redundant.T @ modal)
    inverses, modes = np.linalg.eigh(-(modal.T @ modal))  # SciPy's threads would fight with NumPy's
    return -1 / inverses[:k], modes[:, :k].T


def _from_tip(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1], axis=0)[::-1]

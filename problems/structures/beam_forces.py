"""A beam's nominal modes as internal forces, from statics alone."""

import numpy as np
import scipy.linalg

from jaxopt_mo.kernels.eigen.modal import ModalForces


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
        mass: (free, free) on the unknowns that no rigid support holds.
        restraints: their unknowns (q,), and how far each gives under unit force (q,).
        motions: (2 nodes, rigid) what they leave free.
    """
    (held, give), size, rigid = restraints, 2 * len(edges), motions.shape[1]
    free = np.setdiff1d(np.arange(size), held[give == 0])
    root = np.linalg.cholesky(mass)
    axes = np.linalg.qr(root.T @ motions[free], mode="complete")[0]
    loads = np.zeros((size, len(free) - rigid))
    loads[free] = root @ axes[:, rigid:]

    resultants = np.zeros((2, size))
    resultants[0, ::2], resultants[1, ::2], resultants[1, 1::2] = edges[-1], edges, 1
    balancing = -np.linalg.pinv(resultants[:, held]) @ (resultants @ loads)
    unloaded = scipy.linalg.null_space(resultants[:, held]) if len(held) else np.zeros((0, 0))

    def internal(loads: np.ndarray, reactions: np.ndarray) -> np.ndarray:
        loads = loads.copy()
        loads[held] += reactions
        shear, step = _from_tip(loads[2::2]), edges[1]
        moment = _from_tip(loads[3::2] + step * shear) - step / 2 * shear
        springs = np.sqrt(give)[:, None] * reactions
        moment, shear = np.sqrt(compliance)[:, :, None] * [moment, shear]
        return np.vstack([moment, springs, shear, 0 * springs])

    redundant = np.linalg.qr(internal(np.zeros((size, unloaded.shape[1])), unloaded))[0]
    forces = internal(loads, balancing)
    left, roots, right = np.linalg.svd(forces - redundant @ (redundant.T @ forces), full_matrices=False)
    count = min(count, len(roots))
    vectors = np.zeros((size, rigid + count))
    coordinates = np.hstack([axes[:, :rigid], axes[:, rigid:] @ right[:count].T])
    vectors[free] = scipy.linalg.solve_triangular(root.T, coordinates)
    modal = left[:, :count] * roots[:count]
    modal, redundant = (np.stack(np.split(columns, 2)) for columns in (modal, redundant))
    return ModalForces(modal, redundant, np.append(roots**2, 0)[: count + 1]), vectors


def _from_tip(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1], axis=0)[::-1]

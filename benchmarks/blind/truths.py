"""The structures behind the trials, solved by SciPy alone. They share no code with the library."""

import dataclasses

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

ELEMENTS = 400


@dataclasses.dataclass(frozen=True)
class TrueBeam:
    """An Euler–Bernoulli beam of 400 elements on springs.

    Attributes:
        rigidity: (400,) EI.
        springs: a position, N/m and N m/rad for each support.
    """

    length: float
    rigidity: np.ndarray
    line_mass: float
    springs: list[tuple[float, float, float]]

    @property
    def nodes(self) -> np.ndarray:
        at = np.unique([0, *(position for position, _, _ in self.springs), self.length])
        return np.interp(np.arange(ELEMENTS + 1), np.round(at / self.length * ELEMENTS), at)

    def modes(
        self,
        count: int,
        sensors: np.ndarray,
        factors: np.ndarray | float = 1.0,
        crack: tuple[int, float] = (1, 0.0),
    ) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies and shapes. `crack` is a node, where the rotation is split, and its rad/(N m)."""
        h, one = np.diff(self.nodes), np.ones(ELEMENTS)
        scaling = np.stack([one, h, one, h], 1)
        scaling = scaling[:, :, None] * scaling[:, None]
        bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
        inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
        dofs, size = 2 * np.arange(ELEMENTS)[:, None] + np.arange(4), 2 * ELEMENTS + 2
        node, flexibility = crack
        if flexibility:
            dofs[node, 1], size = size, size + 1

        def assembled(matrices: np.ndarray) -> scipy.sparse.lil_array:
            places = np.repeat(dofs, 4, 1).ravel(), np.tile(dofs, 4).ravel()
            return scipy.sparse.coo_array((matrices.ravel(), places), (size, size)).tolil()

        stiffness = assembled((factors * self.rigidity / h**3)[:, None, None] * bending * scaling)
        mass = assembled((self.line_mass * h)[:, None, None] * inertia * scaling)
        if flexibility:
            sides = np.ix_(*[[2 * node + 1, size - 1]] * 2)
            stiffness[sides] = stiffness[sides].toarray() + np.array([[1, -1], [-1, 1]]) / flexibility
        for position, *springs in self.springs:
            for row, spring in enumerate(springs, 2 * int(np.abs(self.nodes - position).argmin())):
                stiffness[row, row] += spring
        values, vectors = scipy.sparse.linalg.eigsh(
            stiffness.tocsc(), count, mass.tocsc(), sigma=0, v0=np.ones(size)
        )
        order = np.argsort(values)
        shapes = [
            np.interp(sensors, self.nodes, vector) for vector in vectors[: 2 * ELEMENTS + 2 : 2, order].T
        ]
        return np.sqrt(values[order]) / (2 * np.pi), np.array(shapes)


def building_modes(
    masses: np.ndarray, stiffnesses: np.ndarray, soil: float, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """A shear building whose foundation, as heavy as a floor, slides on a spring. Shapes are by floor."""
    springs, drift = np.r_[soil, stiffnesses], np.eye(len(masses) + 1) - np.eye(len(masses) + 1, k=-1)
    values, vectors = scipy.linalg.eigh(
        drift.T @ (springs[:, None] * drift), np.diag(np.r_[masses[0], masses])
    )
    return np.sqrt(values[:count]) / (2 * np.pi), vectors[1:, :count].T

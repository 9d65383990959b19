"""A user's own matrices, and shear buildings."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias, cast

import numpy as np
import scipy.sparse as sparse

from jaxopt_mo.kernels.pytree import set_fields
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.assembled import Assembled
from jaxopt_mo.problems.structures.banded import Entries
from jaxopt_mo.problems.structures.checks import Groups, Sensors, StructureError
from jaxopt_mo.problems.structures.eigenproblem import taps_on
from jaxopt_mo.problems.structures.hosted import Hosted, suits_a_band
from jaxopt_mo.problems.structures.matrix_checks import count_modes, held_rows, stated_rigid_modes, symmetric
from jaxopt_mo.problems.structures.nominal import numbered
from jaxopt_mo.problems.structures.sparse_model import SparseModel
from jaxopt_mo.problems.structures.structure import Structure

Matrix: TypeAlias = ArrayLike | sparse.sparray


class Matrices(Structure):
    """K = `fixed_stiffness` + Σ factor × part, with a mass matrix that may be singular.

    Supported degrees of freedom are either left out of the matrices, or held by huge terms on K's diagonal,
    in which case they are removed here. A large model stays sparse and takes seconds to solve, so call
    `reduced` before solving many candidates.

    Args:
        mass: (n, n) a symmetric matrix, dense or sparse.
        stiffness: the parts' matrices (n, n) by name, or a list of them.
        fixed_stiffness: (n, n) the stiffness that no factor scales.
        sensors: the rows that are measured, counted from 0, as a list or by name. By default, all of them.
        groups: named sets of parts, as their indices.
        rigid_modes: the number of rigid-body modes of a free structure. It is needed only if the entries
            were rounded, as in a text export, which hides those modes.

    Example:
        ```python
        import jaxopt_mo as mo

        parts = {"lower": [[3e6, 0], [0, 0]], "upper": [[1e6, -1e6], [-1e6, 1e6]]}
        model = mo.problems.structures.Matrices([[200, 0], [0, 100]], parts)
        print(model.modes({"upper": 0.7}, 2).frequencies)
        ```
    """

    def __init__(
        self,
        mass: Matrix,
        stiffness: Mapping[str, Matrix] | Sequence[Matrix] | Matrix,
        *,
        fixed_stiffness: Matrix | None = None,
        sensors: Sensors[int] | None = None,
        groups: Groups = None,
        rigid_modes: int | None = None,
    ) -> None:
        if sparse.issparse(stiffness) or (isinstance(stiffness, np.ndarray) and stiffness.ndim == 2):
            stiffness = [stiffness]
        if not isinstance(stiffness, Mapping):
            stiffness = {f"part_{n}": part for n, part in enumerate(cast(Sequence[Matrix], stiffness), 1)}
        if not stiffness:
            raise StructureError("stiffness needs at least one part")
        matrices = self._checked(mass, stiffness, fixed_stiffness)
        read = checks.sensed_unknowns(sensors, matrices[0].shape[0])
        self._describe(map(str, stiffness), read, checks.named_groups(groups, len(stiffness), "part"))
        self._pose(matrices, taps_on(list(read.values())), numbered, rigid_modes)

    @staticmethod
    def _checked(mass: Matrix, parts: Mapping[str, Matrix], fixed: Matrix | None) -> list[sparse.csr_array]:
        """The fixed stiffness, each part's, and the mass."""
        masses = symmetric("the mass matrix", mass)
        size = masses.shape[0]
        scaled = [symmetric(f"stiffness part {name}", part, size) for name, part in parts.items()]
        rest = sparse.csr_array(masses.shape) if fixed is None else symmetric("fixed_stiffness", fixed, size)
        return [rest, *scaled, masses]

    def _pose(
        self,
        matrices: list[sparse.csr_array],
        taps: tuple[np.ndarray, np.ndarray],
        name: Callable[[int], str],
        rigid: int | None,
        *,
        drop_empty: bool = False,
    ) -> None:
        """Set the eigenproblem of the rows that are not held. A sensor on a held one reads zero."""
        stiffness = sum(matrices[1:-1], matrices[0])
        held = held_rows(stiffness)
        if drop_empty:
            idle = (stiffness.diagonal() == 0) & (matrices[-1].diagonal() == 0)
            for row in np.flatnonzero(idle & (abs(stiffness).sum(axis=1) > 0)):
                raise StructureError(
                    f"{name(int(row))} is coupled to others but has no stiffness or mass of its own, as a "
                    "Lagrange multiplier has; export the model with its constraints eliminated"
                )
            held |= idle
        if not len(free := np.flatnonzero(~held)):
            raise StructureError("every degree of freedom is held by a huge diagonal term of stiffness")
        if held.any():
            matrices = [matrix[free][:, free] for matrix in matrices]
            taps = np.maximum(np.cumsum(~held) - 1, 0)[taps[0]], taps[1] * ~held[taps[0]]
        n_modes = count_modes(matrices[-1])
        request = n_modes, lambda row: name(int(free[row])), stated_rigid_modes(rigid, n_modes)
        if suits_a_band(matrices):
            set_fields(self, eigenproblem=Assembled.of_matrices(matrices, taps).with_nominal(*request))
        else:
            set_fields(self, eigenproblem=Hosted(SparseModel(matrices, *request), n_modes, taps))


class ShearBuilding(Matrices):
    """Floors that only slide, each on the spring of the storey below it. The parts are the storeys.

    Args:
        masses: (storeys,) kg, the lowest floor first.
        stiffnesses: N/m, one number or one for each storey.
        heights: m, for drawing and for damage that is spread in space.
        sensors: indices of storeys, as a list or by name. By default, all of them.

    Example:
        ```python
        import jaxopt_mo as mo

        building = mo.problems.structures.ShearBuilding([40e3, 40e3, 30e3], 80e6)
        print(building.modes({"storey_2": 0.8}, 3).frequencies)
        ```
    """

    def __init__(
        self,
        masses: ArrayLike,
        stiffnesses: ArrayLike,
        *,
        heights: ArrayLike = 1.0,
        sensors: Sensors[int] | None = None,
    ) -> None:
        size = np.size(masses if np.ndim(masses) else stiffnesses)
        if size == 0:
            raise StructureError("a shear building needs at least one storey")
        masses = checks.positive("masses", masses, size, "storey")
        stiffnesses = checks.positive("stiffnesses", stiffnesses, size, "storey")
        levels = np.outer(np.r_[0, np.cumsum(checks.positive("heights", heights, size, "storey"))], [0, 0, 1])
        springs = stiffnesses[:, None, None] * np.array([[1.0, -1.0], [-1.0, 1.0]])
        entries = Entries.of_elements(springs, np.arange(size)[:, None] + [-1, 0], scaled=True)
        read = checks.sensed_unknowns(sensors, size, "storey")
        floors, ends = list(read.values()), np.stack([levels[:-1], levels[1:]], axis=1)
        self._describe((f"storey_{number + 1}" for number in range(size)), read, (), ends, levels[1:][floors])
        inertia = Entries.of_matrix(sparse.diags_array(masses).tocsr())
        model = Assembled(size, size, entries, inertia, taps_on(floors))
        set_fields(self, eigenproblem=model.with_nominal(size, lambda row: f"storey {row + 1}"))

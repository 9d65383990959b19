"""A user's own matrices, and shear buildings."""

from collections.abc import Mapping, Sequence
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
from jaxopt_mo.problems.structures.matrix_checks import count_modes, stated_rigid_modes, symmetric
from jaxopt_mo.problems.structures.structure import Structure

Matrix: TypeAlias = ArrayLike | sparse.sparray


class Matrices(Structure):
    """K = `fixed_stiffness` + Σ factor × part, with a mass matrix that may be singular.

    Args:
        mass: a symmetric matrix, dense or sparse, with the supported unknowns already removed.
        stiffness: the parts' matrices by name, or a list of them.
        fixed_stiffness: what no factor scales.
        sensors: indices of unknowns, as a list or by name. By default, all of them.
        groups: indices of parts by name.
        rigid_modes: how many there are. Needed only if the entries were rounded, as in a text export.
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
        masses = symmetric("the mass matrix", mass)
        size = masses.shape[0]
        pieces = [
            Entries.of_matrix(symmetric(f"stiffness part {name}", part, size), number)
            for number, (name, part) in enumerate(stiffness.items())
        ]
        if fixed_stiffness is not None:
            pieces.append(Entries.of_matrix(symmetric("fixed_stiffness", fixed_stiffness, size)))
        read = checks.sensed_unknowns(sensors, size)
        self._describe(map(str, stiffness), read, checks.named_groups(groups, len(stiffness), "part"))
        self._assemble(Entries.joined(*pieces), masses, list(read.values()), "unknown", rigid_modes)

    def _assemble(
        self, stiffness: Entries, mass: sparse.csr_array, read: list[int], item: str, rigid: int | None = None
    ) -> None:
        model = Assembled(len(self.parts), mass.shape[0], stiffness, Entries.of_matrix(mass), taps_on(read))
        n_modes = count_modes(mass)
        model = model.with_nominal(
            n_modes, lambda row: f"{item} {row + 1}", stated_rigid_modes(rigid, n_modes)
        )
        set_fields(self, eigenproblem=model)


class ShearBuilding(Matrices):
    """Floors that only slide, each on the spring of the storey below it. The parts are the storeys.

    Args:
        masses: (storeys,) kg, the lowest floor first.
        stiffnesses: N/m, one number or one for each storey.
        heights: m, for drawing and for damage that is spread in space.
        sensors: indices of storeys, as a list or by name. By default, all of them.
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
        self._assemble(entries, sparse.diags_array(masses).tocsr(), floors, "storey")

"""A user's own matrices, and shear buildings."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from jaxopt_mo.kernels.pytree import set_fields
from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.assembled import Assembled
from jaxopt_mo.problems.structures.banded import Entries
from jaxopt_mo.problems.structures.checks import StructureError

_LARGEST_DENSE = 2000


class Matrices(Assembled):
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
        mass: Any,
        stiffness: Any,
        *,
        fixed_stiffness: Any = None,
        sensors: Any = None,
        groups: Mapping[str, Any] | None = None,
        rigid_modes: int | None = None,
    ) -> None:
        if sparse.issparse(stiffness) or (isinstance(stiffness, np.ndarray) and stiffness.ndim == 2):
            stiffness = [stiffness]
        if not isinstance(stiffness, Mapping):
            stiffness = {f"part_{number}": part for number, part in enumerate(stiffness, 1)}
        if not stiffness:
            raise StructureError("stiffness needs at least one part")
        mass = _symmetric("the mass matrix", mass, None)
        size = mass.shape[0]
        pieces = [
            Entries.of_matrix(_symmetric(f"stiffness part {name}", part, size), number)
            for number, (name, part) in enumerate(stiffness.items())
        ]
        if fixed_stiffness is not None:
            pieces.append(Entries.of_matrix(_symmetric("fixed_stiffness", fixed_stiffness, size)))
        set_fields(self, parts=tuple(map(str, stiffness)), ends=None, sensor_positions=None)
        set_fields(self, _groups=checks.named_groups(groups, len(stiffness), "part"))
        self._assemble(Entries.joined(*pieces), mass, sensors, "unknown", rigid_modes)

    def _assemble(
        self, stiffness: Entries, mass: Any, sensors: Any, item: str, rigid: int | None = None
    ) -> list[int]:
        """Lay the matrices out, and return the unknowns that the sensors read."""
        size = mass.shape[0]
        named = checks.named_sensors(range(size) if sensors is None else sensors)
        read = [checks.index(f"sensor {name}", place, size, item) for name, place in named.items()]
        layout = self._lay_out(size, stiffness, Entries.of_matrix(mass))
        set_fields(self, sensors=tuple(named), _taps=(layout.places[read][:, None], np.ones((len(read), 1))))
        n_modes = _rank(mass)
        if rigid is not None and rigid not in range(min(n_modes, 25)):
            raise StructureError(
                f"rigid_modes must be a whole number below {min(n_modes, 25)}, not {rigid!r}"
            )
        self._find_nominal(n_modes, lambda unknown: f"{item} {unknown + 1}", rigid and int(rigid))
        return read


class ShearBuilding(Matrices):
    """Floors that only slide, each on the spring of the storey below it. The parts are the storeys.

    Args:
        masses: (storeys,) kg, the lowest floor first.
        stiffnesses: N/m, one number or one for each storey.
        heights: m, for drawing and for damage that is spread in space.
        sensors: indices of storeys, as a list or by name. By default, all of them.
    """

    def __init__(self, masses: Any, stiffnesses: Any, *, heights: Any = 1.0, sensors: Any = None) -> None:
        size = np.size(masses if np.ndim(masses) else stiffnesses)
        if size == 0:
            raise StructureError("a shear building needs at least one storey")
        masses = checks.positive("masses", masses, size, "storey")
        stiffnesses = checks.positive("stiffnesses", stiffnesses, size, "storey")
        levels = np.outer(np.r_[0, np.cumsum(checks.positive("heights", heights, size, "storey"))], [0, 0, 1])
        springs = stiffnesses[:, None, None] * np.array([[1.0, -1.0], [-1.0, 1.0]])
        entries = Entries.of_elements(springs, np.arange(size)[:, None] + [-1, 0], scaled=True)
        set_fields(self, parts=tuple(f"storey_{number + 1}" for number in range(size)), _groups=())
        read = self._assemble(entries, sparse.diags_array(masses).tocsr(), sensors, "storey")
        set_fields(self, ends=np.stack([levels[:-1], levels[1:]], axis=1), sensor_positions=levels[1:][read])


def _symmetric(name: str, matrix: Any, size: int | None) -> Any:
    """A checked sparse float64 copy, with the asymmetry of rounded entries averaged out."""
    if np.iscomplexobj(matrix):
        raise StructureError(f"{name} is complex; it must be real")
    matrix = matrix.astype(float) if sparse.issparse(matrix) else checks.numbers(name, matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise StructureError(f"{name} must be a square matrix; it has shape {matrix.shape}")
    if size not in (None, matrix.shape[0]):
        raise StructureError(f"{name} has {matrix.shape[0]} rows, but the mass matrix has {size}")
    matrix = sparse.csr_array(matrix)
    checks.numbers(name, matrix.data)
    largest, diagonal = abs(matrix).max(), matrix.diagonal()
    if largest == 0:
        raise StructureError(f"{name} is all zero")
    skew = sparse.coo_array(matrix - matrix.T)
    # Each entry is judged beside its own diagonal terms: translations and rotations differ in units.
    excess = np.abs(skew.data) - 1e-6 * np.sqrt(np.abs(diagonal[skew.row] * diagonal[skew.col]))
    if np.any(excess > 1e-12 * largest):
        row, column = skew.row[np.argmax(excess)], skew.col[np.argmax(excess)]
        raise StructureError(
            f"{name} is not symmetric: row {row + 1}, column {column + 1} holds {matrix[row, column]:g}, "
            f"and its mirror image {matrix[column, row]:g}. Both triangles must be given"
        )
    if diagonal.min() < -1e-9 * largest:
        raise StructureError(f"{name} is negative on its diagonal, in row {np.argmin(diagonal) + 1}")
    return (matrix + matrix.T) / 2


def _rank(mass: Any) -> int:
    """The number of modes. Each coupled set of unknowns is examined alone; a huge one is taken as regular."""
    heavy = np.flatnonzero(mass.diagonal() > 0)
    unit = sparse.diags_array(mass.diagonal()[heavy] ** -0.5)
    mass = sparse.csr_array(unit @ mass[heavy][:, heavy] @ unit)
    labels = connected_components(mass, directed=False)[1]
    sizes, rank = np.bincount(labels), len(heavy)
    for label in np.flatnonzero((sizes > 1) & (sizes <= _LARGEST_DENSE)):
        coupled = np.flatnonzero(labels == label)
        values = np.linalg.eigvalsh(mass[coupled][:, coupled].toarray())
        if values[0] < -1e-6:
            raise StructureError(f"the mass matrix is indefinite, near row {heavy[coupled[0]] + 1}")
        rank -= int(np.sum(values < 1e-10))
    if rank == 0:
        raise StructureError("the mass matrix has nothing on its diagonal")
    return rank

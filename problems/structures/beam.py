"""Straight beams bending in one plane."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from jax import Array
from jax.scipy.linalg import block_diag

from jaxopt_mo.kernels.eigen import chain
from jaxopt_mo.kernels.eigen.dense import inverse_factor
from jaxopt_mo.kernels.eigen.modal import ModalForces, modal_modes, modes_reached
from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.eigen.warm import warm_modes
from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.problems.structures import bending, checks, solving
from jaxopt_mo.problems.structures.banded import Entries
from jaxopt_mo.problems.structures.beam_forces import modal_forces
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.nominal import nominal_modes
from jaxopt_mo.problems.structures.structure import Structure

# Beyond these, two iterations without orthogonalising between them rarely suffice.
_MOST_WARM, _TIGHTEST_WARM = 16, 1e-7
# The modal coordinates take cubic time to find, and to solve in.
_MOST_MODAL, _MOST_MODAL_ELEMENTS = 10, 500
_HOLDS = {"clamped": (0, 1), "fixed": (0, 1), "pinned": (0,), "sliding": (1,), "free": ()}
_USUAL = {"cantilever": "clamped-free", "simply-supported": "pinned-pinned"} | {
    kind: f"{kind}-{kind}" for kind in ("free", "clamped", "fixed", "pinned")
}


class Beam(Structure):
    """A beam along x from 0, in equal elements, which are its parts. A factor scales Young's modulus.

    Section and material properties are one number or one for each element, in SI units.

    Args:
        width, thickness: of a rectangular section; or give `area` and `inertia`, the second moment of area.
        supports: "cantilever" (clamped at 0), "simply-supported", "free", two of clamped, pinned, sliding
            and free as in "clamped-pinned", or a dict of such words by position, for several spans.
        theory: "euler-bernoulli", or "timoshenko" with shear deformation and rotary inertia. The shear
            modulus keeps its nominal value, so a factor also changes a Timoshenko element's mass matrix.
        added_mass: kg/m that is carried but adds no stiffness.
        point_masses: pairs (position, kg), or triples with a rotary inertia in kg m².
        springs: to the ground: pairs (position, N/m), or triples with N m/rad.
        sensors: positions where deflection is read, as a list or by name. By default, every node.
        groups: indices of elements by name.
        tolerance: on the relative error of frequencies. Below 1e-7, and under differentiation, they are
            solved to 1e-12, which takes several times as long.
    """

    _rigidity: Any  # (elements,) EI
    _shear_give: Any  # (elements,) l / κGA, zero for Euler–Bernoulli
    _inertia: Any  # (1 or 3, elements, 4, 4) mass matrices by powers of bending's share
    _give: Any  # (restraints,) flexibility of each, zero for a rigid support
    _motions: Any  # (2 nodes, rigid_modes) what the restraints leave free
    _forces: ModalForces | None  # if the mass matrix is constant
    _modal_vectors: Any  # (2 nodes, modes) of the rigid modes and those in `_forces`
    _restrained: tuple[int, ...] = static()
    _is_cantilever: bool = static()
    tolerance: float = static()

    _filter_degree: ClassVar[int] = 0

    def __init__(
        self,
        length: float,
        elements: int,
        *,
        youngs_modulus: Any,
        density: Any,
        width: Any = None,
        thickness: Any = None,
        area: Any = None,
        inertia: Any = None,
        supports: str | Mapping[float, str] = "cantilever",
        theory: str = "euler-bernoulli",
        poisson_ratio: Any = 0.3,
        shear_factor: Any = 5 / 6,
        added_mass: Any = 0.0,
        point_masses: Sequence[Sequence[float]] = (),
        springs: Sequence[Sequence[float]] = (),
        sensors: Any = None,
        groups: Mapping[str, Any] | None = None,
        tolerance: float = 1e-5,
    ) -> None:
        count = checks.whole("elements", elements)
        each = partial(checks.positive, size=count, item="element")
        edges = np.linspace(0, checks.positive("length", length, 1)[0], count + 1)
        points, steps = np.outer(edges, [1, 0, 0]), np.full(count, edges[1])
        area, inertia = _section(each, width, thickness, area, inertia)
        modulus, density = each("youngs_modulus", youngs_modulus), each("density", density)
        timoshenko = checks.is_timoshenko(theory)
        shear_modulus = modulus * checks.shear_ratio(poisson_ratio, count, "element")
        line_mass = density * area + each("added_mass", added_mass, zero=True)
        terms = bending.mass_terms(steps, line_mass, timoshenko * density * inertia)
        set_fields(
            self,
            parts=tuple(f"element_{number + 1}" for number in range(count)),
            ends=np.stack([points[:-1], points[1:]], axis=1),
            _groups=checks.named_groups(groups, count, "element"),
            tolerance=float(checks.positive("tolerance", tolerance, 1)[0]),
            _rigidity=modulus * inertia,
            _shear_give=timoshenko * steps / (each("shear_factor", shear_factor) * shear_modulus * area),
            _inertia=terms if timoshenko else terms.sum(axis=0, keepdims=True),
        )
        for position, *amounts in _attachments("point_masses", point_masses):
            element, fields = self._locate("a point mass", position)
            self._inertia[0, element] += np.einsum("f,fi,fj->ij", amounts, fields, fields)
        self._place_sensors(checks.named_sensors(edges if sensors is None else sensors))
        self._restrain(supports, springs)
        nominal, _ = nominal_modes(*self.matrices(), self.n_modes)
        set_fields(
            self, _nominal=nominal.placed(self._free, 2 * count + 2), _forces=None, _modal_vectors=None
        )
        if not timoshenko and count <= _MOST_MODAL_ELEMENTS:
            self._find_modal_forces()

    @property
    def length(self) -> Any:
        """In metres."""
        return self.ends[-1, 1, 0]

    @property
    def edges(self) -> np.ndarray:
        """(elements + 1,) the positions of the nodes."""
        return np.append(self.ends[:, 0, 0], self.length)

    @property
    def support_positions(self) -> np.ndarray:
        return np.outer(self.edges[np.unique(np.array(self._restrained, int) // 2)], [1, 0, 0])

    @property
    def _step(self) -> Any:
        return self.ends[0, 1, 0]

    @property
    def _free(self) -> np.ndarray:
        held = np.array(self._restrained, int)[np.asarray(self._give) == 0]
        return np.setdiff1d(np.arange(2 * len(self.parts) + 2), held)

    def _along(self, owner: str, position: Any) -> float:
        """A position in element lengths."""
        position = checks.numbers(f"the position of {owner}", position)
        if position.ndim or not -1e-9 <= position / self.length <= 1 + 1e-9:
            raise StructureError(f"{owner} is at {position} m, off the beam (0 to {self.length:g} m)")
        return float(position / self._step)

    def _locate(self, owner: str, position: Any) -> tuple[int, np.ndarray]:
        """The element at a position, and (2, 4) its nominal deflection and rotation shapes there."""
        along = self._along(owner, position)
        element = min(int(along), len(self.parts) - 1)
        fields = np.array(bending.shape_functions(np.array(along - element), self._step))
        return element, fields[:, 0] + self._share(1.0)[element] * fields[:, 1]

    def _node(self, owner: str, position: Any) -> int:
        along = self._along(owner, position)
        if abs(along - round(along)) > 1e-3:
            raise StructureError(
                f"{owner} at {position} m is not at a node; the nearest is at {round(along) * self._step:g} m"
            )
        return round(along)

    def _place_sensors(self, sensors: dict[str, Any]) -> None:
        located = [self._locate(f"sensor {name}", position) for name, position in sensors.items()]
        unknowns = 2 * np.array([element for element, _ in located], int)[:, None] + np.arange(4)
        set_fields(
            self,
            sensors=tuple(sensors),
            sensor_positions=np.outer(np.array(list(sensors.values()), float), [1, 0, 0]),
            _taps=(unknowns, np.array([fields[0] for _, fields in located]).reshape(-1, 4)),
        )

    def _restrain(self, supports: Any, springs: Any) -> None:
        stiffness = np.zeros((len(self.parts) + 1, 2))
        for position, *amounts in _attachments("springs", springs):
            stiffness[self._node("a spring", position)] += amounts
        if not isinstance(supports, Mapping):
            pairs = [f"{left}-{right}" for left in _HOLDS for right in _HOLDS]
            word = checks.choice("supports", supports, [*_USUAL, *pairs])
            supports = dict(zip((0.0, self.length), _USUAL.get(word, word).split("-"), strict=True))
        for position, kind in supports.items():
            held = _HOLDS[checks.choice("a support", kind, list(_HOLDS))]
            stiffness[self._node("a support", position), list(held)] = np.inf
        restrained, free = np.flatnonzero(stiffness), int(np.isfinite(stiffness).sum())
        if free == 0:
            raise StructureError("the supports hold every node; use more elements")
        motions = np.zeros((stiffness.size, 2))
        motions[::2, 0], motions[::2, 1], motions[1::2, 1] = 1, self.edges / self.length, 1 / self.length
        motions = motions @ scipy.linalg.null_space(np.vstack([motions[restrained], np.zeros(2)]))
        give = 1 / stiffness.ravel()[restrained]
        set_fields(
            self,
            _restrained=tuple(restrained.tolist()),
            _is_cantilever=restrained.tolist() == [0, 1] and not give.any(),
            _give=give,
            _motions=motions,
            unknowns=free,
            n_modes=free,
            rigid_modes=motions.shape[1],
        )

    def _find_modal_forces(self) -> None:
        turn, mass = self._step / self._rigidity, self.matrices()[1].toarray()
        compliance, restraints = (
            np.stack([turn, turn * self._step**2 / 12]),
            (np.array(self._restrained, int), self._give),
        )
        forces, vectors = modal_forces(
            self.edges, compliance, mass, restraints, self._motions, modes_reached(_MOST_MODAL)
        )
        set_fields(self, _forces=forces, _modal_vectors=vectors)

    def _share(self, scale: Any) -> Any:
        return 1 / (1 + 12 * scale * self._rigidity * self._shear_give / self._step**3)

    def _compliance(self, scale: Array) -> Array:
        turn = self._step / (scale * self._rigidity)
        return jnp.stack([turn, turn * self._step**2 / 12 + self._shear_give])

    def _element_masses(self, scale: Any) -> Any:
        if len(self._inertia) == 1:
            return self._inertia[0]
        share = self._share(scale)[:, None, None]
        return self._inertia[0] + share * (self._inertia[1] + share * self._inertia[2])

    def _stiffness(self, scale: Array, vectors: Array) -> Array:
        springs = jnp.where(self._give > 0, 1 / self._give, 0)[:, None]
        rows = np.array(self._restrained, int)
        forces = chain.elastic_forces(self._compliance(scale), self._step, vectors)
        return forces.at[rows].add(springs * vectors[rows])

    def _mass(self, scale: Array, vectors: Array) -> Array:
        return chain.element_product(self._element_masses(scale), vectors)

    def _pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        compliance, mass = (
            self._compliance(scale),
            partial(chain.element_product, self._element_masses(scale)),
        )
        if self._is_cantilever:
            return Pencil(partial(chain.cantilever, compliance, self._step, wide=wide), mass, 0.0)
        held_by = partial(chain.restrained, compliance, self._step, wide=wide)
        unknowns = jnp.arange(len(self._motions))[:, None]
        restraints = (unknowns == np.array(self._restrained, int)[None]).astype(scale.dtype)
        if self.rigid_modes == 0:
            return Pencil(held_by(restraints, self._give), mass, 0.0)
        # Inertia holds a free beam. Its rigid motions are given an eigenvalue below every elastic one.
        motions = self._motions @ inverse_factor(self._motions.T @ mass(self._motions)).T
        elastic = held_by(jnp.hstack([restraints, mass(motions)]), jnp.pad(self._give, (0, self.rigid_modes)))
        lowest = self._nominal.values[0] * jnp.minimum(scale.min(), 1) / 4
        return Pencil(lambda loads: elastic(loads) + motions @ (motions.T @ loads) / lowest, mass, 0.0)

    def _width(self, k: int) -> int:
        return min(2 * k + 2, self.n_modes)

    def _chunk(self, k: int, wide: bool) -> int:
        return super()._chunk(k, wide) if wide else min(16 * super()._chunk(k, wide), 64)

    def _solve(self, scales: Array, k: int, wide: bool) -> tuple[Array, Array]:
        width = k + max(3, 3 * k // 5)
        if k > _MOST_WARM or width >= self.n_modes or self.tolerance < _TIGHTEST_WARM:
            return super()._solve(scales, k, wide)
        tolerance = 1.5 * self.tolerance  # an eigenvalue's relative error is twice its frequency's
        if self._forces is not None and self.rigid_modes < k <= _MOST_MODAL:
            attempt = partial(self._modal_attempt, k, width)
            return solving.solve_warm(self, scales, k, attempt, tolerance, wide, self._modal_vectors)
        return solving.solve_warm(
            self, scales, k, partial(self._warm_attempt, k, width, wide), tolerance, wide
        )

    def _warm_attempt(self, k: int, width: int, wide: bool, scale: Array) -> tuple[Array, ...]:
        start = self._nominal.vectors[:, :width]
        values, basis, mixes, error = warm_modes(self._pencil(scale, jnp.zeros(()), wide), start, k)
        elastic = jnp.arange(k) >= self.rigid_modes
        return jnp.where(elastic, values, 0), mixes.T @ self._observe(scale, basis), basis, error

    def _modal_attempt(self, k: int, width: int, scale: Array) -> tuple[Array, ...]:
        rigid, compliance = self.rigid_modes, jnp.pad(1 / scale, (0, len(self._give)), constant_values=1)
        assert self._forces is not None
        values, modes, basis, error = modal_modes(self._forces, compliance, k - rigid, width - rigid)
        if rigid:
            modes, basis = (block_diag(jnp.eye(rigid), part) for part in (modes, basis))
        readings = modes @ self._observe(scale, self._modal_vectors[:, : modes.shape[1]])
        return jnp.pad(values, (rigid, 0)), readings, basis, error

    def _matrices(self, scale: np.ndarray) -> tuple[Any, Any]:
        count, free = len(self.parts), self._free
        unknowns = 2 * np.arange(count)[:, None] + np.arange(4)
        steps, give = np.full(count, self._step), np.asarray(self._give)

        def assemble(matrices: Any) -> Any:
            entries = Entries.of_elements(np.asarray(matrices), unknowns, scaled=False)
            return sparse.csr_array((entries.values, entries[:2]))

        springs = np.zeros(2 * count + 2)
        springs[list(self._restrained)] = 1 / np.where(give > 0, give, np.inf)
        stiffness = assemble(bending.stiffness_matrices(steps, scale * self._rigidity, self._share(scale)))
        stiffness = stiffness + sparse.diags_array(springs)
        return stiffness[free][:, free], assemble(self._element_masses(scale))[free][:, free]


def _section(each: Any, width: Any, thickness: Any, area: Any, inertia: Any) -> tuple[np.ndarray, np.ndarray]:
    given = [value is not None for value in (width, thickness, area, inertia)]
    if given == [False, False, True, True]:
        return each("area", area), each("inertia", inertia)
    if given != [True, True, False, False]:
        raise StructureError("give the beam's section either as width and thickness, or as area and inertia")
    width, thickness = each("width", width), each("thickness", thickness)
    return width * thickness, width * thickness**3 / 12


def _attachments(name: str, rows: Any) -> list[list[float]]:
    """Rows of a position, an amount for deflection and one for rotation."""
    checked = [checks.numbers(name, row) for row in (rows if np.iterable(rows) else [rows])]
    if any(row.shape not in ((2,), (3,)) or np.any(row[1:] < 0) for row in checked):
        raise StructureError(f"each of {name} must be a position and one or two amounts, none negative")
    return [[*row, 0.0][:3] for row in checked]

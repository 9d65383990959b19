"""Rigid-jointed frames in three dimensions."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
import scipy.sparse as sparse
from jax import Array

from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.eigen.substructures import Interiors, substructured_mass, substructured_solver
from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.lattice import Lattice, read_lattice
from jaxopt_mo.problems.structures.members import condense, local_axes
from jaxopt_mo.problems.structures.nominal import Nominal
from jaxopt_mo.problems.structures.reduced import Range, Reduced, reference_modes
from jaxopt_mo.problems.structures.sections import Section
from jaxopt_mo.problems.structures.structure import Structure
from jaxopt_mo.problems.structures.truss import Skeleton


class Frame(Skeleton):
    """Beams rigidly joined at nodes, with consistent mass. A factor scales a member's E and G.

    The arguments that are not listed are those of `Truss`, with the further directions "rx", "ry" and
    "rz", and the supports "all" and "pinned".

    Args:
        sections: a `Section`, or one for each member.
        theory: "euler-bernoulli", or "timoshenko" with shear deformation and rotary inertia.
        divisions: elements in a member: one number, or one for each.
        up: a vector towards which a section's height points, or one for each member. By default it is z,
            and x for vertical members.
    """

    _properties: Any  # (m, 8) a section's fields, E, G and the density
    _divisions: Any
    _axes: Any
    _inner_values: Any  # (m, q), zero where a member has fewer inner modes
    _inner_coupling: Any  # (m, q, 12)
    _joints: Any  # (m, 12) the solver's places of each member's ends; any place where they are held
    _slots: Any  # (m, 12, 12) where a member's matrix goes among the joints' blocks
    _timoshenko: bool = static()

    def __init__(
        self,
        nodes: Any,
        members: Any,
        *,
        sections: Section | Sequence[Section],
        youngs_modulus: Any,
        density: Any,
        poisson_ratio: Any = 0.3,
        theory: str = "euler-bernoulli",
        divisions: Any = 1,
        up: Any = None,
        fixed: Any = None,
        masses: Any = None,
        springs: Any = None,
        sensors: Any = None,
        groups: Mapping[str, Any] | None = None,
        node_labels: Sequence[Any] | None = None,
        member_labels: Sequence[Any] | None = None,
        free: bool = False,
        loses_mass: bool = False,
    ) -> None:
        lattice = read_lattice(
            6, nodes, members, fixed=fixed, masses=masses, springs=springs, sensors=sensors, groups=groups,
            node_labels=node_labels, member_labels=member_labels, free=free,
        )  # fmt: skip
        count = len(lattice.members)
        sections = list(sections) if np.iterable(sections) else [sections] * count  # type: ignore[list-item]
        if len(sections) != count or not all(isinstance(section, Section) for section in sections):
            raise StructureError(f"sections must be a Section, or one for each of the {count} members")
        modulus = checks.positive("youngs_modulus", youngs_modulus, count, "member")
        material = (
            modulus,
            modulus * checks.shear_ratio(poisson_ratio, count, "member"),
            checks.positive("density", density, count, "member"),
        )
        divisions = checks.positive("divisions", divisions, count, "member")
        if np.any(divisions % 1):
            raise StructureError("divisions must be whole numbers")
        set_fields(
            self,
            _properties=np.column_stack([[dataclasses.astuple(section) for section in sections], *material]),
            _divisions=divisions.astype(int),
            _axes=local_axes(lattice.spans, up, lattice.member_labels),
            _timoshenko=checks.is_timoshenko(theory),
        )
        self._build(lattice, loses_mass)

    def by_element(self) -> "Frame":
        """The same frame with each element a part, named like `member_7.2`; each member becomes a group.

        Its inner nodes join the factorisation, which makes it several times slower to solve.
        """
        owners = np.repeat(np.arange(len(self.parts)), self._divisions)
        if len(owners) == len(self.parts):
            return self
        frame = self.replace(
            _properties=self._properties[owners], _axes=self._axes[owners], _divisions=np.ones_like(owners)
        )
        frame._build(self._lattice.divided(self._divisions), self.loses_mass)
        return frame

    def _build(self, lattice: Lattice, loses_mass: bool) -> None:
        members = condense(lattice, self._properties, self._divisions, self._axes, self._timoshenko)
        layout = self._join(lattice, members.stiffness, members.mass, loses_mass)
        unknowns = lattice.numbering[lattice.members].reshape(-1, 12)
        layout = layout._replace(places=np.append(layout.places, 0))
        moving = (unknowns[:, :, None] >= 0) & (unknowns[:, None, :] >= 0)
        set_fields(
            self,
            _joints=layout.places[unknowns],
            _slots=np.where(moving, layout.slots(unknowns[:, :, None], unknowns[:, None, :]), 0),
        )
        places = np.r_[self._places, super()._rows + np.flatnonzero(members.values)]
        set_fields(
            self,
            _inner_values=members.values,
            _inner_coupling=members.coupling * (unknowns >= 0)[:, None, :],
            _places=places,
            unknowns=len(places),
        )
        self._check_stable()

    @property
    def _rows(self) -> int:
        return super()._rows + self._inner_values.size

    def _interiors(self, scale: Array) -> Interiors:
        present = self._inner_values > 0
        weight = scale if self.loses_mass else jnp.ones_like(scale)
        return Interiors(
            stiffness=jnp.where(present, scale[:, None] * self._inner_values, 1),
            mass=jnp.where(present, weight[:, None], 0),
            coupling=self._inner_coupling,
            joints=self._joints,
        )

    def _stiffness(self, scale: Array, vectors: Array) -> Array:
        outer, inner = jnp.split(vectors, [super()._rows])
        diagonal = self._interiors(scale).stiffness.reshape(-1, 1)
        return jnp.concatenate([super()._stiffness(scale, outer), diagonal * inner])

    def _mass(self, scale: Array, vectors: Array) -> Array:
        return substructured_mass(self._masses.blocks(scale), self._interiors(scale), vectors)

    def _pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        if self._inner_values.size == 0:
            return super()._pencil(scale, shift, wide)
        mass, interiors = self._masses.blocks(scale), self._interiors(scale)
        blocks = self._springs.blocks(scale) + shift * mass
        solve = substructured_solver(blocks, self._slots, interiors, shift, wide=wide)
        return Pencil(solve, lambda vectors: substructured_mass(mass, interiors, vectors), shift)

    def _matrices(self, scale: np.ndarray) -> tuple[Any, Any]:
        joints = np.asarray(self._places[: np.sum(~np.asarray(self._lattice.held))])
        values = np.asarray(self._inner_values)
        member, mode = np.nonzero(values)
        weight = scale[member] if self.loses_mass else np.ones(len(member))
        position = np.repeat(np.arange(len(member)), 12), np.asarray(self._joints)[member].ravel()
        entries = (weight[:, None] * np.asarray(self._inner_coupling)[member, mode]).ravel()
        coupling = sparse.csr_array((entries, position), shape=(len(member), super()._rows))[:, joints]
        inner = sparse.diags_array(scale[member] * values[member, mode])
        mass = [[self._masses.to_sparse(scale, joints), coupling.T], [coupling, sparse.diags_array(weight)]]
        stiffness = sparse.block_diag([self._springs.to_sparse(scale, joints), inner])
        return sparse.csr_array(stiffness), sparse.block_array(mass, format="csr")

    def _reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Structure:
        """Drop the members' highest inner modes, as far as the energy in them stays within the tolerance."""
        values = np.asarray(self._inner_values)
        if values.size < 20 * k or k <= self.rigid_modes:
            return self
        lower, upper = np.minimum(lower, 1), np.maximum(upper, 1)
        # Whatever the samples show, a mode stays if weakening its member can bring it near the wanted ones.
        softest = values if self.loses_mass else lower[:, None] * values
        reach = 20 * self._nominal.values[-1] * max(k / len(self._nominal.values), 1) ** 2 * upper.max()
        least = int(((values > 0) & (softest < reach)).sum(axis=1).max())
        if least > 0.75 * values.shape[1]:
            return self
        random = np.random.default_rng(0)
        scales = [np.where(random.random(len(lower)) < share, lower, upper) for share in (0.02, 0.05, 0.2)]
        scales += [np.ones_like(lower), random.uniform(lower, upper)]
        errors = np.max([self._truncation_errors(scale, k) for scale in scales], axis=0)
        kept = max(least, 1, int(np.sum(errors > tolerance / 3)))
        if kept > 0.75 * values.shape[1]:
            return self
        rows = np.r_[: super()._rows, super()._rows + np.flatnonzero(np.indices(values.shape)[1] < kept)]
        return TruncatedFrame.of(
            self,
            Range(lower, upper, k, tolerance),
            errors[kept],
            _inner_values=values[:, :kept],
            _inner_coupling=self._inner_coupling[:, :kept],
            _nominal=Nominal(self._nominal.values, self._nominal.vectors[rows], self._nominal.spread[rows]),
        )

    def _truncation_errors(self, scale: np.ndarray, k: int) -> np.ndarray:
        """(q,) the largest relative error of a frequency if 0, 1, ... inner modes of each member are kept."""
        eigenvalues, vectors = reference_modes(self, scale, k)
        member, mode = np.nonzero(self._inner_values)
        energy = np.zeros((self._inner_values.shape[1], k))
        stiffness = np.maximum(scale, 1e-8)[member] * self._inner_values[member, mode]
        np.add.at(energy, mode, stiffness[:, None] * vectors[-len(mode) :] ** 2)
        shares = np.cumsum(energy[::-1], axis=0)[::-1] / np.maximum(
            eigenvalues, 1e-6 * self._nominal.values[0]
        )
        return shares[:, self.rigid_modes :].max(axis=1) / 2


class TruncatedFrame(Reduced, Frame):
    """A frame without its members' highest inner modes (Craig and Bampton, 1968)."""

    _filter_degree: ClassVar[int] = 4

    @property
    def _tolerances(self) -> tuple[float, float]:
        return self._range.tolerance / 2, self._range.tolerance / 100

    def by_element(self) -> Frame:
        return self._full.by_element()  # type: ignore[attr-defined]

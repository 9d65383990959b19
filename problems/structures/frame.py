"""Rigid-jointed frames in three dimensions."""

import copy
import dataclasses
from collections.abc import Mapping, Sequence

import jax
import numpy as np

from jaxopt_mo.kernels.pytree import set_fields
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.checks import Groups, Sensors, StructureError
from jaxopt_mo.problems.structures.joined import Substructured
from jaxopt_mo.problems.structures.lattice import ByNode, Labels, Lattice, NodeSensor, read_lattice
from jaxopt_mo.problems.structures.members import Beams, condense, local_axes
from jaxopt_mo.problems.structures.sections import Section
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

    beams: Beams

    def __init__(
        self,
        nodes: ArrayLike,
        members: ArrayLike,
        *,
        sections: Section | Sequence[Section],
        youngs_modulus: ArrayLike,
        density: ArrayLike,
        poisson_ratio: ArrayLike = 0.3,
        theory: str = "euler-bernoulli",
        divisions: ArrayLike = 1,
        up: ArrayLike | None = None,
        fixed: ByNode[str] = None,
        masses: ByNode[float] = None,
        springs: ByNode[Mapping[str, float]] = None,
        sensors: Sensors[NodeSensor] | None = None,
        groups: Groups = None,
        node_labels: Labels = None,
        member_labels: Labels = None,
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
        beams = Beams(
            np.column_stack([[dataclasses.astuple(section) for section in sections], *material]),
            divisions.astype(int),
            local_axes(lattice.spans, up, lattice.member_labels),
            checks.is_timoshenko(theory),
        )
        self._build(lattice, beams, loses_mass)

    def by_element(self) -> "Frame":
        """The same frame with each element a part, named like `member_7.2`; each member becomes a group.

        Its inner nodes join the factorisation, which makes it several times slower to solve.
        """
        divisions = self.beams.divisions
        owners = np.repeat(np.arange(len(self.parts)), divisions)
        if len(owners) == len(self.parts):
            return self.full
        beams = jax.tree.map(lambda rows: rows[owners], self.beams).replace(divisions=np.ones_like(owners))
        return Frame._build(copy.copy(self), self.lattice.divided(divisions), beams, self.loses_mass)

    def _build(self, lattice: Lattice, beams: Beams, loses_mass: bool) -> "Frame":
        set_fields(self, beams=beams)
        self._finish(lattice, Substructured(lattice, condense(lattice, beams), loses_mass), loses_mass)
        return self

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
    """Beams that are rigidly joined at nodes. The parts are the members, and a factor scales both moduli.

    The elements have consistent mass. The nodes inside each member are condensed to its two ends and its
    inner modes (Craig and Bampton, 1968), without loss, so dividing members adds little to the cost of a
    solve.

    Args:
        nodes: (n, 3) coordinates in m, or (n, 2) for a plane frame.
        members: (m, 2) each member's two nodes, as indices from 0.
        sections: One `Section` for all members, or one for each.
        youngs_modulus: In Pa, as one number or one for each member.
        density: In kg/m³, likewise.
        poisson_ratio: It gives the shear modulus.
        theory: "euler-bernoulli", or "timoshenko" to include shear deformation and rotary inertia.
        divisions: The number of elements in a member, as one number or one for each member.
        up: A vector towards which a section's height points, or one for each member. The default is z, and x
            for vertical members.
        fixed: The supports, as a dict by node index or as one entry for each node. An entry lists the held
            directions out of x, y, z, rx, ry and rz, or is "pinned" or "all".
        masses: Added masses in kg, by node in the same way.
        springs: Springs to the ground, by node index and direction, as in `{3: {"z": 1e6}}`.
        sensors: Pairs of a node's index and a direction ("x", "-y", "rz" or a vector), as a list or by name.
            By default every free translation is read.
        groups: Named sets of members, as indices from 0.
        node_labels: What messages call the nodes. The default is 1, 2 and so on.
        member_labels: The same for the members. The part with the label 7 is named `member_7`.
        free: Whether the structure may move as a rigid body, which otherwise is an error.
        loses_mass: Whether a factor scales the member's mass too, so that zero removes the member.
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

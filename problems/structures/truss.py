"""Trusses, and what frames share with them."""

from collections.abc import Mapping

import numpy as np
import scipy.linalg

from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.assembled import Assembled
from jaxopt_mo.problems.structures.checks import Groups, Sensors, StructureError
from jaxopt_mo.problems.structures.joined import joined
from jaxopt_mo.problems.structures.lattice import ByNode, Labels, Lattice, NodeSensor, read_lattice
from jaxopt_mo.problems.structures.members import ROD_MASS
from jaxopt_mo.problems.structures.structure import Structure
from jaxopt_mo.problems.wording import series


class Skeleton(Structure):
    """Members joined at nodes. The parts are the members."""

    ends: np.ndarray
    sensor_positions: np.ndarray
    lattice: Lattice
    loses_mass: bool = static()

    @property
    def nodes(self) -> np.ndarray:
        """(nodes, 3) coordinates."""
        return self.lattice.nodes

    @property
    def members(self) -> np.ndarray:
        """(parts, 2) the nodes that each part joins."""
        return self.lattice.members

    @property
    def supported(self) -> np.ndarray:
        """(nodes,) whether a support or a spring acts on each."""
        held = self.lattice.held
        return ((held & ~held.all(axis=0)) | (self.lattice.springs > 0)).any(axis=1)

    @property
    def support_positions(self) -> np.ndarray:
        return self.nodes[self.supported]

    def _finish(self, lattice: Lattice, model: Assembled, loses_mass: bool) -> None:
        """Find the nominal modes, and refuse any motion without strain that the user did not ask for."""
        if model.unknowns == 0:
            raise StructureError("the supports hold every node, so nothing can vibrate")
        model = model.with_nominal(model.unknowns, lattice.describe)
        parts = (f"member_{label}" for label in lattice.member_labels)
        places = lattice.nodes[lattice.members], lattice.nodes[lattice.sensor_nodes]
        self._describe(parts, lattice.sensors, lattice.groups, *places)
        set_fields(self, lattice=lattice, loses_mass=bool(loses_mass), eigenproblem=model)
        if self.rigid_modes == 0:
            return
        loose = model.nominal.vectors[model.places[: np.sum(~lattice.held)], : self.rigid_modes]
        whole = _rigid_motions(lattice)
        if self.rigid_modes > whole.shape[1]:
            internal = loose - whole @ np.linalg.lstsq(whole, loose)[0]
            motion = np.linalg.norm(internal, axis=1)
            furthest = [lattice.describe(i) for i in np.argsort(-motion)[:4] if motion[i] > motion.max() / 3]
            raise StructureError(
                f"the structure is a mechanism: {series(furthest)} can move without straining a member"
            )
        if not lattice.free:
            raise StructureError(
                f"the structure is a mechanism: the supports let it move as a rigid body, as at "
                f"{lattice.describe(int(np.argmax(np.abs(loose[:, 0]))))}. If that is meant, set free to true"
            )


def _rigid_motions(lattice: Lattice) -> np.ndarray:
    """(degrees of freedom, r) the motions of the whole as one body that supports and springs allow."""
    arms = lattice.nodes - lattice.nodes.mean(axis=0)
    size = np.abs(arms).max()
    motions = np.tile(np.diag([1, 1, 1, *[1 / size] * 3]), (len(arms), 1, 1))
    motions[:, :3, 3:] = np.cross(np.eye(3)[None], arms[:, None] / size).transpose(0, 2, 1)
    motions = motions[:, : lattice.held.shape[1]]
    blocked = np.vstack([motions[lattice.held | (lattice.springs > 0)], np.zeros(6)])
    allowed = motions[~lattice.held] @ scipy.linalg.null_space(blocked.T @ blocked)
    return scipy.linalg.orth(allowed) if np.abs(allowed).max(initial=0) > 1e-9 else allowed[:, :0]


class Truss(Skeleton):
    """Pin-jointed bars with consistent mass. The parts are the bars, and a factor scales Young's modulus.

    A solve factorises a banded matrix, in O(d b²) for d degrees of freedom and a bandwidth of b.

    Args:
        nodes: (n, 3) coordinates in m, or (n, 2) for a plane truss.
        members: (m, 2) each bar's two nodes, as indices from 0.
        area: The area of the section in m², as one number or one for each bar.
        youngs_modulus: In Pa, likewise.
        density: In kg/m³, likewise.
        fixed: The supports, as a dict by node index or as one entry for each node. An entry lists the held
            directions, such as "xyz" or "z".
        masses: Added masses in kg, by node in the same way.
        springs: Springs to the ground in N/m, by node index and direction, as in `{3: {"z": 1e6}}`.
        sensors: Pairs of a node's index and a direction ("x", "-y" or a vector), as a list or by name. By
            default every free translation is read.
        groups: Named sets of bars, as indices from 0.
        node_labels: What messages call the nodes. The default is 1, 2 and so on.
        member_labels: The same for the bars. The part with the label 7 is named `member_7`.
        free: Whether the structure may move as a rigid body, which otherwise is an error.
        loses_mass: Whether a factor scales the bar's mass too, so that zero removes the bar.

    Raises:
        StructureError: If the truss is a mechanism. The message names nodes that can move freely.
    """

    def __init__(
        self,
        nodes: ArrayLike,
        members: ArrayLike,
        *,
        area: ArrayLike,
        youngs_modulus: ArrayLike,
        density: ArrayLike,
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
            3, nodes, members, fixed=fixed, masses=masses, springs=springs, sensors=sensors, groups=groups,
            node_labels=node_labels, member_labels=member_labels, free=free,
        )  # fmt: skip
        count, lengths = len(lattice.members), np.linalg.norm(lattice.spans, axis=1)
        area = checks.positive("area", area, count, "member")
        rigidity = area * checks.positive("youngs_modulus", youngs_modulus, count, "member")
        weight = area * lengths * checks.positive("density", density, count, "member")
        stretch = np.hstack([-lattice.spans, lattice.spans])
        stiffness = np.einsum("m,mi,mj->mij", rigidity / lengths**3, stretch, stretch)
        mass = weight[:, None, None] * np.kron(ROD_MASS, np.eye(3))
        self._finish(lattice, Assembled(*joined(lattice, stiffness, mass, loses_mass)), loses_mass)

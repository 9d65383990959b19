"""Structures from the literature: two benchmark trusses and a laboratory beam."""

from typing import NamedTuple

import numpy as np

from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.beam import Beam
from jaxopt_mo.problems.structures.checks import Sensors
from jaxopt_mo.problems.structures.lattice import NodeSensor
from jaxopt_mo.problems.structures.truss import Truss


class PublishedCase(NamedTuple):
    """The fraction of stiffness lost by part, and the six lowest frequencies in Hz, to four decimals."""

    damage: dict[str, float]
    frequencies: tuple[float, ...]


_CASES = {
    "truss25": {
        "healthy": ({}, (69.7818, 72.8217, 95.8756, 120.1437, 121.5017, 125.0132)),
        "case1": ({7: 0.35}, (69.1393, 72.2006, 95.3372, 119.8852, 121.4774, 125.0130)),
        "case2": ({7: 0.35, 9: 0.40}, (68.5203, 71.3167, 94.5625, 119.6514, 121.4253, 125.0129)),
    },
    "truss72": {
        "healthy": ({}, (6.0455, 6.0455, 10.4764, 18.2297, 25.4939, 25.4939)),
        "case1": ({55: 0.15}, (5.9553, 6.0455, 10.4764, 18.1448, 25.4903, 25.4939)),
        "case2": ({4: 0.10, 58: 0.15}, (5.9530, 6.0455, 10.4764, 18.0921, 25.2437, 25.4939)),
    },
}


def published_cases(name: str) -> dict[str, PublishedCase]:
    """Return the simulated damage cases "healthy", "case1" and "case2" of a benchmark truss.

    Each case has `damage`, the fraction of stiffness lost by member, and `frequencies`, the lowest six in Hz.
    They are from Pholdee, Surrogate assisted meta-heuristics for engineering optimisation, tables 3.1 to 3.4.

    Args:
        name: "truss25" or "truss72".
    """
    return {
        case: PublishedCase({f"member_{member}": loss for member, loss in damage.items()}, frequencies)
        for case, (damage, frequencies) in _CASES[checks.choice("name", name, list(_CASES))].items()
    }


def truss25(*, sensors: Sensors[NodeSensor] | None = None) -> Truss:
    """Build the 25-bar steel transmission tower, 5.08 m high, of the benchmarks in `published_cases`.

    Args:
        sensors: Pairs of a node's index and a direction, as for `Truss`. By default every free translation is
            read.
    """
    corners = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]])
    nodes = [[-0.9525, 0, 5.08], [0.9525, 0, 5.08]]
    nodes += [[*(half * corner), z] for half, z in ((0.9525, 2.54), (2.54, 0)) for corner in corners]
    starts = [1, 1, 2, 1, 2, 2, 2, 1, 1, 3, 4, 3, 5, 3, 6, 4, 5, 4, 3, 5, 6, 6, 3, 4, 5]
    ends = [2, 4, 3, 5, 6, 4, 5, 3, 6, 6, 5, 4, 6, 10, 7, 9, 8, 7, 8, 10, 9, 10, 7, 8, 9]
    return Truss(
        nodes,
        np.transpose([starts, ends]) - 1,
        area=6.4165e-6,
        youngs_modulus=200e9,
        density=7850,
        fixed=dict.fromkeys(range(6, 10), "xyz"),
        sensors=sensors,
    )


def truss72(*, sensors: Sensors[NodeSensor] | None = None) -> Truss:
    """Build the 72-bar aluminium tower of the benchmarks in `published_cases`.

    Each of its four top nodes carries 2,270 kg. The groups `bay_1` to `bay_4` count from the ground.

    Args:
        sensors: Pairs of a node's index and a direction, as for `Truss`. By default every free translation is
            read.
    """
    corners = 3.048 * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    starts = [1, 2, 3, 4, 2, 1, 3, 2, 4, 3, 1, 4, 1, 2, 3, 4, 1, 2]
    ends = [5, 6, 7, 8, 5, 6, 6, 7, 7, 8, 8, 5, 2, 3, 4, 1, 3, 4]
    return Truss(
        [[*corner, 1.524 * level] for level in range(4, -1, -1) for corner in corners],
        np.vstack([np.transpose([starts, ends]) - 1 + 4 * storey for storey in range(4)]),
        area=0.0025,
        youngs_modulus=69.8e9,
        density=2770,
        fixed=dict.fromkeys(range(16, 20), "xyz"),
        masses=dict.fromkeys(range(4), 2270.0),
        sensors=sensors,
        groups={f"bay_{bay}": range(72 - 18 * bay, 90 - 18 * bay) for bay in range(1, 5)},
    )


def laboratory_beam() -> Beam:
    """A steel cantilever of 1205 × 60 × 5.15 mm with nine plates of 20 × 4.85 mm, and 15 sensors.

    From Günther et al., Damage location in mechanical structures by multi-objective pattern search, §5.1,
    which gives the 241 elements and the plates' centres. Groups `plate_1` to `plate_9` hold the elements
    under each plate.

    Assumed: plates 130 mm long on alternate faces, so that neighbours overlap by 10 mm, and acting fully
    with the beam; 210 GPa and 7,850 kg/m³; sensors of 5 g, 80 mm apart; no mass for the screws.
    """
    plates = {f"plate_{number + 1}": range(2 + 24 * number, 28 + 24 * number) for number in range(9)}
    core, plate, arm = 0.06 * 0.00515, 0.02 * 0.00485, (0.00515 + 0.00485) / 2
    area, moment, inertia = np.full(241, core), np.zeros(241), np.full(241, core * 0.00515**2 / 12)
    for number, elements in enumerate(plates.values()):
        area[elements] += plate
        moment[elements] += plate * arm * (-1) ** number
        inertia[elements] += plate * (0.00485**2 / 12 + arm**2)
    positions = 0.08 * np.arange(1, 16)
    return Beam(
        1.205,
        241,
        area=area,
        inertia=inertia - moment**2 / area,
        youngs_modulus=210e9,
        density=7850,
        point_masses=[(position, 0.005) for position in positions],
        sensors=positions,
        groups=plates,
    )

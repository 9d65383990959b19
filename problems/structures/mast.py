"""A 9 m lattice mast, after an outdoor test structure."""

import numpy as np

from jaxopt_mo.problems.structures.frame import Frame
from jaxopt_mo.problems.structures.sections import Section

_SIDE, _BAY, _CONNECTOR = 0.3, 0.4, 0.1
# Levels of nodes from the ground: a segment has eight rings, and a flange lies between two segments.
_FLANGES = (0, 9, 18, 27)
_SENSOR_LEVELS = (3, 6, 9, 12, 15, 18, 21, 24, 27)


def lattice_mast(*, loses_mass: bool = False) -> Frame:
    """A triangular steel mast of three segments with seven bays each: 804 Timoshenko elements, 18 sensors.

    From Günther et al., Damage location in mechanical structures by multi-objective pattern search, §5.2,
    which gives the sections, the material, the bays' height, the masses and the division into elements.
    The groups are `bay_1` to `bay_21` from the ground, `legs`, `diagonals`, `horizontals` and
    `connectors`. A bay holds its legs, its diagonals, the ring above it, and what lies between it and
    the nearest flange.

    Assumed: legs 0.3 m apart and clamped at the ground; diagonals that zigzag up each face; connectors
    of 0.1 m; nine sensor levels about 1 m apart, each reading x and y on one leg; the sensors' and the
    cables' mass shared by the three legs of those levels, which keeps the bending modes in exact pairs.

    Args:
        loses_mass: Whether a factor scales a member's mass too, so that zero removes the member.
    """
    rises = np.tile([_CONNECTOR, *[_BAY] * 7, _CONNECTOR], 3)
    angles = 2 * np.pi / 3 * np.arange(3)
    corners = _SIDE / np.sqrt(3) * np.column_stack([np.cos(angles), np.sin(angles)])
    nodes = [[*corner, height] for height in np.r_[0, np.cumsum(rises)] for corner in corners]

    rows = []  # start, end, kind, bay, elements
    for level in range(27):
        segment, tier = divmod(level, 9)
        bay = 7 * segment + min(max(tier, 1), 7)
        for leg in range(3):
            below, beside = 3 * level + leg, 3 * level + (leg + 1) % 3
            if tier in (0, 8):
                rows.append((below, below + 3, "connectors", bay, 2 if level == 26 else 1))
            else:
                rows.append((below, below + 3, "legs", bay, 4))
                ends = (below, beside + 3) if tier % 2 else (beside, below + 3)
                rows.append((*ends, "diagonals", bay, 5))
            if level + 1 not in _FLANGES:
                rows.append((below + 3, beside + 3, "horizontals", bay, 3))
    starts, tops, kinds, bays, divisions = map(np.array, zip(*rows, strict=True))

    masses = np.zeros((28, 3))
    masses[list(_SENSOR_LEVELS)] = (0.45 + 3.19 / len(_SENSOR_LEVELS)) / 3
    masses[-1] += 2.97 / 3
    pipe, strut = Section.tube(0.03, 0.003), Section.round(0.01)
    return Frame(
        nodes,
        np.column_stack([starts, tops]),
        sections=[pipe if kind in ("legs", "connectors") else strut for kind in kinds],
        youngs_modulus=210e9,
        density=8670,
        theory="timoshenko",
        divisions=divisions,
        fixed=dict.fromkeys(range(3), "all"),
        masses=masses.ravel(),
        sensors={
            f"level_{number}{axis}": (3 * level, axis)
            for number, level in enumerate(_SENSOR_LEVELS, 1)
            for axis in "xy"
        },
        groups={f"bay_{bay}": np.flatnonzero(bays == bay) for bay in range(1, 22)}
        | {
            kind: np.flatnonzero(kinds == kind) for kind in ("legs", "diagonals", "horizontals", "connectors")
        },
        loses_mass=loses_mass,
    )

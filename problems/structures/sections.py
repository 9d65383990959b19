"""Cross-sections of frame members."""

import dataclasses
import math

from jaxopt_mo.problems.structures import checks
from jaxopt_mo.problems.structures.checks import StructureError


@dataclasses.dataclass(frozen=True)
class Section:
    """The doubly symmetric cross-section of a frame's member.

    Its height lies along the member's local z axis, and its width along y. `tube`, `round` and `rectangle`
    make the usual shapes, with Cowper's (1966) shear factors for a Poisson's ratio of 0.3.

    Args:
        area: In m².
        inertia_y: The second moment of area about y in m⁴, which grows with the cube of the height.
        inertia_z: The second moment of area about z in m⁴, which grows with the cube of the width.
        torsion: Saint-Venant's torsion constant in m⁴.
        shear_factor: The shear correction factor κ of a Timoshenko beam.
    """

    area: float
    inertia_y: float
    inertia_z: float
    torsion: float
    shear_factor: float = 5 / 6

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            checks.positive(name, value, 1)

    @classmethod
    def tube(cls, diameter: float, wall: float) -> "Section":
        """A circular tube.

        Args:
            diameter: The outer diameter in m.
            wall: The wall's thickness in m.
        """
        _check_sizes(diameter=diameter, wall=wall)
        if wall > diameter / 2:
            raise StructureError(f"a wall of {wall:g} m is too thick for a tube of diameter {diameter:g} m")
        hollow = (1 - 2 * wall / diameter) ** 2
        area = math.pi / 4 * diameter**2 * (1 - hollow)
        inertia = math.pi / 64 * diameter**4 * (1 - hollow**2)
        shear_factor = 7.8 / (8.8 + 23.6 * hollow / (1 + hollow) ** 2)
        return cls(area, inertia, inertia, 2 * inertia, shear_factor)

    @classmethod
    def round(cls, diameter: float) -> "Section":
        """A solid round bar.

        Args:
            diameter: In m.
        """
        _check_sizes(diameter=diameter)
        return cls.tube(diameter, diameter / 2)

    @classmethod
    def rectangle(cls, width: float, height: float) -> "Section":
        """A solid rectangle.

        Args:
            width: In m, along the member's local y axis.
            height: In m, along its local z axis.
        """
        _check_sizes(width=width, height=height)
        short, long = sorted((width, height))
        series = sum(math.tanh(n * math.pi * long / (2 * short)) / n**5 for n in range(1, 40, 2))
        torsion = long * short**3 / 3 * (1 - 192 / math.pi**5 * short / long * series)
        return cls(width * height, width * height**3 / 12, height * width**3 / 12, torsion, 13 / 15.3)


def _check_sizes(**sizes: float) -> None:
    for name, size in sizes.items():
        checks.positive(name, size, 1)

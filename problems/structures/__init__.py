"""Finite-element structures whose lowest modes are solved for whole populations of stiffness factors.

A structure consists of parts, such as elements, storeys or members, and each part's stiffness is multiplied
by a factor of its own. With all factors at 1 it is the nominal model. Units are SI.
"""

from jaxopt_mo.problems.structures.beam import Beam
from jaxopt_mo.problems.structures.bundled import laboratory_beam, published_cases, truss25, truss72
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.frame import Frame
from jaxopt_mo.problems.structures.mast import lattice_mast
from jaxopt_mo.problems.structures.matrices import Matrices, ShearBuilding
from jaxopt_mo.problems.structures.parts import StiffnessParts, split_stiffness
from jaxopt_mo.problems.structures.sections import Section
from jaxopt_mo.problems.structures.structure import Modes, Structure
from jaxopt_mo.problems.structures.supplied import Operators
from jaxopt_mo.problems.structures.truss import Truss

__all__ = [
    "Beam",
    "Frame",
    "Matrices",
    "Modes",
    "Operators",
    "Section",
    "ShearBuilding",
    "StiffnessParts",
    "Structure",
    "StructureError",
    "Truss",
    "laboratory_beam",
    "lattice_mast",
    "published_cases",
    "split_stiffness",
    "truss25",
    "truss72",
]

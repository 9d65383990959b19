"""Finite-element model updating: fitting a structure's stiffness so that it reproduces measured modes.

An `UpdatingProblem` joins a structure, its parameters (`Factors`, `Gaussian` or `Crack`) and `MeasuredModes`.
The nominal model is the structure before updating, and a reference state is a measurement of the undamaged
structure.
"""

from jaxopt_mo.problems.updating.comparison import Comparison
from jaxopt_mo.problems.updating.crack import Crack
from jaxopt_mo.problems.updating.errors import ModalErrors
from jaxopt_mo.problems.updating.gaussian import Gaussian
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.updating.parameters import Factors
from jaxopt_mo.problems.updating.problem import UpdatingProblem
from jaxopt_mo.problems.updating.repeats import averaged

__all__ = [
    "Comparison",
    "Crack",
    "Factors",
    "Gaussian",
    "MeasuredModes",
    "ModalErrors",
    "UpdatingProblem",
    "averaged",
]

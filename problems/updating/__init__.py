"""Updating a structure's model so that it reproduces measured modes."""

from jaxopt_mo.problems.updating.comparison import Comparison
from jaxopt_mo.problems.updating.errors import ModalErrors
from jaxopt_mo.problems.updating.gaussian import Gaussian
from jaxopt_mo.problems.updating.measured import MeasuredModes
from jaxopt_mo.problems.updating.parameters import Factors
from jaxopt_mo.problems.updating.problem import UpdatingProblem

__all__ = ["Comparison", "Factors", "Gaussian", "MeasuredModes", "ModalErrors", "UpdatingProblem"]

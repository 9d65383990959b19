"""The optimiser for an updating problem whose user names none."""

from jaxopt_mo.algorithms.genetic.nsga2 import NSGA2
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.algorithms.pattern.mogps import MOGPS
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.problem import Problem


def default_algorithm(problem: Problem) -> tuple[Algorithm, int]:
    """An algorithm that suits the number of parameters, and a budget for it.

    Pattern search for up to three parameters, which it covers thoroughly; above that `Hybrid`, or NSGA-II
    for a model that has no derivatives.
    """
    if problem.n_var <= 3:
        return MOGPS(tracked=50, resolution=20), 3000
    if problem.traceable and problem.measured is not None:
        return Hybrid(), 4000
    return NSGA2(), 10_000

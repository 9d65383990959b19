"""The optimiser for an updating problem whose user names none."""

from jaxopt_mo.algorithms.genetic.nsga2 import NSGA2
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.algorithms.pattern.mogps import MOGPS
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.problem import Problem


def default_algorithm(problem: Problem) -> tuple[Algorithm, int]:
    """Return the algorithm and the budget of evaluations that a study uses if it names no optimiser.

    Up to three parameters get the pattern search `MOGPS`, which covers so small a space thoroughly. More get
    `Hybrid`, or `NSGA2` if the model has no derivatives.

    Args:
        problem: The updating problem.
    """
    if problem.n_var <= 3:
        return MOGPS(tracked=50, resolution=20), 3000
    if problem.traceable and problem.measured is not None:
        return Hybrid(), 4000
    return NSGA2(), 10_000

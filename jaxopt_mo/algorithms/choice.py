"""The algorithm that `minimize` takes when it is given none."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from jaxopt_mo.algorithms.differential.de import DE
from jaxopt_mo.algorithms.directed.nsga3 import NSGA3
from jaxopt_mo.algorithms.genetic.ccmo import CCMO
from jaxopt_mo.algorithms.genetic.nsga2 import NSGA2
from jaxopt_mo.algorithms.genetic.single_objective import GA
from jaxopt_mo.algorithms.genetic.smsemoa import SMSEMOA
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.algorithms.registry import recreate
from jaxopt_mo.algorithms.surrogate.bayesian import MOST_AT_ONCE, Bayesian, usual_design
from jaxopt_mo.algorithms.surrogate.screened import Screened
from jaxopt_mo.core.algorithm import Algorithm, checked_budget
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.evaluating import calls_host, is_costly
from jaxopt_mo.problems.problem import Problem, require_problem
from jaxopt_mo.running.checkpoint import has_checkpoint, stored_run


def choose_algorithm(problem: Problem, *, max_evals: int) -> Algorithm:
    """Return the algorithm, with its settings, that `minimize` runs when it is given none.

    The choice follows from the objectives, the variables, the constraints, the model's cost and the budget.
    The model is not evaluated. A later release may choose differently, so name the algorithm yourself in a
    run that must be repeatable.

    Args:
        problem: The problem to solve.
        max_evals: The budget of evaluations.

    Example:
        ```python
        import jaxopt_mo as mo

        algorithm = mo.choose_algorithm(mo.problems.get("zdt1", n_var=3), max_evals=10_000)
        print(type(algorithm).__name__, algorithm.pop_size)
        ```
    """
    require_problem(problem)
    with precision_for(problem):
        task = Task(problem, checked_budget(max_evals))
        return next(choice for rule in _RULES if (choice := rule(task)) is not None)


def begun_with(folder: Path | None) -> Algorithm | None:
    """The algorithm of the folder's run, whatever the budget, the workers and the release are now."""
    return recreate(stored_run(folder)) if folder is not None and has_checkpoint(folder) else None


@dataclasses.dataclass(frozen=True)
class Task:
    """A problem and its budget, with what the rules ask about them."""

    problem: Problem
    max_evals: int

    @property
    def is_costly(self) -> bool:
        """Whether the model runs outside JAX or is marked with a `chunk`."""
        return is_costly(self.problem)

    @property
    def workers(self) -> int:
        """How many points the model takes at once."""
        return 1 if self.problem.traceable else getattr(self.problem.fn, "workers", 1)

    @property
    def is_discrete(self) -> bool:
        """Whether there is a choice or a permutation, or at least half of the variables are integers."""
        space = self.problem.space
        return bool(space.kinds) or 2 * sum(space.integer) >= self.problem.n_var

    def pop_size(self, least: int, most: int, generations: int) -> int:
        """The size in a range that leaves the budget about so many generations."""
        return min(max(self.max_evals // generations, least), most)


def _for_a_fit(task: Task) -> Algorithm | None:
    """Derivatives of a model's outputs save most of the evaluations, cheap or costly."""
    problem = task.problem
    if problem.measured is None or problem.space.integer or problem.stochastic or problem.maximize:
        return None
    if problem.equalities is not None or problem.repair is not None:  # its steps take no account of them
        return None
    has_derivatives = problem.traceable and not calls_host(problem)
    return Hybrid(searches=task.pop_size(2, 16, generations=50)) if has_derivatives else None


def _for_few_evaluations(task: Task) -> Algorithm | None:
    """Fitting a model of the objectives is worth its time if evaluations are few, or slow as well."""
    problem, workers = task.problem, task.workers
    if task.max_evals > (500 if task.is_costly else 200) or problem.n_var > 50 or workers > MOST_AT_ONCE:
        return None
    if problem.constraint_counts.equalities:  # its model of the violation is too coarse for them
        return None
    rounds = -(-min(usual_design(problem.n_var), max(task.max_evals // 3, 4)) // workers)
    return Bayesian(workers, initial=rounds * workers)


def _for_discrete_variables(task: Task) -> Algorithm | None:
    """Genetic operators know these variables. At this rate few children are copies of a parent."""
    problem, rate = task.problem, min(1.5 / task.problem.n_var, 0.5)
    if not task.is_discrete or problem.n_obj > 3:
        return None
    if problem.n_obj == 1:
        return GA(max(task.pop_size(20, 100, generations=500), task.workers), mutation_prob=rate)
    size = max(task.pop_size(12, 100, generations=50), task.workers)
    return NSGA2(size, mutation_prob=rate, archive=task.is_costly and task.max_evals <= 100_000)


def _for_a_costly_model(task: Task) -> Algorithm | None:
    """A screened generation is about 12 or 25 evaluations, which would leave more workers idle."""
    is_small = task.max_evals <= 5000 and task.problem.n_obj <= 3 and task.workers <= 12
    return Screened() if task.is_costly and is_small else None


def _for_one_objective_under_constraints(task: Task) -> Algorithm | None:
    """Feasible regions are often thin, and a greedy search that clips loses the spread to follow them."""
    problem = task.problem
    if problem.n_obj > 1 or not any(problem.constraint_counts):
        return None
    if task.max_evals >= 4000 * problem.n_var:
        return DE(max(50, task.workers), "rand/1/bin", 0.5, 0.9, 0.9, at_bounds="midpoint")
    size = max(task.pop_size(16, 50, generations=300), task.workers)
    return DE(size, "rand-to-best/1/bin", 0.5, 1.0, 0.9, at_bounds="midpoint")


def _for_a_front_under_constraints(task: Task) -> Algorithm | None:
    """A second population learns nothing unless infeasible points have objectives and rank by violation."""
    problem = task.problem
    is_blind = problem.handling == "feasibility" and task.is_costly and problem.constraints is not None
    if problem.n_obj > 3 or problem.handling in ("barrier", "penalty") or is_blind:
        return None
    size = max(task.pop_size(12, 100, generations=100), task.workers)
    return CCMO(size) if problem.constraint_counts.inequalities else None


def _for_one_objective(task: Task) -> Algorithm | None:
    """More variables take more generations; what the budget has beyond those goes into a wider search."""
    least = max(task.pop_size(10, 30, generations=50), task.workers)
    size = task.pop_size(least, max(least, 200), generations=40 * task.problem.n_var)
    return DE(size) if task.problem.n_obj == 1 else None


def _for_several_objectives(task: Task) -> Algorithm:
    """Hypervolume gives the best spread where it can be had, but its work counts once a budget is large."""
    n_obj, generations = task.problem.n_obj, max(200, 10 * task.problem.n_var)
    small = task.pop_size(min(max(12, 2 * n_obj), 100), 100, generations=50)
    size = max(task.pop_size(small, 1000, generations), task.workers)
    if n_obj <= 3 and (task.max_evals <= 200_000 or task.is_costly):
        return SMSEMOA(size)
    return NSGA2(size) if n_obj == 2 else NSGA3(size)


#: The first rule that gives an algorithm decides, so the special ones come first.
_RULES: tuple[Callable[[Task], Algorithm | None], ...] = (
    _for_a_fit,
    _for_few_evaluations,
    _for_discrete_variables,
    _for_a_costly_model,
    _for_one_objective_under_constraints,
    _for_one_objective,
    _for_a_front_under_constraints,
    _for_several_objectives,
)

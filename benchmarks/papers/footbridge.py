"""GA, HS and UKF-HS on a measured footbridge, at the budgets of Naranjo-Pérez et al., tables 2 and 5."""

import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks import data
from benchmarks.footbridge import BOX, FOLDER
from benchmarks.papers.runs import repeat
from benchmarks.tables import Rows
from jaxopt_mo.problems.updating import Factors, UpdatingProblem

RUNS = 10


def ten_parameters(full: UpdatingProblem) -> UpdatingProblem:
    """The paper's number of parameters: the deck's eleven parts share four factors, in order."""
    names = full.names
    sets = [[0], [1], [2, 3, 4], [5, 6, 7], [8, 9, 10], [11, 12], [13], [14], [15], [16]]
    first = [members[0] for members in sets]
    by = {names[members[0]]: [names[member] for member in members] for members in sets}
    return UpdatingProblem(
        full.structure, Factors(full.structure, full.lower[first], full.upper[first], by=by), full.current
    )


def evals_of_iterations(problem: mo.Problem, pop_size: int, offspring: int, iterations: int) -> int:
    """Evaluations counted while UKF-HS fills its memory and then improvises so many times."""
    algorithm = mo.UKFHS()
    state = algorithm.init(problem, jax.random.key(0), max_evals=10**6)
    for _ in range((-(-pop_size // offspring) + iterations) * (algorithm.iterations + 1)):
        x, state = algorithm.ask(state)
        state = algorithm.tell(state, x, problem.evaluate(x, state.valid))
    return int(state.evals)


def rows(runs: int) -> Rows:
    if not data.available(FOLDER):
        return
    several = ten_parameters(mo.load_study(data.path(FOLDER)).problem)
    one = several.with_objective("sum")
    budgets = evals_of_iterations(one, 5, 1, 2), evals_of_iterations(several, 10, 3, 3)
    yield {"count": "UKF-HS", "evals": budgets[0], "paper": 441}
    yield {"count": "UKF-MHS", "evals": budgets[1], "paper": 1197}

    algorithms = {"GA": mo.GA(), "HS": mo.HarmonySearch(), "UKF-HS": mo.UKFHS()}
    for name, algorithm in algorithms.items():
        best = repeat(one, algorithm, runs, budgets[0]).best
        figures = {
            "median error": float(np.median(best)),
            "least": float(best.min()),
            "most": float(best.max()),
        }
        yield {"algorithm": name, "evals": budgets[0], **figures}

    mga = mo.NSGA2(50, crossover_prob=0.7, mutation_prob=0.4 / several.n_var)
    for name, algorithm in {"MGA": mga, "MHS": mo.HarmonySearch(), "UKF-MHS": mo.UKFHS()}.items():
        outcomes = repeat(several, algorithm, runs, budgets[1])
        yield {
            "algorithm": name,
            "evals": budgets[1],
            "hypervolume share": outcomes.hypervolume(BOX) / float(BOX.prod()),
            "least sum": float(np.median(outcomes.f.sum(2).min(1))),
        }

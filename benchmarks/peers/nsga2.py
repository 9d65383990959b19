"""NSGA-II in the other libraries, with its usual settings and without duplicate elimination unless asked.

Each function returns the seconds of one generation after the first population, and the last objectives.
"""

import importlib.util
import time
from collections.abc import Callable

import numpy as np

Timed = tuple[float, np.ndarray]
N_VAR = {"zdt1": 30, "dtlz2": 12}


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def pymoo(
    name: str, size: int, generations: int, seed: int = 0, *, n_var: int = 0, distinct: bool = False
) -> Timed:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.problems import get_problem

    algorithm = NSGA2(pop_size=size, eliminate_duplicates=distinct)
    algorithm.setup(
        get_problem(name, n_var=n_var or N_VAR[name]), termination=("n_gen", generations + 1), seed=seed
    )
    algorithm.next()
    return _seconds(lambda: [algorithm.next() for _ in range(generations)]) / generations, algorithm.pop.get(
        "F"
    )


def pygmo(name: str, size: int, generations: int, seed: int = 0) -> Timed:
    import pygmo as pg

    n = N_VAR[name]
    start = pg.population(pg.zdt(1, n) if name == "zdt1" else pg.dtlz(2, n, 3), size, seed=seed)
    algorithm, end = pg.algorithm(pg.nsga2(generations, cr=0.9, eta_c=15, m=1 / n, eta_m=20, seed=seed)), []
    return _seconds(lambda: end.append(algorithm.evolve(start))) / generations, end[0].get_f()


def pymoors(name: str, size: int, generations: int, seed: int = 0) -> Timed:
    """It has no polynomial mutation, so it gets a Gaussian one of about the same spread."""
    import pymoors as rs
    from pymoo.problems import get_problem

    problem, calls = get_problem(name, n_var=N_VAR[name]), []

    def objectives(x: np.ndarray) -> np.ndarray:
        calls.append(time.perf_counter())
        out: dict[str, np.ndarray] = {}
        problem._evaluate(x, out)
        return out["F"]

    algorithm = rs.Nsga2(
        sampler=rs.RandomSamplingFloat(min=0, max=1),
        crossover=rs.SimulatedBinaryCrossover(distribution_index=15),
        mutation=rs.GaussianMutation(gene_mutation_rate=1 / problem.n_var, sigma=0.063),
        fitness_fn=objectives,
        constraints_fn=rs.Constraints(lower_bound=0.0, upper_bound=1.0),
        num_vars=problem.n_var,
        population_size=size,
        num_offsprings=size,
        num_iterations=generations,
        mutation_rate=1.0,
        crossover_rate=0.9,
        verbose=False,
        seed=seed,
    )
    algorithm.run()
    return (time.perf_counter() - calls[1]) / generations, np.asarray(algorithm.population.fitness)


def evox(name: str, size: int, generations: int, seed: int = 0) -> Timed:
    """Uncompiled, on the CPU or on a GPU if PyTorch has one. It ships DTLZ2 but not ZDT1."""
    import torch
    from evox.algorithms import NSGA2
    from evox.problems.numerical import DTLZ2
    from evox.workflows import StdWorkflow

    torch.manual_seed(seed)
    torch.set_default_dtype(torch.float64)
    torch.set_default_device("cuda" if torch.cuda.is_available() else "cpu")
    algorithm = NSGA2(pop_size=size, n_objs=3, lb=torch.zeros(N_VAR[name]), ub=torch.ones(N_VAR[name]))
    workflow = StdWorkflow(algorithm, DTLZ2(d=N_VAR[name], m=3))
    workflow.init_step()
    seconds = _seconds(lambda: ([workflow.step() for _ in range(generations)], workflow.algorithm.fit.cpu()))
    return seconds / generations, workflow.algorithm.fit.cpu().numpy()


def installed(*peers: Callable[..., Timed]) -> list[Callable[..., Timed]]:
    return [peer for peer in peers if importlib.util.find_spec(peer.__name__)]

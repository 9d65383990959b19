"""Many runs in one call."""

import contextlib
import os
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from jax.sharding import Mesh

from jaxopt_mo.core.algorithm import Algorithm, checked_budget
from jaxopt_mo.core.stopping import StopRule
from jaxopt_mo.problems import catalogue
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.sharding import automatic
from jaxopt_mo.running.clock import clockless
from jaxopt_mo.running.meshes import spans_processes
from jaxopt_mo.running.watching import progress_bar
from jaxopt_mo.sweeps import plan
from jaxopt_mo.sweeps.execution import Outcome, execute
from jaxopt_mo.sweeps.plan import ByProblem, Grid, Several
from jaxopt_mo.sweeps.scoring import REFERENCE_SIZE, Reference, Run, Scores, require_indicator
from jaxopt_mo.sweeps.table import Sweep


def sweep(
    problem: Several[Problem | str],
    algorithm: Several[Algorithm],
    grid: Grid | Sequence[Grid] | None = None,
    *,
    max_evals: int,
    seeds: int | Sequence[int] = 1,
    args: object = None,
    target: ByProblem = None,
    start: object = None,
    marks: int | Sequence[int] = 10,
    indicators: Sequence[str] | None = None,
    reference_point: ByProblem = None,
    reference_front: ByProblem = None,
    normalize: bool = False,
    chunk: int | None = None,
    vectorize: bool | None = None,
    mesh: Mesh | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    stop: StopRule | None = None,
) -> Sweep:
    """Run every combination of problems, algorithms, settings, data sets and seeds, and tabulate the results.

    Each run is the one that `minimize` would make alone. Runs that differ only in rates, data and seeds share
    one compilation, and are run together in batches. Ctrl-C returns the runs that have finished.

    `target`, `reference_point` and `reference_front` may each be one value for all problems, or a dictionary
    by the problems' labels.

    Args:
        problem: A `Problem` or a name from `problems.names()`, a list of these, or a dictionary of them by
            label.
        algorithm: An algorithm, a list of algorithms, or a dictionary of them by label.
        grid: The settings to vary, as `{setting: values}`, of which every combination is run, or a list of
            such grids. A setting applies to those algorithms that have it. One inside an operator or an inner
            algorithm has a dotted name, such as "algorithm.pop_size".
        max_evals: The budget of each run.
        seeds: How many seeds to run, counted from 0, or a list of seeds.
        args: Several data sets, as the problem's `args` with a further first axis. A `BlackBox` gets each
            data set as `fn(x, args)`.
        target: End the run once a feasible point is at least this good in every objective. A number, or one
            value for each objective (m,).
        start: Points to begin from, as an array (k, n), in the structure of the bounds, or as an earlier
            `Result`. All of them are evaluated, if the budget allows.
        marks: The numbers of evaluations at which each run's front is recorded, or how many evenly spaced
            marks to use. The last mark is always `max_evals`.
        indicators: The measures of quality that the tables hold, among "hypervolume", "igd", "igd_plus",
            "epsilon_additive", "epsilon_multiplicative", "yield_ratio" and, for one objective, "best". See
            `mo.assessment`.
        reference_point: The point (m,) that bounds the hypervolume. By default it lies beyond the reference
            front by a tenth of that front's range.
        reference_front: The front (R, m) to which distances are measured. By default it is the true front if
            that is known, and otherwise the non-dominated points of all runs.
        normalize: Whether the indicators see the objectives scaled so that the reference front runs from 1 to
            2.
        chunk: The most runs in one batch, which bounds the memory. By default it follows from the size of a
            run.
        vectorize: Whether a batch of runs is a `vmap`, which is the default on accelerators, or a compiled
            loop. On a CPU the loop is as quick, and rounds exactly as a single run does. A model with a host
            callback always gets the loop.
        mesh: Devices over which to divide each batch of runs.
        checkpoint: A folder in which finished runs are kept. Repeating the call resumes the sweep, and makes
            only the runs that the folder lacks.
        progress: Whether to show a progress bar. By default it is shown only on a terminal.
        stop: A rule of `mo.stop`, or a function of the state, that may end each run early. `stop.Time` is
            refused.

    Returns:
        A table with one row for each run.

    Example:
        ```python
        import jaxopt_mo as mo

        grid = {"crossover_prob": [0.2, 0.9]}
        runs = mo.sweep("himmelblau", mo.DE(pop_size=10), grid, seeds=3, max_evals=200)
        for rate, best in runs.samples("best").items():
            print(rate, best.mean())
        ```
    """
    problems, algorithms = plan.named_problems(problem), plan.named_algorithms(algorithm)
    budgets = plan.checked_marks(marks, checked_budget(max_evals))
    jobs = plan.plan(
        problems,
        algorithms,
        grid,
        seeds=seeds,
        args=args,
        target=target,
        start=start,
        stop=clockless(stop, "a sweep"),
    )
    # A problem that has no data of its own can be traced only with a data set.
    examples = {job.labels["problem"]: job.case.problem for job in jobs}
    references = _references(examples, reference_point, reference_front)
    indicators = _checked_indicators(indicators, examples)
    chunk = None if chunk is None else whole_number("chunk", chunk, 1)
    mesh = _checked_mesh(mesh, examples)

    outcomes: dict[int, Outcome] = {}
    with contextlib.ExitStack() as stack:
        journal = None
        if checkpoint is not None:
            from jaxopt_mo.sweeps.journal import open_journal

            together = spans_processes(mesh)
            journal, outcomes = stack.enter_context(
                open_journal(checkpoint, jobs, budgets, together=together)
            )
        show = stack.enter_context(progress_bar(progress, len(jobs), len(outcomes), "Sweeping", " runs"))

        def keep(finished: dict[int, Outcome]) -> None:
            outcomes.update(finished)
            if journal is not None:
                journal.write(finished)
            show(len(outcomes))

        waiting = [job for job in jobs if job.number not in outcomes]
        with contextlib.suppress(KeyboardInterrupt):
            execute(waiting, budgets, keep, chunk=chunk, vectorize=vectorize, mesh=mesh, folder=checkpoint)

    runs = [Run(job.labels, outcomes[job.number]) for job in jobs if job.number in outcomes]
    if len(runs) < len(jobs):
        warnings.warn(f"the sweep was interrupted after {len(runs)} of {len(jobs)} runs", stacklevel=2)
    return Sweep(
        marks=budgets,
        settings=tuple(name for name in jobs[0].labels if name not in plan.OWN_LABELS),
        indicators=indicators,
        interrupted=len(runs) < len(jobs),
        _labels=tuple(jobs[0].labels),
        _runs=runs,
        _scores=Scores(runs, references, normalize),
    )


def _references(problems: Mapping[str, Problem], point: ByProblem, front: ByProblem) -> dict[str, Reference]:
    points = plan.per_problem("reference_point", point, problems)
    fronts = plan.per_problem("reference_front", front, problems)
    references = {}
    for (label, problem), point, front in zip(problems.items(), points, fronts, strict=True):
        for name, value, rank in [("reference_point", point, 1), ("reference_front", front, 2)]:
            if value is None:
                continue
            if value.ndim != rank or value.shape[-1] != problem.n_obj or value.size == 0:
                raise ValueError(
                    f"{name} has shape {value.shape}, but {label} has {problem.n_obj} objectives"
                )
            if not np.isfinite(value).all():
                raise ValueError(f"{name} must be finite")
        if front is None and (known := catalogue.recognise(problem)) and known[1].front:
            front = known[1].front(REFERENCE_SIZE)
        references[label] = Reference(point, front)
    return references


def _checked_indicators(names: Sequence[str] | None, problems: Mapping[str, Problem]) -> tuple[str, ...]:
    if names is None:
        counts = {problem.n_obj for problem in problems.values()}
        several = ("hypervolume", "igd_plus", "epsilon_additive", "yield_ratio")
        return ("best",) * (min(counts) == 1) + several * (max(counts) > 1)
    names = (names,) if isinstance(names, str) else tuple(names)
    for name in names:
        require_indicator(name)
    return names


def _checked_mesh(mesh: Mesh | None, problems: Mapping[str, Problem]) -> Mesh | None:
    for label, problem in problems.items():
        if problem.mesh is not None:
            raise ValueError(f"{label} is sharded; a sweep divides its runs instead, so pass it the mesh")
    if mesh is None or any(problem.shard(mesh).mesh is None for problem in problems.values()):
        return None
    return automatic(mesh)

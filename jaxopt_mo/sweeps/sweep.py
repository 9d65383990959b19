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
from jaxopt_mo.problems.wording import choices
from jaxopt_mo.running.meshes import spans_processes
from jaxopt_mo.running.steps import clockless
from jaxopt_mo.sweeps import plan
from jaxopt_mo.sweeps.execution import Outcome, execute
from jaxopt_mo.sweeps.plan import ByProblem, Grid, Several
from jaxopt_mo.sweeps.scoring import INDICATORS, REFERENCE_SIZE, Reference, Run, Scores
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
    """Run every problem with every algorithm, setting, data set and seed, as `minimize` would each alone.

    Runs that differ only in rates, data and seeds share one compilation. Ctrl-C returns the finished runs.

    Args:
        problem: a `Problem` or a name of the catalogue, a list of them, or a mapping of labels to them.
        algorithm: an algorithm, a list, or a mapping of labels to algorithms.
        grid: `{setting: values}`, or a list of such grids. A setting applies to the algorithms that have it.
        seeds: how many, from 0, or a list.
        args: the problem's `args` with a leading axis of data sets. A `BlackBox` gets each as `fn(x, args)`.
        max_evals, target, start, progress, stop: as for `minimize`, but `stop` cannot use a clock.
        marks: the budgets at which each run's front is recorded, or how many evenly spaced ones.
        indicators: the tables' columns, among "hypervolume", "igd", "igd_plus", "epsilon_additive",
            "epsilon_multiplicative", "yield_ratio" and, for one objective, "best".
        reference_front: (R, m); by default the true front if it is known, or else the best of all runs.
        reference_point: (m,); by default a tenth of its range beyond the reference front. This, the front
            and `target` may be mappings by the problems' labels.
        normalize: scale the objectives for the indicators so that the reference front spans 1 to 2.
        chunk: how many runs a program holds at once, which bounds its memory.
        vectorize: whether a chunk is a `vmap`, the default on accelerators, or a compiled loop, which on a
            CPU is as quick and rounds exactly as a run alone does. A model that calls the host always
            gets the loop.
        mesh: divide each chunk's runs over these devices.
        checkpoint: a folder that keeps finished runs. Those that it holds are not run again.
    """
    from tqdm import tqdm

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
        hidden = None if progress is None else not progress
        bar = tqdm(total=len(jobs), initial=len(outcomes), unit=" runs", disable=hidden, leave=False)
        stack.enter_context(bar)

        def keep(finished: dict[int, Outcome]) -> None:
            outcomes.update(finished)
            if journal is not None:
                journal.write(finished)
            bar.update(len(finished))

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
        if name not in INDICATORS:
            raise ValueError(f"there is no indicator {name!r}; choose from {choices(INDICATORS)}")
    return names


def _checked_mesh(mesh: Mesh | None, problems: Mapping[str, Problem]) -> Mesh | None:
    for label, problem in problems.items():
        if problem.mesh is not None:
            raise ValueError(f"{label} is sharded; a sweep divides its runs instead, so pass it the mesh")
    if mesh is None or any(problem.shard(mesh).mesh is None for problem in problems.values()):
        return None
    return automatic(mesh)

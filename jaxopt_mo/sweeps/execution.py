"""Running a sweep's jobs: in groups that share a program, a batch at a time, on every core."""

import collections
import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Hashable, Sequence
from concurrent import futures
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh

from jaxopt_mo.core.state import State
from jaxopt_mo.kernels.precision import is_x64
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.evaluating import calls_host
from jaxopt_mo.problems.threads import CORES
from jaxopt_mo.result import Result
from jaxopt_mo.running.host import HostProblem, steps_on_host
from jaxopt_mo.running.meshes import spans_processes
from jaxopt_mo.running.pacing import paced
from jaxopt_mo.running.steps import begin, with_rule
from jaxopt_mo.running.summary import front_rows, summarise
from jaxopt_mo.sweeps.plan import Job
from jaxopt_mo.sweeps.program import Leaves, Program, signature

_SECONDS_BETWEEN_CHECKS = 0.2
_SECONDS_BETWEEN_DELIVERIES = 1.0
_MOST_STEPS = 2**20
_SPARE_THREADS = 2  # they keep the cores busy while others wait for the interpreter


class Outcome(NamedTuple):
    """A finished run: its result, and its evaluations (k,) and front at each mark."""

    result: Result
    evals: np.ndarray
    fronts: tuple[np.ndarray, ...]


Deliver = Callable[[dict[int, Outcome]], None]


def execute(
    jobs: Sequence[Job],
    marks: np.ndarray,
    deliver: Deliver,
    *,
    chunk: int | None,
    vectorize: bool | None,
    mesh: Mesh | None,
    folder: str | os.PathLike[str] | None,
) -> None:
    """Run the jobs, and hand their outcomes to `deliver` by number as they finish, one call at a time."""
    device = next(iter(jax.device_put(0).devices())) if mesh is None else mesh.devices.flat[0]
    vectorize = device.platform != "cpu" if vectorize is None else vectorize
    groups = _grouped([job for job in jobs if job.case.problem.traceable])
    on_host = [calls_host(group[0].case.problem) for group in groups]
    # A user's host callback need not be safe in threads, and collectives must be issued in one order.
    alone = device.platform != "cpu" or mesh is not None or any(on_host)
    workers, stop, lock = 1 if alone else CORES + _SPARE_THREADS, threading.Event(), threading.Lock()

    def deliver_in_turn(outcomes: dict[int, Outcome]) -> None:
        with lock:
            deliver(outcomes)

    compiler, pool = futures.ThreadPoolExecutor(CORES), futures.ThreadPoolExecutor(workers)
    try:
        tasks: list[futures.Future[None]] = []
        for group, calls in zip(groups, on_host, strict=True):
            # In a `vmap`, a run that waits at a mark would keep calling its model.
            together = vectorize and not calls
            with precision_for(group[0].case.problem), _outside_any_mesh():
                program = Program(
                    group, int(marks[-1]), chunk=chunk, vectorize=together, mesh=mesh, compiler=compiler
                )
                runner = _Runner(program, group, marks, stop, together or mesh is not None, mesh)
            tasks += [pool.submit(runner.work, deliver_in_turn) for _ in range(workers)]
        while tasks:  # waiting in short spells lets Ctrl-C through on every platform
            finished, waiting = futures.wait(tasks, _SECONDS_BETWEEN_CHECKS, futures.FIRST_EXCEPTION)
            tasks = list(waiting)
            for task in finished:
                task.result()
    finally:
        stop.set()
        compiler.shutdown(wait=False, cancel_futures=True)
        pool.shutdown(cancel_futures=True)
    for job in jobs:
        if not job.case.problem.traceable:
            deliver({job.number: _run_on_host(job, marks, None if folder is None else Path(folder))})


def _outside_any_mesh() -> contextlib.AbstractContextManager[object]:
    """A user's `jax.set_mesh` must not reach the programs. Leaving it costs a second trace."""
    return contextlib.nullcontext() if jax.sharding.get_abstract_mesh().empty else jax.set_mesh(None)


def _grouped(jobs: Sequence[Job]) -> list[list[Job]]:
    groups: dict[Hashable, list[Job]] = {}
    group_of_case: dict[int, list[Job]] = {}
    for job in jobs:
        if id(job.case) not in group_of_case:
            group_of_case[id(job.case)] = groups.setdefault(signature(job.case), [])
        group_of_case[id(job.case)].append(job)
    return list(groups.values())


class _Runner:
    """One group's queue of jobs, which any number of threads may work off."""

    def __init__(
        self,
        program: Program,
        jobs: Sequence[Job],
        marks: np.ndarray,
        stop: threading.Event,
        full_batches: bool,
        mesh: Mesh | None,
    ) -> None:
        self._program, self._queue, self._marks, self._stop = program, collections.deque(jobs), marks, stop
        self._full_batches, self._lock = full_batches, threading.Lock()
        self._precision = functools.partial(jax.enable_x64, is_x64())
        # Processes must make the same calls, so their clocks may decide nothing.
        self._timed = not spans_processes(mesh)
        self._steps = 1 if self._timed else _MOST_STEPS

    def work(self, deliver: Deliver) -> None:
        """Run jobs until none is left. Slow ones go singly, so that an interruption loses little."""
        count = 1
        with self._precision():
            while jobs := self._take(self._program.size if self._full_batches else count):
                own, state = self._program.start(jobs)
                started = time.perf_counter()
                if outcomes := self._finish(jobs, own, state):
                    deliver(outcomes)
                count = paced(count, started, _SECONDS_BETWEEN_DELIVERIES, self._program.size)

    def _take(self, count: int) -> list[Job]:
        with self._lock:
            count = 0 if self._stop.is_set() else min(count, len(self._queue))
            return [self._queue.popleft() for _ in range(count)]

    def _finish(self, jobs: list[Job], own: Leaves, state: State) -> dict[int, Outcome]:
        histories: list[list[tuple[int, np.ndarray]]] = [[] for _ in jobs]
        for mark in self._marks:
            short = True
            while short:
                if self._stop.is_set():
                    return {}
                started = time.perf_counter()
                state, short = self._program.advance(own, state, len(jobs), self._steps, mark)
                if short and self._timed:
                    self._steps = paced(self._steps, started, _SECONDS_BETWEEN_CHECKS, _MOST_STEPS)
            states = self._program.unstack(state, len(jobs))
            for history, job, each in zip(histories, jobs, states, strict=True):
                history.append(_at_mark(job, each))
        finished = zip(jobs, states, histories, strict=True)
        return {job.number: _outcome(job, each, history) for job, each, history in finished}


def _at_mark(job: Job, state: State) -> tuple[int, np.ndarray]:
    _, f, _, best = front_rows(job.case.algorithm, state)
    return int(state.evals), f[best] * np.asarray(state.sign)


def _outcome(job: Job, state: State, history: list[tuple[int, np.ndarray]]) -> Outcome:
    evals, fronts = zip(*history, strict=True)
    return Outcome(summarise(job.case.algorithm, state), np.array(evals), fronts)


def _run_on_host(job: Job, marks: np.ndarray, folder: Path | None) -> Outcome:
    """A black box's run. Its evaluations are stored in `folder`, so an unfinished run loses none."""
    (black_box, algorithm, target, start, rule), history = job.case, []
    assert isinstance(black_box, HostProblem)
    with precision_for(job.case.problem), black_box.opened(folder, lambda: None) as problem:
        state = with_rule(
            begin(problem, algorithm, jax.random.key(job.seed), int(marks[-1]), target, start), rule
        )
        steps = steps_on_host(problem, algorithm, state)
        for mark in marks:
            while not state.done and state.context.spent < mark:
                state = next(steps)
            history.append(_at_mark(job, state))
        return _outcome(job, state, history)

"""Running a model on many points: in this thread, in worker processes, or on a user's executor."""

import concurrent.futures as futures
import itertools
import pickle
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from jaxopt_mo.external.command import Command
from jaxopt_mo.external.outcome import Model, Outcome, SolverError, attempt, failure_from
from jaxopt_mo.external.processes import Supervisor
from jaxopt_mo.external.streams import Seed, Streams
from jaxopt_mo.external.worker import Worker, packed
from jaxopt_mo.storage.errors import StorageError


class _Task:
    """Evaluates one point. Any executor can take it, whether it uses threads, processes or machines."""

    def __init__(
        self, model: Model, runs: Path | None, timeout: float | None, isolated: bool, *, is_copy: bool = False
    ) -> None:
        self._model, self._runs, self._timeout, self._isolated = model, runs, timeout, isolated
        self._packed = packed(model) if isolated else None
        self._idle: list[Worker] = []
        self._is_copy = is_copy
        self.supervisor = Supervisor()

    def __reduce__(self) -> tuple[object, ...]:
        self._packed = self._packed or packed(self._model)
        return _copy_of_task, (self._packed, self._runs, self._timeout, self._isolated)

    def __call__(self, point: Any, seed: Seed) -> Outcome:
        if isinstance(self._model, Command):
            return self._model.attempt(point, self._runs, self._timeout, self.supervisor)
        if not self._isolated:
            if self._is_copy:
                Streams(self._model).restart(seed)
            return attempt(self._model, point)
        worker = self._worker()
        outcome = worker.call(point, seed, self._timeout)
        self._idle.append(worker)
        if self._is_copy:  # nobody would close it later
            self.close()
        return outcome

    def _worker(self) -> Worker:
        while True:
            try:
                worker = self._idle.pop()
            except IndexError:
                return Worker(self._packed or b"", self.supervisor)
            if worker.alive:
                return worker
            worker.close()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()


def _copy_of_task(model: bytes, runs: Path | None, timeout: float | None, isolated: bool) -> _Task:
    return _Task(pickle.loads(model), runs, timeout, isolated, is_copy=True)


class Dispatcher:
    """Holds the threads and processes of one run."""

    def __init__(
        self,
        model: Model,
        *,
        workers: int,
        timeout: float | None,
        executor: futures.Executor | None,
        runs: Path | None,
    ) -> None:
        parallel = workers > 1 and executor is None
        isolated = not isinstance(model, Command) and (parallel or timeout is not None)
        self._task = _Task(model, runs, timeout, isolated)
        is_copied = isolated or not (executor is None or isinstance(executor, futures.ThreadPoolExecutor))
        self._seed = Streams(model if is_copied else None).draw
        self._threads = futures.ThreadPoolExecutor(workers) if parallel else None
        self._executor = executor or self._threads
        # Our own workers get a point only once the last answer is stored, so a kill repeats one point each.
        self._at_once = workers if parallel else None
        self._under_way: dict[futures.Future[Outcome], str] = {}

    def outcomes(self, points: Mapping[str, object]) -> Iterator[tuple[str, Outcome]]:
        """Each point's key and outcome, as soon as it is finished."""
        if self._executor is None:
            yield from ((key, self._task(point, self._seed())) for key, point in points.items())
            return
        waiting = iter(points.items())
        while True:
            room = self._at_once and self._at_once - len(self._under_way)
            for key, point in itertools.islice(waiting, room):
                self._under_way[self._submit(self._executor, point)] = key
            if not self._under_way:
                return
            for future in futures.as_completed(self._under_way):
                yield self._under_way.pop(future), _outcome_of(future)
                if self._at_once:
                    break

    def _submit(self, executor: futures.Executor, point: object) -> futures.Future[Outcome]:
        try:
            return executor.submit(self._task, point, self._seed())
        except RuntimeError as error:
            raise SolverError(f"the executor takes no more work: {error}") from error

    def close(self) -> None:
        """End whatever is under way. A user's executor stays open."""
        for future in self._under_way:
            future.cancel()
        self._task.close()
        self._task.supervisor.close()
        if self._threads is not None:
            self._threads.shutdown()
            self._task.close()


def _outcome_of(future: futures.Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except (StorageError, SolverError):
        raise
    except (futures.BrokenExecutor, futures.CancelledError) as error:
        # Every waiting point gets this error, and none of them is to blame.
        raise SolverError(f"the executor has stopped: {error!r}") from error
    except Exception as error:
        return failure_from(error)

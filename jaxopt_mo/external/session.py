"""One run's use of an external model: look each point up, run the rest, store every answer at once."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import NoReturn, TypeVar

import jax
import numpy as np

from jaxopt_mo.external.command import Command
from jaxopt_mo.external.dispatch import Dispatcher
from jaxopt_mo.external.outcome import Answer, Failure, Model, Outcome, SolverError, failure_from
from jaxopt_mo.external.store import Store, key_of
from jaxopt_mo.external.wrappers import Checked
from jaxopt_mo.problems.digest import Digest
from jaxopt_mo.problems.wording import series
from jaxopt_mo.storage.errors import StorageError
from jaxopt_mo.storage.fingerprint import despite_side_effects, hashed

Value = TypeVar("Value")

_WITNESSES = 2


@dataclasses.dataclass(frozen=True, eq=False)
class Solver:
    """A model and how it is run; see `BlackBox`."""

    model: Model
    layout: str
    name: str | None
    workers: int
    timeout: float | None
    executor: Executor | None
    store: Path | None
    retry_failed: bool
    failures: list[Failure]
    check: Callable[[object], None] | None

    def __call__(self, x: object) -> object:
        return self.model(x)

    def __fingerprint__(self) -> object:
        return self.layout, self.model if self.name is None else self.name


class Session:
    """An open solver. `Session.open` ends every process that it started, however the block is left."""

    def __init__(
        self, solver: Solver, dispatcher: Dispatcher, store: Store | None, on_answer: Callable[[], object]
    ) -> None:
        self._solver, self._dispatcher, self._store, self._on_answer = solver, dispatcher, store, on_answer
        # What the model's hash could not read may have changed, so a few stored answers are checked.
        self._unread = () if store is None else Digest.of(solver).unread
        self._own: set[str] = set()
        self._checks_left = _WITNESSES if self._unread else 0

    @classmethod
    @contextlib.contextmanager
    def open(
        cls, solver: Solver, folder: Path | None = None, on_answer: Callable[[], object] = lambda: None
    ) -> Iterator["Session"]:
        """Open the solver's own store, or else one in `folder`, and its workers."""
        folder = solver.store or (folder and folder.absolute())
        with contextlib.ExitStack() as stack:
            store = None
            if folder is not None:
                model = stack.enter_context(despite_side_effects(lambda: {"model": hashed(solver)}))["model"]
                store = stack.enter_context(contextlib.closing(Store(folder, model)))
            check = None if isinstance(solver.model, Command) else solver.check
            dispatcher = Dispatcher(
                solver.model if check is None else Checked(solver.model, check),
                workers=solver.workers,
                timeout=solver.timeout,
                executor=solver.executor,
                runs=folder and folder / "runs",
            )
            stack.callback(dispatcher.close)
            yield cls(solver, dispatcher, store, on_answer)

    def results(
        self, x: np.ndarray, as_point: Callable[[np.ndarray], object], interpret: Callable[[Answer], Value]
    ) -> Iterator[tuple[int, Value | None]]:
        """Each row's number and `interpret(answer)`, or None if it failed, in the order in which they end."""
        rows_of: dict[str, list[int]] = {}
        for row, point in enumerate(x):
            rows_of.setdefault(str(row) if self._store is None else key_of(point), []).append(row)

        def report(key: str, value: Value | None, outcome: Outcome) -> Iterator[tuple[int, Value | None]]:
            for row in rows_of[key]:
                if outcome.reason is not None:
                    self._solver.failures.append(Failure(x[row], outcome.reason, outcome.log, outcome.folder))
                yield row, value
                self._on_answer()

        unknown = {}
        for key, rows in rows_of.items():
            if known := self._recall(key, interpret):
                if self._checks_left and key not in self._own and known[1].answer is not None:
                    self._require_same_answer(key, as_point(x[rows[0]]), known[1].answer)
                yield from report(key, *known)
            else:
                unknown[key] = as_point(x[rows[0]])
        for key, outcome in self._dispatcher.outcomes(unknown):
            yield from report(key, *self._record(key, outcome, interpret))

    def _recall(self, key: str, interpret: Callable[[Answer], Value]) -> tuple[Value | None, Outcome] | None:
        stored = self._store and self._store.get(key)
        if not stored:
            return None
        value, outcome = _judged(stored[0], interpret)
        again = outcome.reason is not None and (stored[1] or self._solver.retry_failed)
        return None if again else (value, outcome)

    def _require_same_answer(self, key: str, point: object, stored: Answer) -> None:
        ((_, outcome),) = self._dispatcher.outcomes({key: point})
        old, new = (
            np.hstack([[], *map(np.ravel, jax.tree.leaves(each))]) for each in (stored, outcome.answer)
        )
        if old.shape != new.shape or not np.allclose(old, new, rtol=1e-7, atol=0, equal_nan=True):
            raise StorageError(
                f"the stored evaluations belong to another model: at x = {key} this one answers otherwise. "
                f"Its hash cannot read its {series(self._unread)}, so give each model a name= or a folder"
            )
        self._own.add(key)
        self._checks_left -= 1

    def _record(
        self, key: str, outcome: Outcome, interpret: Callable[[Answer], Value]
    ) -> tuple[Value | None, Outcome]:
        # Stored before it is judged, which may have to compile.
        if self._store is not None:
            self._store.put(key, outcome)
            self._own.add(key)
        value, judged = _judged(outcome, interpret)
        if self._store is not None and judged.reason != outcome.reason:
            self._store.put(key, judged)
        if judged.reason is None and isinstance(self._solver.model, Command):
            self._solver.model.tidy(judged)
        return value, judged

    def give_up(self, preface: str, failures: list[Failure]) -> NoReturn:
        """Stop with the first log. The cause may lie outside the model, so a next run tries again."""
        if self._store is not None:
            self._store.mark_for_retry(key_of(failure.x) for failure in failures)
        raise SolverError(f"{preface}\n{failures[0]}")


def _judged(outcome: Outcome, interpret: Callable[[Answer], Value]) -> tuple[Value | None, Outcome]:
    """An answer that an earlier run could not use may suit this one, whose objectives differ."""
    if outcome.answer is None:
        return None, outcome
    try:
        return interpret(outcome.answer), dataclasses.replace(outcome, reason=None)
    except Exception as error:
        return None, dataclasses.replace(outcome, reason=failure_from(error).reason)

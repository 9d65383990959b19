"""A run's state on disk, and the checks before a run resumes from it."""

import contextlib
import functools
import os
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import jax
import numpy as np

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.core.stopping import Rule
from jaxopt_mo.core.turns import first_memory
from jaxopt_mo.kernels.pytree import Node, leaf_name
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.running.meshes import laid_out, least_of_all, readable
from jaxopt_mo.running.steps import step, with_rule
from jaxopt_mo.storage.archive import from_named_leaves, named_leaves, read_archive, write_archive
from jaxopt_mo.storage.errors import StorageError
from jaxopt_mo.storage.fingerprint import (
    UNREAD,
    Description,
    describe,
    describe_defaults,
    describe_problem,
    despite_side_effects,
    gives_values,
    release,
    release_dependent,
    require_same,
)
from jaxopt_mo.storage.lock import locked

FILE_NAME = "checkpoint.npz"

_LEAST_SECONDS_BETWEEN_SAVES = 1.0
_MOST_SHARE_OF_TIME = 0.05


def has_checkpoint(folder: str | os.PathLike[str]) -> bool:
    """Whether a run has been started in the folder."""
    return (Path(folder) / FILE_NAME).exists()


def stored_run(folder: str | os.PathLike[str]) -> Description:
    """The problem and the settings of the folder's checkpoint."""
    return dict(read_archive(Path(folder) / FILE_NAME, "checkpoint")[1]["run"])


def discard_checkpoint(folder: str | os.PathLike[str]) -> None:
    """Let the next run start afresh. The checkpoint is renamed, in case that was a slip; evaluations stay."""
    with locked(folder) as path, contextlib.suppress(FileNotFoundError):
        (path / FILE_NAME).replace(path / "checkpoint.previous.npz")


def _progress(state: State) -> tuple[int, int]:
    """What tells one state of a run from another."""
    return int(state.context.step), int(state.context.max_evals)


class Checkpoint:
    """The checkpoint of one run, in a folder that the run holds."""

    def __init__(self, path: Path, run: Description, read_only: bool) -> None:
        self._path, self._run, self._read_only = path, run, read_only
        self._due = 0.0
        self._saved: tuple[int, int] | None = None

    @classmethod
    @contextlib.contextmanager
    def open(
        cls, folder: Path, problem: Problem, settings: Mapping[str, object], *, read_only: bool = False
    ) -> Iterator["Checkpoint"]:
        """Lock the folder for a run. Where several processes make one run, all but one only read."""
        with contextlib.ExitStack() as stack:
            if not read_only:
                stack.enter_context(locked(folder))
                for leftover in folder.glob(f".{FILE_NAME}.*.partial"):
                    leftover.unlink()
            run = dict(stack.enter_context(despite_side_effects(lambda: describe_problem(problem))))
            for name, value in settings.items():
                run |= describe(name, value)
            yield cls(folder.absolute() / FILE_NAME, run, read_only)

    def resume(
        self,
        problem: Problem,
        algorithm: Algorithm,
        begin: Callable[[int], State],
        max_evals: int,
        rule: Rule | None,
    ) -> State:
        """The stored state with the budget `max_evals`, or `begin(max_evals)` if none is stored.

        The rule for stopping is no part of a run, and may be another each time.
        """
        if not self._path.exists():
            return with_rule(begin(max_evals), rule)
        arrays, meta = read_archive(self._path, "checkpoint")
        excused = () if meta["release"] == release() else release_dependent(problem, self._run)
        stored = describe_defaults("algorithm", algorithm) | meta["run"]
        require_same({k: v for k, v in stored.items() if k not in excused}, self._run, self._path)
        budget = meta["max_evals"]
        if max_evals < budget:
            raise StorageError(
                f"{self._path} belongs to a run with max_evals={budget}, which can be raised but not "
                f"lowered to {max_evals}"
            )
        template = jax.eval_shape(lambda: begin(budget))
        if (count := meta.get("inequalities", 0)) != template.context.inequalities:
            # An earlier release did not tell algorithms of them, and its run resumes without them.
            context = template.context.replace(inequalities=count)
            memory = jax.eval_shape(functools.partial(first_memory, algorithm), context, template.seed)
            template = template.replace(context=context, memory=memory)
        if "starts.told" not in arrays:  # release 0.1.0 left the starting points to the algorithm
            template = template.replace(starts=None)
        if "seen.used_up" not in arrays:  # and kept no record of the points that a costly model has had
            template = template.replace(seen=None)
        if "violations.least.x" not in arrays:  # and knew nothing of constraints but their violation
            template = template.replace(
                violations=None, context=template.context.replace(has_constraints=False)
            )
        try:
            state: State = from_named_leaves(template, arrays)
        except StorageError as error:
            raise StorageError(f"{self._path} does not fit this run: {error}") from error
        if state.context.step == 0:
            return with_rule(begin(max_evals), rule)
        if UNREAD in self._run or any(
            stored.get(name, self._run[name]) != self._run[name] for name in excused
        ):
            self._require_same_values(problem, algorithm, state, lambda: begin(budget))
        self._saved = _progress(state)
        state = jax.device_put(state) if state.context.mesh is None else laid_out(state)
        state = state if max_evals == budget else algorithm.extend(state, max_evals=max_evals)
        return _with_stored_progress(with_rule(state, rule), arrays)

    def save(self, state: State) -> None:
        """Store the state now, unless the file holds it already. All processes of a run take part."""
        if _progress(state) == self._saved:
            return
        started, state = time.monotonic(), readable(state)
        meta = {"release": release(), "max_evals": int(state.context.max_evals), "run": self._run}
        meta["inequalities"] = state.context.inequalities
        if not self._read_only:
            write_archive(self._path, "checkpoint", named_leaves(state), meta)
        pause = (time.monotonic() - started) / _MOST_SHARE_OF_TIME
        self._saved = _progress(state)
        self._due = time.monotonic() + max(pause, _LEAST_SECONDS_BETWEEN_SAVES)

    def save_when_due(self, state: State) -> None:
        """Store the state, unless that would slow the run down."""
        if least_of_all(state.context.mesh, time.monotonic() >= self._due)[0]:
            self.save(state)

    def discard(self) -> None:
        """Remove the file."""
        self._path.unlink(missing_ok=True)

    def _require_same_values(
        self, problem: Problem, algorithm: Algorithm, state: State, begin: Callable[[], State]
    ) -> None:
        """Where hashes cannot tell, as when another release traced the function, compare stored values."""
        rows = np.flatnonzero(state.feasible)
        if problem.stochastic or len(rows) == 0:
            is_same = _begins_alike(problem, algorithm, state, begin())
        else:
            x, f = np.asarray(state.x)[rows], np.asarray(state.f)[rows]
            is_same = gives_values(problem, x, f, state.history_ideal)
        if not is_same:
            raise StorageError(
                f"{self._path} belongs to another run: its function or data has changed, and "
                "gives other values at the stored points. Restore what changed, or choose another folder"
            )


def _begins_alike(problem: Problem, algorithm: Algorithm, stored: State, state: State) -> bool:
    """Without values that can be had again, repeat the run to its first record. Its keys are the same."""
    evals = np.asarray(stored.history_evals)
    slot = np.where(evals > 0, evals, np.inf).argmin()
    while not state.done and state.context.step < stored.context.step and state.evals < max(evals[slot], 1):
        state = step(problem, algorithm, state)
    rounding = np.sqrt(np.finfo(state.ideal.dtype).eps)
    return int(state.evals) == int(evals[slot]) and np.allclose(
        state.ideal, stored.history_ideal[slot], rounding, 0
    )


def _with_stored_progress(state: State, arrays: Mapping[str, np.ndarray]) -> State:
    """A stall that had begun keeps counting. Clocks and functions of the state are read anew."""
    if state.stopping is None:
        return state

    def stored(path: jax.tree_util.KeyPath, memory: object) -> object:
        prefix = f"stopping.memories.{leaf_name(path)}."
        own = {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}
        return jax.device_put(from_named_leaves(memory, own)) if own and isinstance(memory, Node) else memory

    memories = jax.tree.map_with_path(
        stored, state.stopping.memories, is_leaf=lambda node: isinstance(node, Node)
    )
    return state.replace(stopping=state.stopping.replace(memories=memories))

"""The one loop that runs every algorithm."""

import contextlib
import os
import sys
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.problems.problem import Problem, precision_for
from jaxopt_mo.result import Result, summarise
from jaxopt_mo.running.interruption import InterruptedBatch, Interrupts
from jaxopt_mo.running.memory import bytes_of, bytes_of_program, require_memory
from jaxopt_mo.running.pacing import paced
from jaxopt_mo.storage.checkpoint import Checkpoint, has_checkpoint

_CHUNK_SECONDS = 0.2
_LARGE_STATE_BYTES = 2**21
_MAPPED_BYTES_A_CHUNK = 6_000_000


def step(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Ask for one batch, evaluate it and tell the result."""
    x, state = algorithm.ask(state)
    return algorithm.tell(state, x, algorithm.evaluate_batch(problem, x, state))


@jax.jit
def advance(problem: Problem, algorithm: Algorithm, state: State, until_step: Any, until_spent: Any) -> State:
    """Step until the run is done or has passed either mark. Where it pauses does not change the result."""

    def unfinished(state: State) -> Array:
        return ~state.done & (state.context.step < until_step) & (state.context.spent < until_spent)

    return lax.while_loop(unfinished, lambda state: step(problem, algorithm, state), state)


_advance_in_place = jax.jit(advance.__wrapped__, donate_argnums=2)  # type: ignore[attr-defined]


def run(
    problem: Problem,
    algorithm: Algorithm,
    key: Array,
    *,
    max_evals: int,
    target: Any = None,
    start: Any = None,
    mesh: Mesh | None = None,
) -> State:
    """Run to the end as a pure function, for use under `jit`, `vmap`, `scan` and sharding.

    Returns the final state: `state.x` (N, n), `state.f` (N, m), `state.feasible` (N,) and `state.evals`.
    The other arguments are those of `minimize`.
    """
    problem = _checked(problem, algorithm, mesh)
    if not problem.traceable:
        raise TypeError(f"a {type(problem).__name__} runs outside JAX and cannot be compiled; use minimize")
    state = algorithm.init(problem, key, max_evals=max_evals, target=target, start=start)
    return advance(problem, algorithm, state, _never(state), _never(state))


def minimize(
    problem: Problem,
    algorithm: Algorithm,
    *,
    max_evals: int,
    seed: int = 0,
    target: Any = None,
    start: Any = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    mesh: Mesh | None = None,
) -> Result:
    """Run an algorithm and return the feasible, non-dominated points. Ctrl-C returns the result so far.

    A run that cannot fit in the device's memory is refused before it starts.

    Args:
        max_evals: the budget; the model is never evaluated more often.
        seed: gives the same run as `run` with `jax.random.key(seed)`.
        target: stop once a feasible point is this good in every objective; a number or (m,).
        start: points (k, n) to begin from, or an earlier result.
        progress: whether to show a bar; by default only on a terminal.
        checkpoint: a folder that keeps the run. The same call goes on from it, to the result of an unbroken
            run, and a larger `max_evals` continues a finished one.
        mesh: devices to divide each batch over; see `Problem.shard`.
    """
    problem = _checked(problem, algorithm, mesh)
    with precision_for(problem), contextlib.ExitStack() as stack:
        interrupts, key = stack.enter_context(Interrupts()), jax.random.key(seed)

        def begin(budget: int) -> State:
            # A model outside JAX is no part of any program, so another one compiles nothing.
            seen = problem if problem.traceable else problem.replace(fn=None, constraints=None, score=None)
            return algorithm.init(seen, key, max_evals=budget, target=target, start=start)

        resumes = checkpoint is not None and has_checkpoint(checkpoint)
        _require_memory(problem, algorithm, jax.eval_shape(lambda: begin(max_evals)), resumes)
        max_evals, folder, keeper = int(max_evals), None, None
        if checkpoint is None:
            state = begin(max_evals)
        else:
            folder = Path(checkpoint)
            settings = {
                "algorithm": algorithm,
                "seed": seed,
                "target": None if target is None else np.ravel(target).astype(float),
                "start": None if start is None else problem.space.flatten(start),
            }
            follows = _spans_processes(problem) and jax.process_index() > 0
            keeper = stack.enter_context(Checkpoint.open(folder, problem, settings, read_only=follows))
            _agreed(problem, 1, False)  # waits for the writer, which may still be storing an earlier call
            state = keeper.resume(problem, algorithm, begin, max_evals)
            keeper.save(state)
        bar = stack.enter_context(_progress_bar(progress, max_evals, int(state.context.spent)))
        loop = _Loop(algorithm, _placed(state, problem.mesh), bar, keeper)
        del state  # or the first state would stay in memory to the end
        return loop.run(problem, folder, interrupts)


class _Loop:
    """A run with pauses, in which it shows its progress, is stored and can be stopped."""

    def __init__(self, algorithm: Algorithm, state: State, bar: Any, checkpoint: Checkpoint | None) -> None:
        self._algorithm, self._state, self._bar, self._checkpoint = algorithm, state, bar, checkpoint
        self._with_part_of_batch: State | None = None

    def run(self, problem: Problem, folder: Path | None, interrupts: Interrupts) -> Result:
        with contextlib.suppress(KeyboardInterrupt):
            if problem.traceable:
                self._run_compiled(problem, interrupts)
            else:
                self._run_on_host(problem, folder, interrupts)
        interrupts.at_once = False
        if self._checkpoint is not None:
            self._checkpoint.save(self._state)
        shown = self._with_part_of_batch or self._state
        return summarise(self._algorithm, shown, interrupted=not _is_done(self._state))

    def _run_compiled(self, problem: Problem, interrupts: Interrupts) -> None:
        steps, never, program = 1, _never(self._state), _chunk_program(problem, self._state)
        seconds = _CHUNK_SECONDS
        if program is not advance:
            # Each chunk maps its working memory anew, so a larger state gets longer ones.
            seconds *= max(1, bytes_of(self._state) / _MAPPED_BYTES_A_CHUNK)
            # The context may share arrays with the user's problem, and those must not be used up.
            self._state = self._state.replace(context=jax.tree.map(jax.numpy.copy, self._state.context))
        while not _is_done(self._state):
            steps, stopping = _agreed(problem, steps, interrupts.pressed)
            if stopping:
                return
            until, started = min(int(self._state.context.step) + steps, never), time.perf_counter()
            state = program(problem, self._algorithm, self._state, until, never)
            if program is not advance:
                self._state = state  # before waiting, as a second Ctrl-C would find the old one gone
            jax.block_until_ready(state)
            steps = paced(steps, started, seconds, never)
            self._pause_at(state)

    def _run_on_host(self, black_box: Any, folder: Path | None, interrupts: Interrupts) -> None:
        algorithm, state = self._algorithm, self._state
        interrupts.at_once = True  # a batch may take hours
        with black_box._running(folder, lambda: self._bar is None or self._bar.update()) as problem:
            while not (_is_done(state) or interrupts.pressed):
                x, state = algorithm.ask(state)
                try:
                    state = algorithm.tell(state, x, algorithm.evaluate_batch(problem, x, state))
                except InterruptedBatch as cut:
                    # For the result only: a resumed run must tell the whole batch.
                    state = state.replace(valid=cut.evaluation.solved)
                    self._with_part_of_batch = algorithm.tell(state, x, cut.evaluation)
                    return
                if not 0 < int(state.evals) == int(state.failed):
                    self._pause_at(state)
                # One failed point, such as MOGPS's first, proves little.
                elif int(state.evals) > 1 or _is_done(state):
                    if self._checkpoint is not None:
                        self._checkpoint.discard()  # it holds nothing, and would refuse the repaired model
                    problem._give_up()

    def _pause_at(self, state: State) -> None:
        self._state = state
        if self._bar is not None:
            self._bar.update(int(state.context.spent) - self._bar.n)
        if self._checkpoint is not None:
            self._checkpoint.save_when_due(state)


_is_done = jax.jit(lambda state: state.done)


def _chunk_program(problem: Problem, state: State) -> Any:
    """A large state is updated in place, where a copy for each chunk would double its memory."""
    return _advance_in_place if problem.mesh is None and bytes_of(state) > _LARGE_STATE_BYTES else advance


def _never(state: State) -> int:
    return int(np.iinfo(state.evals.dtype).max)


def _checked(problem: Any, algorithm: Any, mesh: Mesh | None) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a Problem, not {type(problem).__name__}")
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"expected an algorithm such as NSGA2(), not {algorithm!r}")
    return problem if mesh is None else problem.shard(mesh)


def _placed(state: State, mesh: Mesh | None) -> State:
    """The state where `advance` will leave it, so that the second chunk is not compiled anew."""
    if mesh is None:
        return state
    placed: State = jax.jit(_unchanged, out_shardings=NamedSharding(mesh, PartitionSpec()))(state)
    return placed


def _unchanged(state: State) -> State:
    return state


def _spans_processes(problem: Problem) -> bool:
    return problem.mesh is not None and problem.mesh.is_multi_process


def _agreed(problem: Problem, steps: int, stop: bool) -> tuple[int, bool]:
    """Processes that share a mesh must pause and stop at the same steps, whatever their clocks say."""
    if not _spans_processes(problem):
        return steps, stop
    from jax.experimental.multihost_utils import process_allgather

    wishes = process_allgather(np.array([steps, stop]))
    return int(wishes[:, 0].min()), bool(wishes[:, 1].any())


def _require_memory(problem: Problem, algorithm: Algorithm, shapes: State, resumes: bool) -> None:
    """The state comes first, as a size beyond all reason cannot even be compiled."""
    advice = "use a smaller population"
    if shapes.context.capacity:
        advice = (
            f"{type(algorithm).__name__} reserves a row for each evaluation, so lower max_evals or its sizes"
        )
    require_memory(2 * bytes_of(shapes), advice)
    if problem.traceable and problem.mesh is None and not resumes:  # a finished run need not be compiled
        program = _chunk_program(problem, shapes).trace(problem, algorithm, shapes, 0, 0)
        require_memory(
            bytes_of_program(program), f"{advice}, or evaluate fewer points at once: Problem(chunk=...)"
        )


def _progress_bar(progress: bool | None, total: int, spent: int) -> contextlib.AbstractContextManager[Any]:
    on_terminal = hasattr(sys.stderr, "isatty") and sys.stderr.isatty()
    if not (on_terminal if progress is None else progress):
        return contextlib.nullcontext()
    from tqdm import tqdm

    return tqdm(total=total, initial=spent, unit=" evals", leave=False)

"""`run` and `minimize`: the one loop, as a pure function and with pauses."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.asked import Asked
from jaxopt_mo.core.state import State
from jaxopt_mo.core.stopping import StopRule, as_rule
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.snapshot import warn_of_stale_functions
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.result import Result
from jaxopt_mo.running.checkpoint import Checkpoint, has_checkpoint
from jaxopt_mo.running.chunks import Chunks, chunks_for, is_large
from jaxopt_mo.running.host import HostProblem
from jaxopt_mo.running.loop import Loop
from jaxopt_mo.running.memory import bytes_of, require_memory
from jaxopt_mo.running.meshes import least_of_all, on_its_own_mesh, spans_processes
from jaxopt_mo.running.status import stages_shown
from jaxopt_mo.running.steps import advance, begin, clockless, never, with_rule
from jaxopt_mo.running.watching import Callback, Watcher, progress_bar


def run(
    problem: Problem,
    algorithm: Algorithm,
    key: Array,
    *,
    max_evals: int,
    target: ArrayLike | None = None,
    start: object = None,
    mesh: Mesh | None = None,
    stop: StopRule | None = None,
) -> State:
    """Run to the end as a pure function, for use under `jit`, `vmap`, `scan` and sharding.

    Returns the final state: `state.x` (N, n), `state.f` (N, m), `state.feasible` (N,) and `state.evals`.
    The other arguments are those of `minimize`, but `stop` cannot use a clock.
    """
    problem, rule = _checked(problem, algorithm, mesh), clockless(stop, "run")
    if not problem.traceable:
        raise TypeError(f"a {type(problem).__name__} runs outside JAX and cannot be compiled; use minimize")
    with on_its_own_mesh(algorithm, problem.mesh, (problem, key, start)) as (problem, key, start):
        state = with_rule(begin(problem, algorithm, key, max_evals, target, start), rule)
        state = advance(problem, algorithm, state, never(state), never(state))
        # As `init` gives it, so that a loop written by hand can go on from here.
        context = state.context.replace(constrained=True)
        asked = Asked.nothing(len(state.valid), context.space.lower, context.mesh).mended_by(problem)
        return state.replace(context=context, asked=asked)


def minimize(
    problem: Problem,
    algorithm: Algorithm | None = None,
    *,
    max_evals: int,
    seed: int = 0,
    target: ArrayLike | None = None,
    start: object = None,
    progress: bool | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    mesh: Mesh | None = None,
    stop: StopRule | None = None,
    callback: Callback | None = None,
    callback_every: int | None = None,
) -> Result:
    """Run an algorithm and return the feasible, non-dominated points. Ctrl-C returns the result so far.

    A run that cannot fit in the device's memory is refused before it starts.

    Args:
        algorithm: by default that of `choose_algorithm`, which `result.algorithm` names.
        max_evals: the budget; the model is never evaluated more often.
        seed: gives the same run as `run` with `jax.random.key(seed)`.
        target: stop once a feasible point is this good in every objective; a number or (m,).
        start: points (k, n) to begin from, or an earlier result. All are evaluated, budget allowing.
        progress: whether to show what is going on; by default only on a terminal.
        checkpoint: a folder that keeps the run. The same call goes on from it, to the result of an unbroken
            run, and a larger `max_evals` continues a finished one.
        mesh: devices to divide each batch over, or the populations of `Islands`; see `Problem.shard`.
        stop: a rule of `jaxopt_mo.stop`, or a function of the state, that may end the run early.
        callback: gets the result so far, and at the end the final one. Returning True ends the run.
        callback_every: the evaluations between its calls; by default it is called after every batch.
    """
    folder = None if checkpoint is None else Path(checkpoint)
    if algorithm is None:
        from jaxopt_mo.algorithms.choice import begun_with, choose_algorithm  # which loads many algorithms

        # A continued run keeps the choice that it began with.
        algorithm = begun_with(folder) or choose_algorithm(problem, max_evals=max_evals)
    loop = Loop(algorithm, Watcher(callback, callback_every))
    problem, rule = _checked(problem, algorithm, mesh), None if stop is None else as_rule(stop)
    with precision_for(problem), loop.interrupts.noted(), contextlib.ExitStack() as stack:
        problem, start = stack.enter_context(on_its_own_mesh(algorithm, problem.mesh, (problem, start)))
        stack.enter_context(stages_shown(progress))

        def first(budget: int) -> State:
            return begin(problem, algorithm, jax.random.key(seed), budget, target, start)

        with stage("Compiling"):
            resumes = folder is not None and has_checkpoint(folder)
            state, chunks = _made_ready(
                problem, algorithm, lambda: with_rule(first(max_evals), rule), resumes
            )
        max_evals, keeper, opened = int(max_evals), None, problem
        if folder is not None:
            settings = {
                "algorithm": algorithm,
                "seed": seed,
                "target": None if target is None else np.ravel(target).astype(float),
                "start": None if start is None else problem.space.flatten(start),
            }
            follows = spans_processes(problem.mesh) and jax.process_index() > 0
            keeper = stack.enter_context(Checkpoint.open(folder, problem, settings, read_only=follows))
            least_of_all(problem.mesh, 0)  # waits for the writer, which may still be storing an earlier call
        if isinstance(problem, HostProblem):
            opened = stack.enter_context(problem.opened(folder, loop.on_answer))
        if folder is not None and keeper is not None:
            if state is None or has_checkpoint(folder):  # which may have come since the first look
                state, chunks = keeper.resume(opened, algorithm, first, max_evals, rule), None
            keeper.save(state)
        assert state is not None
        bar = stack.enter_context(progress_bar(progress, max_evals, int(state.context.spent)))
        loop.begin_at(opened, state, keeper, bar, chunks)
        del state
        return loop.run()


def _checked(problem: Problem, algorithm: Algorithm, mesh: Mesh | None) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"expected a Problem, not {type(problem).__name__}")
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"expected an algorithm such as NSGA2(), not {algorithm!r}")
    warn_of_stale_functions(problem)
    warn_of_stale_functions(algorithm)
    return problem if mesh is None else problem.shard(mesh)


def _made_ready(
    problem: Problem, algorithm: Algorithm, first: Callable[[], State], resumes: bool
) -> tuple[State | None, Chunks | None]:
    """The first state and the compiled steps of a new run. One that cannot fit in memory is refused."""
    shapes, advice = jax.eval_shape(first), "use a smaller population"
    if shapes.context.capacity:
        advice = (
            f"{type(algorithm).__name__} reserves a row for each evaluation, so lower max_evals or its sizes"
        )
    devices = 1 if shapes.context.mesh is None else shapes.context.mesh.size
    # The state comes first, as a size beyond all reason cannot even be compiled.
    require_memory(2 * bytes_of(shapes) // devices, advice)
    if resumes or not problem.traceable:
        return None if resumes else first(), None
    chunks = chunks_for(problem, algorithm, shapes)
    state = None if is_large(shapes) else first()  # while the steps are being compiled
    needed = max((program.size() for program in chunks.programs), default=0)
    require_memory(needed, f"{advice}, or evaluate fewer points at once: Problem(chunk=...)")
    return state or first(), chunks

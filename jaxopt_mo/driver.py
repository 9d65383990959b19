"""`run` and `minimize`: the one loop, as a pure function and with pauses."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path

import jax
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jaxopt_mo.core.algorithm import Algorithm, require_algorithm
from jaxopt_mo.core.asked import Asked
from jaxopt_mo.core.state import State
from jaxopt_mo.core.stopping import StopRule, as_rule
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.problem import Problem, require_problem
from jaxopt_mo.problems.snapshot import warn_of_stale_functions
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.result import Result
from jaxopt_mo.running.checkpoint import Checkpoint, has_checkpoint
from jaxopt_mo.running.clock import Clock, clockless
from jaxopt_mo.running.host import HostProblem
from jaxopt_mo.running.interruption import Interrupts
from jaxopt_mo.running.loop import Loop
from jaxopt_mo.running.memory import bytes_of, require_memory
from jaxopt_mo.running.meshes import least_of_all, on_its_own_mesh, spans_processes
from jaxopt_mo.running.segments import Segment, is_large, segment_for
from jaxopt_mo.running.status import stages_shown
from jaxopt_mo.running.steps import advance, begin, never, with_rule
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
    """Run an algorithm to its end as a pure function, which works under `jit`, `vmap`, `scan` and sharding.

    Use it to put an optimisation inside a compiled program. It takes the same steps as `minimize`, but never
    pauses, so it has no progress bar, checkpoint or callback, and it cannot run a `BlackBox`.

    Args:
        problem: What to minimise.
        algorithm: The algorithm with its settings, such as `NSGA2(pop_size=100)`.
        key: The random key, from `jax.random.key`. It decides the whole run.
        max_evals: The budget, which is the most points that the run may evaluate.
        target: End the run once a feasible point is at least this good in every objective. A number, or one
            value for each objective (m,).
        start: Points to begin from, as an array (k, n), in the structure of the bounds, or as an earlier
            `Result`. All of them are evaluated, if the budget allows.
        mesh: Devices over which to divide each batch of points, or the populations of `Islands`. See
            `Problem.shard`.
        stop: A rule of `mo.stop`, or a function of the state, that may end the run early. `stop.Time` is
            refused, because compiled code cannot read a clock.

    Returns:
        The final state. `state.x` (N, n) and `state.f` (N, m) are the algorithm's whole population, dominated
            points included, and `state.feasible` (N,) marks the rows that are valid solutions.

    Example:
        ```python
        import jaxopt_mo as mo
        import jax

        problem = mo.problems.get("zdt1", n_var=3)
        state = mo.run(problem, mo.NSGA2(pop_size=20), jax.random.key(0), max_evals=400)
        print(state.f.shape, state.evals)
        ```
    """
    problem, rule = _checked(problem, algorithm, mesh), clockless(stop, "run")
    if not problem.traceable:
        raise TypeError(f"a {type(problem).__name__} runs outside JAX and cannot be compiled; use minimize")
    with on_its_own_mesh(algorithm, problem.mesh, (problem, key, start)) as (problem, key, start):
        state = with_rule(begin(problem, algorithm, key, max_evals, target, start), rule)
        state = advance(problem, algorithm, state, never(state), never(state))
        # As `init` gives it, so that a loop written by hand can continue from here.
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
    """Run an algorithm on a problem, and return the feasible, non-dominated points that it finds.

    A point is non-dominated if no other is as good in every objective and better in one. The run is compiled,
    and proceeds in segments of steps with pauses between them for the progress bar, the callback and the
    checkpoint. The pauses do not change the result. Ctrl-C ends the run and returns the result so far.

    Args:
        problem: What to minimise, as a `Problem` or a `BlackBox`.
        algorithm: The algorithm with its settings. By default `choose_algorithm` picks one, and
            `result.algorithm` names it.
        max_evals: The budget, which is the most points that the run may evaluate.
        seed: Decides the random numbers. The run is the same as that of `run` with `jax.random.key(seed)`.
        target: End the run once a feasible point is at least this good in every objective. A number, or one
            value for each objective (m,).
        start: Points to begin from, as an array (k, n), in the structure of the bounds, or as an earlier
            `Result`. All of them are evaluated, if the budget allows.
        progress: Whether to show a progress bar. By default it is shown only on a terminal.
        checkpoint: A folder in which the run is saved as it proceeds. Repeating the call resumes from there,
            and gives the result of a run that was never interrupted. A larger `max_evals` extends a finished
            run.
        mesh: Devices over which to divide each batch of points, or the populations of `Islands`. See
            `Problem.shard`.
        stop: A rule of `mo.stop`, or a function of the state, that may end the run before the budget is used.
        callback: A function that is called with the `Result` so far, and at the end with the final one. If it
            returns True, the run ends.
        callback_every: The number of evaluations between calls of `callback`. By default it is called after
            every batch of points.

    Returns:
        The best points with their objectives, the number of evaluations, and the reason why the run ended.

    Raises:
        ValueError: If the algorithm cannot solve this kind of problem, or the run cannot fit in the device's
            memory. Both are found before the first evaluation.
        StorageError: If `checkpoint` holds a run of another problem or with other settings.
        SolverError: If the first evaluations of a `BlackBox` all fail.

    Example:
        ```python
        import jaxopt_mo as mo

        problem = mo.problems.get("zdt1", n_var=3)
        result = mo.minimize(problem, mo.NSGA2(pop_size=20), max_evals=400, seed=0)
        print(result.status, result.f[result.knee])
        ```
    """
    folder = None if checkpoint is None else Path(checkpoint)
    if algorithm is None:
        from jaxopt_mo.algorithms.choice import begun_with, choose_algorithm  # which loads many algorithms

        # A continued run keeps the choice that it began with.
        algorithm = begun_with(folder) or choose_algorithm(problem, max_evals=max_evals)
    rule = None if stop is None else as_rule(stop)
    clock, watcher, interrupts = Clock(rule), Watcher(callback, callback_every), Interrupts()
    problem = _checked(problem, algorithm, mesh)
    with precision_for(problem), interrupts.noted(), contextlib.ExitStack() as stack:
        problem, start = stack.enter_context(on_its_own_mesh(algorithm, problem.mesh, (problem, start)))
        stack.enter_context(stages_shown(progress))

        def first(budget: int) -> State:
            return begin(problem, algorithm, jax.random.key(seed), budget, target, start)

        with stage("Compiling"):
            resumes = folder is not None and has_checkpoint(folder)
            state, segment = _made_ready(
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
        loop: Loop | None = None  # answers may come before it exists, while a checkpoint is being verified
        if isinstance(problem, HostProblem):
            opened = stack.enter_context(
                problem.opened(folder, lambda: None if loop is None else loop.on_answer())
            )
        if folder is not None and keeper is not None:
            if state is None or has_checkpoint(folder):  # which may have come since the first look
                state, segment = keeper.resume(opened, algorithm, first, max_evals, rule), None
            keeper.save(state)
        assert state is not None
        loop = Loop(
            opened,
            algorithm,
            state,
            segment=segment,
            checkpoint=keeper,
            watcher=watcher,
            show=stack.enter_context(progress_bar(progress, max_evals, int(state.context.spent))),
            clock=clock,
            interrupts=interrupts,
        )
        del state  # or the first state would stay in memory to the end
        try:
            return loop.run()
        finally:
            loop = None  # it and a black box's session hold each other, and would keep the state alive


def _checked(problem: Problem, algorithm: Algorithm, mesh: Mesh | None) -> Problem:
    require_problem(problem)
    require_algorithm(algorithm)
    warn_of_stale_functions(problem)
    warn_of_stale_functions(algorithm)
    return problem if mesh is None else problem.shard(mesh)


def _made_ready(
    problem: Problem, algorithm: Algorithm, first: Callable[[], State], resumes: bool
) -> tuple[State | None, Segment | None]:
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
    segment = segment_for(problem, algorithm, shapes)
    state = None if is_large(shapes) else first()  # while the steps are being compiled
    needed = max((program.size() for program in segment.programs), default=0)
    require_memory(needed, f"{advice}, or evaluate fewer points at once: Problem(chunk=...)")
    return state or first(), segment

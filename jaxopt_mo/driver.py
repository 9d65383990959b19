"""The one loop that runs every algorithm."""

import time
from typing import Any

import jax
import numpy as np
from jax import Array, lax

from jaxopt_mo.algorithms.base import Algorithm
from jaxopt_mo.algorithms.state import State
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.result import Result, summarise

_CHUNK_SECONDS = 0.2


def step(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Ask for one batch, evaluate it and tell the result."""
    x, state = algorithm.ask(state)
    return algorithm.tell(state, x, algorithm._evaluate(problem, x, state))


@jax.jit
def advance(problem: Problem, algorithm: Algorithm, state: State, until_step: Any, until_spent: Any) -> State:
    """Step until the run is done or has passed either mark. Where it pauses does not change the result."""

    def unfinished(state: State) -> Array:
        return ~state.done & (state.context.step < until_step) & (state.context.spent < until_spent)

    return lax.while_loop(unfinished, lambda state: step(problem, algorithm, state), state)


def run(
    problem: Problem,
    algorithm: Algorithm,
    key: Array,
    *,
    max_evals: int,
    target: Any = None,
    start: Any = None,
) -> State:
    """Run to the end as a pure function, for use under `jit`, `vmap`, `scan` and sharding.

    Returns the final state: `state.x` (N, n), `state.f` (N, m), `state.feasible` (N,) and `state.evals`.
    The other arguments are those of `minimize`.
    """
    _check_algorithm(algorithm)
    state = algorithm.init(problem, key, max_evals=max_evals, target=target, start=start)
    if not problem.traceable:
        raise TypeError(f"a {type(problem).__name__} runs outside JAX and cannot be compiled; use minimize")
    never = int(np.iinfo(state.evals.dtype).max)
    return advance(problem, algorithm, state, never, never)


def minimize(
    problem: Problem,
    algorithm: Algorithm,
    *,
    max_evals: int,
    seed: int = 0,
    target: Any = None,
    start: Any = None,
    progress: bool | None = None,
) -> Result:
    """Run an algorithm and return the feasible, non-dominated points. Ctrl-C returns the result so far.

    Args:
        max_evals: the budget; the model is never evaluated more often.
        seed: gives the same run as `run` with `jax.random.key(seed)`.
        target: stop once a feasible point is this good in every objective; a number or (m,).
        start: points (k, n) to begin from, or an earlier result.
        progress: whether to show a bar; by default only on a terminal.
    """
    from tqdm import tqdm

    _check_algorithm(algorithm)
    with jax.enable_x64(getattr(problem, "float64", False) or jax.config.jax_enable_x64):
        state = algorithm.init(problem, jax.random.key(seed), max_evals=max_evals, target=target, start=start)
        steps, interrupted = 1, False
        hidden = None if progress is None else not progress
        with tqdm(total=max_evals, unit=" evals", disable=hidden, leave=False) as bar:
            try:
                while not _is_done(state):
                    started = time.perf_counter()
                    state = jax.block_until_ready(_run_chunk(problem, algorithm, state, steps))
                    steps = max(1, int(steps * min(8, _CHUNK_SECONDS / (time.perf_counter() - started))))
                    bar.update(int(state.context.spent) - bar.n)
            except KeyboardInterrupt:
                interrupted = True
        return summarise(algorithm, state, interrupted=interrupted)


def _run_chunk(problem: Problem, algorithm: Algorithm, state: State, steps: int) -> State:
    if not problem.traceable:
        return step(problem, algorithm, state)
    never = int(np.iinfo(state.evals.dtype).max)
    return advance(problem, algorithm, state, min(int(state.context.step) + steps, never), never)


_is_done = jax.jit(lambda state: state.done)


def _check_algorithm(algorithm: Any) -> None:
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"expected an algorithm such as NSGA2(), not {algorithm!r}")

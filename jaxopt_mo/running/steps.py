"""The one compiled loop, which `run`, `minimize` and sweeps all take their steps with."""

import jax
import numpy as np
from jax import Array, lax

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.starts import Phase
from jaxopt_mo.core.state import State
from jaxopt_mo.core.stopping import Rule, Stopping
from jaxopt_mo.core.turns import mended
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.running.host import HostProblem
from jaxopt_mo.running.meshes import laid_out


def begin(
    problem: Problem,
    algorithm: Algorithm,
    key: Array,
    max_evals: int,
    target: ArrayLike | None = None,
    start: object = None,
) -> State:
    """The first state, without the checks and the ranking of violations that only loops by hand need."""
    constrained = not problem.traceable or any(problem.constraint_counts)
    # A model outside JAX is no part of any program, so another one compiles nothing.
    seen = problem.without_model() if isinstance(problem, HostProblem) else problem
    state = algorithm.init(seen, key, max_evals=max_evals, target=target, start=start)
    return laid_out(state.replace(asked=None, context=state.context.replace(constrained=constrained)))


@jax.jit
def watched_by(rule: Rule, state: State) -> Stopping:
    """What a state needs for the rule to end it."""
    return Stopping.begin(rule, state)


def with_rule(state: State, rule: Rule | None) -> State:
    """The state of a run that the rule, if there is one, may end."""
    return state if rule is None else state.replace(stopping=watched_by(rule, state))


def step(problem: Problem, algorithm: Algorithm, state: State) -> State:
    """Ask for one batch, evaluate it and tell the result."""
    x, state = mended(algorithm, problem, *algorithm.ask(state))
    return algorithm.tell(state, x, algorithm.evaluate_batch(problem, x, state))


def take_steps(
    problem: Problem, algorithm: Algorithm, state: State, until_step: int | Array, until_spent: int | Array
) -> State:
    """Step until the run is done or has passed either mark. Where it pauses does not change the result."""

    def unfinished(state: State) -> Array:
        going = ~state.done & (state.context.step < until_step) & (state.context.spent < until_spent)
        return going & state.starts.waiting if state.starts and state.starts.phase == "starts" else going

    def steps(state: State) -> State:
        return lax.while_loop(unfinished, lambda state: step(problem, algorithm, state), state)

    if state.starts is None or state.starts.phase == "joint":
        return laid_out(steps(state))
    return laid_out(_in_phase(steps(_in_phase(steps(_in_phase(state, "starts")), "search")), "apart"))


take_steps.__name__ = "advance"  # as profiles and logs show it
advance = jax.jit(take_steps)


def never(state: State) -> int:
    """A mark that no run passes."""
    return int(np.iinfo(state.evals.dtype).max)


def _in_phase(state: State, phase: Phase) -> State:
    return state.replace(starts=state.starts and state.starts.replace(phase=phase))

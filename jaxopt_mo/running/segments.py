"""The programs that run a segment: the steps that `minimize` takes between two pauses."""

from collections.abc import Callable

import jax
from jax import Array

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.core.turns import mended
from jaxopt_mo.problems.evaluation import Evaluation
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.running.memory import bytes_of
from jaxopt_mo.running.programs import Program, is_one_off
from jaxopt_mo.running.steps import take_steps

_LARGE_STATE_BYTES = 2**21


class Whole:
    """One compiled loop. A large state is updated in place, where a copy would double its memory."""

    def __init__(self, problem: Problem, algorithm: Algorithm, state: State) -> None:
        is_replicated = problem.mesh is not None and state.context.mesh is None
        self.in_place = is_large(state) and not is_replicated
        donated = 2 if self.in_place else ()
        self._call: Callable[..., State] = jax.jit(take_steps, donate_argnums=donated)
        self.programs = list[Program]()
        if problem.mesh is None:  # else the program depends on how the state lies
            self.programs = [Program(take_steps, problem, algorithm, state, 0, 0, donated=donated)]
            self._call = self.programs[0]

    def __call__(self, problem: Problem, algorithm: Algorithm, state: State, until: int, mark: int) -> State:
        return self._call(problem, algorithm, state, until, mark)


class InParts:
    """The same steps by three programs, which are compiled at the same time.

    Another model of as many variables shares two of them. A step takes about a millisecond longer.
    """

    in_place = True

    def __init__(self, problem: Problem, algorithm: Algorithm, state: State) -> None:
        x = jax.ShapeDtypeStruct((len(state.valid), problem.n_var), state.sign.dtype)
        # The model takes the longest to compile, so it comes first.
        evaluating = Program(evaluate, problem, algorithm, x, state)
        self.programs = [
            evaluating,
            Program(tell, algorithm, state, x, evaluating.shapes[2], donated=1),
            Program(ask, algorithm, state, donated=1),
        ]

    def __call__(self, problem: Problem, algorithm: Algorithm, state: State, until: int, mark: int) -> State:
        evaluating, telling, asking = self.programs
        problem, algorithm = jax.device_put((problem, algorithm))
        while True:
            x, state = asking(algorithm, state)
            x, valid, evaluation = evaluating(problem, algorithm, x, state)
            state, done = telling(algorithm, state.replace(valid=valid), x, evaluation)
            if done or int(state.context.step) >= until or int(state.context.spent) >= mark:
                return state


Segment = Whole | InParts


def segment_for(problem: Problem, algorithm: Algorithm, state: State) -> Segment:
    """Begin to compile for a state or its shapes. A costly model that is run once goes in parts."""
    in_parts = is_one_off() and problem.chunk is not None and problem.mesh is None
    return (InParts if in_parts else Whole)(problem, algorithm, state)


def is_large(state: State) -> bool:
    """Whether a second copy of the state would matter."""
    return bytes_of(state) > _LARGE_STATE_BYTES


def ask(algorithm: Algorithm, state: State) -> tuple[Array, State]:
    """The first part of a step."""
    return algorithm.ask(state)


def evaluate(
    problem: Problem, algorithm: Algorithm, x: Array, state: State
) -> tuple[Array, Array, Evaluation]:
    """The second part: the mended points, which of them count, and their evaluation."""
    x, state = mended(algorithm, problem, x, state)
    return x, state.valid, algorithm.evaluate_batch(problem, x, state)


def tell(algorithm: Algorithm, state: State, x: Array, evaluation: Evaluation) -> tuple[State, Array]:
    """The third part, and whether the run is done."""
    state = algorithm.tell(state, x, evaluation)
    return state, state.done

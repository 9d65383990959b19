"""The small, awkward problem on which an algorithm is tried, and its runs."""

from typing import NamedTuple

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import State
from jaxopt_mo.kernels.typing import Key
from jaxopt_mo.problems.batching import calls_the_host
from jaxopt_mo.problems.evaluation import Measured
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.running.programs import sooner_options

LOWER, UPPER = np.array([-1.0, 2.0, -3.0, 0.5]), np.array([3.0, 5.0, -1.0, 0.5])
AIMS = np.array([[0.3, 3.1, -2.2, 0.5], [0.9, 3.6, -1.7, 0.5]])
FAILS_ABOVE, PLANE = 1.7, 2.5
BUDGET, STEPS = 403, 410


def trial_problem(n_obj: int, dtype: DTypeLike) -> Problem:
    """The distance to each aim, below a plane. One variable is fixed, and a third of the box fails."""
    measured = Measured(np.zeros(4 * n_obj, dtype), objective=np.arange(n_obj, dtype=np.int32).repeat(4))
    box, aims = (LOWER.astype(dtype), UPPER.astype(dtype)), AIMS[:n_obj].astype(dtype)
    return Problem(_distances, *box, _below_the_plane, aims, measured=measured)


def _distances(x: Array, aims: Array) -> tuple[Array, Array]:
    outputs = (x[None] - aims) * jnp.where(x[0] > FAILS_ABOVE, jnp.nan, 1).astype(x.dtype)
    return jnp.sqrt((outputs**2).sum(1) + 1e-12), outputs.ravel()


def _below_the_plane(x: Array, aims: Array) -> Array:
    return x[1] + x[2] - PLANE


class Trial(NamedTuple):
    """Three runs in float32: one, one with another key, and one with every rate halved.

    Attributes:
        state, again: their final states along a first axis, and those of a second go.
        asked: for each run the points (evaluations, 4) that counted.
        cuda: the program as it is lowered for a GPU.
    """

    state: State
    again: State
    asked: list[np.ndarray]
    cuda: str


def run_trial(algorithm: Algorithm, problem: Problem) -> Trial:
    """Ask and tell by hand, under `jit`, `vmap` and `scan`."""

    def by_hand(algorithm: Algorithm, key: Key) -> tuple[State, tuple[Array, Array]]:
        def step(before: State, _: None) -> tuple[State, tuple[Array, Array]]:
            x, asked = algorithm.ask(before)
            require_like(before, asked, "propose_points")
            told = algorithm.tell(asked, x, algorithm.evaluate_batch(problem, x, asked))
            require_like(before, told, "update_memory")
            return told, (x, asked.valid)

        first = algorithm.init(problem, key, max_evals=BUDGET)
        population = getattr(first.memory, "population", None)
        require(isinstance(population, Population), "its memory has no `population` that is a Population")
        return jax.lax.scan(step, first, length=STEPS)

    def with_half(rate: float) -> np.ndarray:
        return np.array([rate, rate, rate / 2], np.asarray(rate).dtype)

    arguments = jax.tree.map(with_half, algorithm), jax.vmap(jax.random.key)(np.array([0, 1, 0]))
    traced = jax.jit(jax.vmap(by_hand)).trace(*arguments)
    require(not calls_the_host(traced.jaxpr), "a callback would call the host in every step")
    program = quickly_compiled(traced.lower())
    state, (x, valid) = jax.device_get(program(*arguments))
    asked = [points[counts] for points, counts in zip(x, valid, strict=True)]
    return Trial(state, program(*arguments)[0], asked, traced.lower(lowering_platforms=("cuda",)).as_text())


def require(kept: bool | np.bool_, fault: str) -> None:
    if not kept:
        raise AssertionError(f"The algorithm breaks the contract: {fault}")


def require_like(before: State, after: State, hook: str) -> None:
    """Require that a hook leaves the state's structure, shapes and dtypes as they were."""
    message = f"{hook} changes the structure, a shape or a dtype of the memory"
    chex.assert_trees_all_equal_shapes_and_dtypes(before, after, custom_message=message)


def quickly_compiled(lowered: jax.stages.Lowered) -> jax.stages.Compiled:
    """The runs are tiny, so nearly all the time would go into optimising them."""
    options = {"xla_backend_optimization_level": 0, "xla_cpu_parallel_codegen_split_count": 1}
    return lowered.compile((sooner_options() or {}) | options)

"""The adapter for evosax's strategies."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import from_unit_box, to_unit_box
from jaxopt_mo.algorithms.parts.comparing import greedy
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key
from jaxopt_mo.problems.wording import listing

if TYPE_CHECKING:
    from evosax.algorithms.base import EvolutionaryAlgorithm, Params, State

_FIRST_STEP = 0.25
_LARGE = 1e9


class _Memory(Node):
    """Each row's best point so far, the strategy's last sample, and the leaves of its state."""

    population: Population
    sample: Array
    state: list[Array]


class Evosax(Algorithm):
    """Any strategy of the evosax package, such as CMA-ES or a particle swarm, for one objective.

    This needs `pip install evosax`. The strategy searches variables that are scaled to run from 0 to 1, and a
    point outside that range is mirrored back into it. It sees infeasible points as worse than all feasible
    ones, in the order of their violation. A strategy that keeps a population starts from a whole first
    population. Any other starts from the best point of it, with steps of a quarter of each range.

    Args:
        strategy: A name in `evosax.algorithms.algorithms`, or a callable that takes `population_size` and
            `solution`, such as one of evosax's classes.
        pop_size: The number of evaluations in a generation.
        params: Values that replace those of the strategy's `default_params`, by name.
    """

    strategy: str | Callable[..., "EvolutionaryAlgorithm"] = static(default="CMA_ES")
    pop_size: int = static(default=32)
    params: dict[str, Any] | None = None

    single_objective: ClassVar[bool] = True
    needs_whole_batches: ClassVar[bool] = True
    needs_own_points: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 1)
        try:
            from evosax.algorithms import algorithms
        except ImportError as error:
            raise ImportError("Evosax needs the evosax package: pip install evosax") from error
        if not callable(self.strategy) and self.strategy not in list(algorithms):
            raise ValueError(
                f"Evosax: strategy must be one of {listing(algorithms, 60)}, not {self.strategy!r}"
            )

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = context.first_population(key, self.pop_size)
        unit = to_unit_box(context, first.x)
        with self._strategy(unit) as (strategy, params):
            return _Memory(first, unit, _leaves(_first_state(strategy, params, unit, unit[:, 0], key)))

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        with self._strategy(memory.sample) as (strategy, params):
            sample, state = strategy.ask(key, _state_of(memory, strategy, params, key), params)
            sample = jnp.where(context.step == 0, memory.sample, sample.astype(memory.sample.dtype))
        mirrored = 1 - jnp.abs(jnp.nan_to_num(sample) % 2 - 1)
        unit = jnp.where((sample >= 0) & (sample <= 1), sample, mirrored)
        return from_unit_box(context, unit), None, _Memory(memory.population, sample, _leaves(state, memory))

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        fitness = _fitness(batch)
        with self._strategy(memory.sample) as (strategy, params):
            first = _first_state(strategy, params, memory.sample, fitness, key)
            later, _ = strategy.tell(
                key, memory.sample, fitness, _state_of(memory, strategy, params, key), params
            )
        pairs = zip(_leaves(first, memory), _leaves(later, memory), strict=True)
        state = [jnp.where(context.step == 0, *pair) for pair in pairs]
        return _Memory(greedy(memory.population, batch), memory.sample, state)

    @contextlib.contextmanager
    def _strategy(self, sample: Array) -> Iterator[tuple["EvolutionaryAlgorithm", "Params"]]:
        """The strategy and its parameters, under the promotion rules that evosax is written for."""
        from evosax.algorithms import algorithms

        with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            make = self.strategy if callable(self.strategy) else algorithms[self.strategy]
            strategy = make(population_size=self.pop_size, solution=sample[0])
            known = [field.name for field in dataclasses.fields(strategy.default_params)]
            if unknown := (self.params or {}).keys() - known:
                raise ValueError(
                    f"Evosax: params has {listing(sorted(unknown))}; the strategy takes {listing(known)}"
                )
            ours = {"std_init": _FIRST_STEP} if "std_init" in known else {}
            yield strategy, strategy.default_params.replace(**ours | (self.params or {}))


def _first_state(
    strategy: "EvolutionaryAlgorithm", params: "Params", sample: Array, fitness: Array, key: Key
) -> "State":
    if hasattr(strategy, "get_population"):
        return strategy.init(key, sample, fitness, params)
    return strategy.init(key, sample[fitness.argmin()], params)


def _state_of(memory: _Memory, strategy: "EvolutionaryAlgorithm", params: "Params", key: Key) -> "State":
    """Only the leaves are kept, so that a checkpoint holds no foreign class."""
    shapes = jax.eval_shape(lambda: _first_state(strategy, params, memory.sample, memory.sample[:, 0], key))
    return jax.tree.unflatten(jax.tree.structure(shapes), memory.state)


def _leaves(state: "State", like: _Memory | None = None) -> list[Array]:
    leaves = [jnp.asarray(leaf) for leaf in jax.tree.leaves(state)]
    return leaves if like is None else [a.astype(b.dtype) for a, b in zip(leaves, like.state, strict=True)]


def _fitness(batch: Population) -> Array:
    """One finite number (N,) in the order of violation and objective, comparable between generations."""
    f = batch.f[:, 0]
    squeezed = jnp.sign(f) * _LARGE * (1 + jnp.log(jnp.abs(f) / _LARGE))
    infeasible = _LARGE * (2000 + jnp.clip(jnp.log(batch.violation), -750, 750))
    return jnp.where(batch.violation > 0, infeasible, jnp.where(jnp.abs(f) > _LARGE, squeezed, f))

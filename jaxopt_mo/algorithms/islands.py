"""Islands: several populations of one algorithm that exchange their best points."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.algorithms.genetic.nsga2 import NSGA2
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context, State
from jaxopt_mo.kernels.pytree import Node, in_groups, is_traced, over_leading_axes, static, ungrouped
from jaxopt_mo.kernels.typing import Key
from jaxopt_mo.operators.selection import ranked_survivors
from jaxopt_mo.problems.evaluation import Evaluation
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.sharding import map_blocks

Tree = TypeVar("Tree")

_LEAST_ROWS_IN_TURN = 2**14  # one such island fills a device, and a batch of its sorts would be slower


class _Memory(Node):
    """The algorithm's memory and the budget that it has used, each with a leading axis of islands."""

    islands: Any
    spent: Array

    @property
    def population(self) -> Population:
        return ungrouped(
            over_leading_axes(_population_of, self.spent.ndim)(self.islands), self.spent.ndim - 1
        )


class Islands(Algorithm):
    """Several populations of one algorithm, which now and then send their best points to each other.

    With a `mesh`, each device holds, evaluates and ranks only its own islands, so the whole population may be
    too large for one device. Without one, the islands run together on one device. The result is the front of
    all islands. Each island gets all of the run's starting points.

    A migrant takes the place of one new point on its new island, and is evaluated again. Migrants go to the
    islands 1, 2, 4, ... places further on, so a good point can reach all of K islands in log₂ K migrations.
    See Cantú-Paz, Efficient and Accurate Parallel Genetic Algorithms (2000).

    Args:
        algorithm: What each island runs, with the `pop_size` of one island. By default `NSGA2()`.
        count: The number of islands. With a mesh, it must be a multiple of the number of devices.
        every: The number of generations from one migration to the next.
        migrants: How many points each island sends and receives. By default a tenth of its batch. With 0 the
            islands are independent.
    """

    algorithm: Algorithm = dataclasses.field(default_factory=NSGA2)
    count: int = static(default=8)
    every: int | Array = 2
    migrants: int | None = static(default=None)

    divides_over_devices: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not isinstance(self.algorithm, Algorithm) or isinstance(self.algorithm, Islands):
            raise TypeError(f"Islands: algorithm must be one such as NSGA2(), not {self.algorithm!r}")
        check_size(self, "count", 2)
        check_size(self, "migrants", 0, optional=True)
        if not is_traced(self.every):
            check_size(self, "every", 1)
        if self.algorithm.needs_own_points and self.migrants != 0:
            raise ValueError(
                f"Islands: {type(self.algorithm).__name__} follows its own points and cannot take in "
                "migrants; give migrants=0 for independent islands"
            )

    @property
    def single_objective(self) -> bool:  # type: ignore[override]
        return self.algorithm.single_objective

    @property
    def needs_outputs(self) -> bool:  # type: ignore[override]
        return self.algorithm.needs_outputs

    @property
    def needs_derivatives(self) -> bool:  # type: ignore[override]
        return self.algorithm.needs_derivatives

    @property
    def needs_whole_batches(self) -> bool:  # type: ignore[override]
        return self.algorithm.needs_whole_batches

    def check_problem(self, problem: Problem) -> None:
        self.algorithm.check_problem(problem)
        if problem.mesh is not None and self.count % problem.mesh.size:
            raise ValueError(
                f"{self.count} islands do not divide over {problem.mesh.size} devices; make count a multiple"
            )

    def reserved_rows(self, max_evals: int) -> int:
        return self.algorithm.reserved_rows(max_evals)

    def starts_taken(self, context: Context) -> int:
        return self.algorithm.starts_taken(context)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        blank = _Memory(None, jnp.zeros(self.count, context.spent.dtype))
        return blank.replace(
            islands=self._on_each(lambda own, _, *rest: own.init_memory(*rest), blank, context, key)
        )

    def grow_memory(self, memory: _Memory, context: Context) -> _Memory:
        grown = self._on_each(
            lambda own, old, seen, _: own.grow_memory(old, seen), memory, context, jax.random.key(0)
        )
        return memory.replace(islands=grown)

    def propose_points(
        self, memory: _Memory, context: Context, key: Key
    ) -> tuple[Array, Array | None, _Memory]:
        x, valid, islands = self._on_each(type(self.algorithm).propose_points, memory, context, key)
        if self.migrants != 0:
            x = self._with_migrants(x, memory, context, key)
        return ungrouped(x), ungrouped(valid), memory.replace(islands=islands)

    def evaluate_batch(self, problem: Problem, x: Array, state: State) -> Evaluation:
        mesh = state.context.mesh
        return self.algorithm.evaluate_batch(
            problem if mesh is None else problem.replace(mesh=mesh), x, state
        )

    def annotate_batch(self, batch: Population, evaluation: Evaluation) -> Any:
        return self.algorithm.annotate_batch(batch, evaluation)

    def update_memory(self, memory: _Memory, batch: Any, context: Context, key: Key) -> _Memory:
        def update(own: Algorithm, old: Any, seen: Context, key: Key, batch: Any, valid: Array) -> Any:
            return own.update_memory(old, batch, seen.replace(valid=valid), key)

        batch, valid = in_groups((batch, context.valid), self.count)
        islands = self._on_each(update, memory, context, key, batch, valid)
        return _Memory(islands, memory.spent + valid.sum(1, dtype=memory.spent.dtype))

    def has_converged(self, memory: _Memory) -> Array:
        return jax.vmap(self.algorithm.has_converged)(memory.islands).all()

    def _with_migrants(self, x: Array, memory: _Memory, context: Context, key: Key) -> Array:
        """The islands' batches (K, B, n), which end with migrants if it is their time."""
        room = min(x.shape[1], _rows_of(memory))
        size = min(max(1, x.shape[1] // 10), room) if self.migrants is None else self.migrants
        if size > room:
            raise ValueError(
                f"Islands: migrants can be at most {room}, an island's batch or size, not {size}"
            )

        def best(_: Algorithm, own: Any, seen: Context, key: Key) -> tuple[Array, Array]:
            points = own.population[ranked_survivors(own.population, size, seen)[0]]
            return points.x, jnp.isfinite(points.violation)

        def migrate() -> Array:
            points, are_evaluated = jax.tree.map(_sent, self._on_each(best, memory, context, key))
            return x.at[:, -size:].set(jnp.where(are_evaluated[..., None], points, x[:, -size:]))

        batches: Array = lax.cond((context.step > 0) & (context.step % self.every == 0), migrate, lambda: x)
        return batches

    def _on_each(
        self, work: Callable[..., Tree], memory: _Memory, context: Context, key: Key, *more: object
    ) -> Tree:
        """`work(algorithm, memory, context, key, *more)` for each island, which gets its row of `more`."""
        in_turn = memory.islands is not None and _rows_of(memory) >= _LEAST_ROWS_IN_TURN
        alone = context.replace(max_evals=-(-context.max_evals // self.count), valid=None, mesh=None)

        def on_device(shared: tuple[Algorithm, Context, Key], rows: tuple[Any, ...]) -> Tree:
            def one(row: tuple[Any, ...]) -> Tree:
                (algorithm, seen, key), (number, spent, own, *rest) = shared, row
                return work(algorithm, own, seen.replace(spent=spent), jax.random.fold_in(key, number), *rest)

            done: Tree = lax.map(one, rows) if in_turn or len(rows[0]) == 1 else jax.vmap(one)(rows)
            return done

        shared = self.algorithm, alone, key
        rows = lax.iota(np.uint32, self.count), memory.spent, memory.islands, *more
        return (
            on_device(shared, rows)
            if context.mesh is None
            else map_blocks(on_device, shared, rows, context.mesh)
        )


def _population_of(memory: Any) -> Population:
    population: Population = memory.population
    return population


def _rows_of(memory: _Memory) -> int:
    """The size of one island's population."""
    return int(jax.eval_shape(jax.vmap(_population_of), memory.islands).x.shape[1])


def _sent(rows: Array) -> Array:
    """What arrives (K, k, ...) when each island deals its rows to those 1, 2, 4, ... places further on."""
    routes = min((len(rows) - 1).bit_length(), rows.shape[1])
    return jnp.concatenate([jnp.roll(rows[:, route::routes], 2**route, 0) for route in range(routes)], 1)

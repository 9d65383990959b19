"""Multi-objective global pattern search."""

import functools
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.algorithms.parts.archive import rows_for
from jaxopt_mo.algorithms.pattern.grid import FINEST_RESOLUTION, Grid
from jaxopt_mo.algorithms.pattern.hall import Hall
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pattern import pattern_points
from jaxopt_mo.kernels.platform import by_platform, take_few, with_item
from jaxopt_mo.kernels.point_set import PointSet
from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.kernels.scans import marked_positions
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.typing import Key

_LOOKAHEAD = 32


class _Pattern(Node):
    """The moves that an iteration has still to try: from `move` of hall member `base` on.

    Each member makes `moves` moves, the first of which is `first_move`.
    """

    base: Array
    move: Array
    first_move: Array
    moves: Array

    def after(self, count: int | Array) -> "_Pattern":
        number = self.move + count
        return self.replace(base=self.base + lax.div(number, self.moves), move=lax.rem(number, self.moves))


class _Memory(Node):
    """Row i of `population` is the evaluation of row i of `cache`; the cache's later rows wait their turn."""

    population: Population
    cache: PointSet
    grid: Grid
    hall: Hall
    pattern: _Pattern
    finished: Array


class MOGPS(Algorithm):
    """Multi-objective global pattern search, a deterministic method that suits few variables.

    The search moves on a grid, and keeps a "hall of fame" of the best points. Every member tries one step up
    and one step down each variable. The best fronts among the members and the new points then form the next
    hall. When the hall does not change, the largest step is halved, and when no step can be halved the search
    has converged. No point is evaluated twice. With one objective this is global pattern search (GPS).

    From Günther et al., Damage location in mechanical structures by multi-objective pattern search, algorithm
    5. The state holds every evaluated point, so n variables take O(n max_evals) memory.

    Args:
        tracked: The least size T of the hall, which always holds whole fronts. A larger hall searches more
            widely.
        resolution: The exponent N for a grid of `2 ** N` steps along each variable, from 1 to 30. The grid is
            coarser where the dtype could not tell its points apart.
        batch_size: The most points that are evaluated together. An iteration with more takes several batches,
            and the result is the same.

    Example:
        ```python
        import jaxopt_mo as mo

        result = mo.minimize(mo.problems.get("himmelblau"), mo.MOGPS(tracked=4), max_evals=500)
        print(result.x[0], result.f[0])
        ```
    """

    tracked: int | Array = 16
    resolution: int = static(default=24)
    batch_size: int = static(default=256)

    needs_whole_batches: ClassVar[bool] = True
    needs_own_points: ClassVar[bool] = True
    needs_order: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not is_traced(self.tracked):
            check_size(self, "tracked", 1)
        check_size(self, "resolution", 1, FINEST_RESOLUTION)
        check_size(self, "batch_size", 1)

    def reserved_rows(self, max_evals: int) -> int:
        return rows_for(max_evals)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        grid, rows, zero = (
            Grid.over(context, self.resolution),
            context.capacity + self.batch_size,
            np.int32(0),
        )
        first = grid.span[None] // 2
        if context.start is not None:
            first = jnp.vstack([grid.nearest(context.start[: context.capacity], context), first])
        cache = PointSet.empty(rows + 2 * self.batch_size, len(grid.span)).add(
            first, jnp.ones(len(first), bool)
        )
        return _Memory(
            population=context.unevaluated(jnp.tile(context.lower, (rows, 1))),
            cache=cache,
            grid=grid,
            hall=Hall.empty(context.capacity),
            pattern=_Pattern(*map(jnp.asarray, (zero, zero, zero, zero + 2))),
            finished=jnp.array(False),
        )

    def grow_memory(self, memory: _Memory, context: Context) -> _Memory:
        grown, old = super().grow_memory(memory, context), memory.cache
        cache = PointSet.empty(*grown.cache.points.shape)
        return grown.replace(cache=cache.add(old.points, jnp.arange(len(old.points)) < old.count))

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        told, size = context.spent.astype(np.int32), 2 * self.batch_size

        def short_of_points(carry: tuple[PointSet, _Pattern]) -> Array:
            return (carry[0].count - told < self.batch_size) & (carry[1].base < memory.hall.size)

        def next_moves(count: int, cache: PointSet, pattern: _Pattern) -> tuple[Array, Array, _Pattern]:
            number = pattern.move + lax.iota(np.int32, count)
            base, move = pattern.base + lax.div(number, pattern.moves), lax.rem(number, pattern.moves)
            bases = take_few(cache.points, take_few(memory.hall.rows, base))
            points, inside = pattern_points(
                bases, memory.grid.widths, memory.grid.span, pattern.first_move + move
            )
            return points, inside & (base < memory.hall.size), pattern.after(count)

        def next_untried_moves(cache: PointSet, pattern: _Pattern) -> tuple[Array, Array, _Pattern]:
            """Passes over long runs of repeats at once, since each turn of the loop makes the host wait."""
            points, wanted, _ = next_moves(_LOOKAHEAD * size, cache, pattern)
            rows, count = marked_positions(wanted & ~cache.surely_holds(points))
            passed = jnp.where(count > size, rows[size], len(rows))
            return take(points, rows[:size]), lax.iota(np.int32, size) < count, pattern.after(passed)

        def try_moves(carry: tuple[PointSet, _Pattern]) -> tuple[PointSet, _Pattern]:
            points, wanted, pattern = by_platform(
                *carry, cpu=functools.partial(next_moves, size), accelerator=next_untried_moves
            )
            return carry[0].add(points, wanted), pattern

        cache, pattern = lax.while_loop(short_of_points, try_moves, (memory.cache, memory.pattern))
        x = memory.grid.positions(lax.dynamic_slice_in_dim(cache.points, told, self.batch_size), context)
        return (
            x,
            lax.iota(np.int32, self.batch_size) < cache.count - told,
            memory.replace(cache=cache, pattern=pattern),
        )

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        told, count = context.spent.astype(np.int32), memory.cache.count
        population = jax.tree.map(lambda old, new: with_item(old, told, new), memory.population, batch)
        memory = memory.replace(population=population)
        told += context.valid.sum(dtype=np.int32)
        complete = (told == count) & (memory.pattern.base >= memory.hall.size)
        last = context.spent + context.valid.sum() >= context.max_evals
        violation = population.violation if context.constrained else None
        hall = memory.hall.updated(population.f, violation, told, self.tracked, complete=complete, last=last)

        # Old members have tried every move but those of a step that has just been halved.
        stuck = complete & (hall.newcomers == 0)
        grid, variable = memory.grid.halved(stuck)
        zero, finished = jnp.zeros_like(told), stuck & (memory.grid.widths <= 1).all()
        pattern = jax.tree.map(
            lambda halved, moved_on, unfinished: jnp.where(
                stuck, halved, jnp.where(complete, moved_on, unfinished)
            ),
            _Pattern(zero, zero, 2 * variable, zero + 2),
            _Pattern(hall.size - hall.newcomers, zero, zero, zero + 2 * len(grid.span)),
            memory.pattern,
        )
        return memory.replace(grid=grid, hall=hall, pattern=pattern, finished=finished)

    def first_front(self, memory: _Memory) -> np.ndarray | None:
        hall, feasible = memory.hall, np.asarray(memory.population.feasible)
        if feasible[int(hall.front_seen) :].any():
            return None
        front = np.zeros_like(feasible)
        front[np.asarray(hall.front)[: int(hall.front_size)]] = True
        return front

    def has_converged(self, memory: _Memory) -> Array:
        return memory.finished

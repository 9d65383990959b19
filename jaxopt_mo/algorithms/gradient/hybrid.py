"""An evolutionary search whose every child is improved by Gauss–Newton steps."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.gradient.gauss_newton import Searches, error_sizes
from jaxopt_mo.algorithms.parts.box import from_unit_box
from jaxopt_mo.algorithms.parts.derivatives import DerivativeAlgorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.sampling import latin_hypercube
from jaxopt_mo.kernels.selection import tournament
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.kernels.variation import polynomial_mutation
from jaxopt_mo.operators.selection import ranked_survivors

_MOST_STEPS = 40


class _Memory(Node):
    population: Population
    emphasis: Array
    searches: Searches
    steps: Array
    inherited: Array


class Hybrid(DerivativeAlgorithm):
    """A global search with exact derivatives, for fitting many parameters to one or several objectives.

    The problem needs `measured` values and a model that JAX can differentiate. A few `GaussNewton` searches
    run side by side, and every point that they evaluate competes for a place in a population, as in `NSGA2`.
    When a search ends, another begins, either at a random point or at a child of the population. A child
    inherits its parent's weights on the objectives, slightly changed. Parents are the best and least crowded
    points, so the searches fill the gaps of a front and extend its ends.

    A step costs one step of each search and one `kernels.survival_order`.

    Args:
        pop_size: The number of points in the population, which is the most that the result can hold.
        searches: How many searches run at once, which is the number of points in a batch.
        exploration: The fraction of the searches that begin at a random point.
        tolerance: A search ends when its next step promises to lower its sum of squares by less than this
            fraction.
    """

    needs_outputs: ClassVar[bool] = True

    pop_size: int = static(default=200)
    searches: int = static(default=16)
    exploration: Scalar = 0.25
    tolerance: Scalar = 1e-3

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 2)
        check_size(self, "searches", 1)
        check_rate(self, "exploration")
        check_rate(self, "tolerance")

    def init_memory(self, context: Context, key: Key) -> _Memory:
        x = context.first_population(key, self.searches).x
        return _Memory(
            context.unevaluated(jnp.tile(context.lower, (self.pop_size, 1))),
            jnp.zeros((self.pop_size, context.n_obj), x.dtype),
            Searches.start(context, x),
            jnp.zeros(self.searches, np.int32),
            jnp.zeros(self.searches, bool),
        )

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        return from_unit_box(context, memory.searches.descent.trial), None, memory

    def update_memory(self, memory: _Memory, batch: Any, context: Context, key: Key) -> _Memory:
        weight_key, restart_key = jax.random.split(key)
        points, searches = batch.points, memory.searches
        if context.n_obj > 1:
            # Random weights are set at a search's first feasible point, relative to its errors there.
            drawn = 1.2 * jax.random.normal(weight_key, points.f.shape, points.f.dtype)
            unset = jnp.isinf(searches.descent.cost) & ~memory.inherited
            emphasis = jnp.where(unset[:, None], drawn - error_sizes(points, context), searches.emphasis)
            searches = searches.replace(emphasis=emphasis)
        pool = memory.population.join(points)
        best, _ = ranked_survivors(pool, self.pop_size, context)
        memory = memory.replace(
            population=pool[best],
            emphasis=jnp.concatenate([memory.emphasis, searches.emphasis])[best],
            searches=searches.update(batch, context, self.tolerance),
            steps=memory.steps + 1,
        )
        return self._restart(memory, context, restart_key)

    def _restart(self, memory: _Memory, context: Context, key: Key) -> _Memory:
        keys, size, box = jax.random.split(key, 7), self.searches, (context.lower, context.upper)
        x, dtype, searches = memory.population.x, context.lower.dtype, memory.searches
        parent = tournament(keys[0], self.pop_size, (size,), entrants=8)
        first, second = x[tournament(keys[1], self.pop_size, (2, size))]
        child = x[parent] + jax.random.uniform(keys[2], (size, 1), dtype) ** 3 * (first - second)
        child = polynomial_mutation(keys[3], child, *box)
        inherits = jax.random.uniform(keys[4], (size,), dtype) >= jnp.asarray(self.exploration, dtype)
        inherits &= memory.population.feasible[parent]
        fresh = Searches.start(
            context, jnp.where(inherits[:, None], child, latin_hypercube(keys[5], size, *box))
        )
        emphasis = memory.emphasis[parent] + 0.3 * jax.random.normal(keys[6], searches.emphasis.shape, dtype)

        ended = searches.descent.done | (memory.steps >= _MOST_STEPS)
        return memory.replace(
            searches=Searches(
                fresh.descent.where(ended, searches.descent),
                jnp.where(ended[:, None], emphasis, searches.emphasis),
                jnp.where(ended, 0, searches.projections),
            ),
            steps=jnp.where(ended, 0, memory.steps),
            inherited=jnp.where(ended, inherits, memory.inherited),
        )

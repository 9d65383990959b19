"""Bounded Gauss–Newton on a problem's outputs."""

from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import from_unit_box, to_unit_box
from jaxopt_mo.algorithms.parts.derivatives import (
    DerivativeAlgorithm,
    Slopes,
    starting_rows,
)
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.least_squares import Descent
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key, Scalar

_PROJECTIONS = 5


class Searches(Node):
    """Gauss–Newton searches, each with its own log weights (N, m) on the residuals of the m objectives."""

    descent: Descent
    emphasis: Array
    projections: Array

    @classmethod
    def start(cls, context: Context, x: Array) -> Self:
        assert context.measured is not None
        descent = Descent.start(to_unit_box(context, x), len(context.measured.values))
        return cls(descent, jnp.zeros((len(x), context.n_obj), x.dtype), jnp.zeros(len(x), np.int32))

    def update(self, told: Slopes, context: Context, tolerance: Scalar) -> Self:
        """The searches after their trial points were evaluated."""
        measured, descent, batch = context.measured, self.descent, told.points
        assert measured is not None and batch.outputs is not None
        weights = jnp.exp(self.emphasis - self.emphasis.max(1, keepdims=True))[:, _objective_of(context)]
        residuals = jnp.where(batch.feasible[:, None], weights * measured.residuals(batch.outputs), jnp.inf)
        if measured.weights is not None:
            weights = weights * jnp.broadcast_to(jnp.asarray(measured.weights, weights.dtype), weights.shape)
        jacobian, normal = told.in_unit_box(context)
        stepped = descent.update(residuals, weights[:, :, None] * jacobian, tolerance)

        # An infeasible trial is moved back inside and tried again, so a search can slide along a constraint.
        normal = jnp.where(jnp.where(normal > 0, descent.trial > 0, descent.trial < 1), normal, 0)
        steepness = (normal**2).sum(1)
        retry = (told.violation > 0) & (steepness > 0) & (self.projections < _PROJECTIONS)
        overshoot = 1 + 0.01 * 4 ** self.projections.astype(normal.dtype)
        inside = (descent.trial - normal * (overshoot * told.violation / steepness)[:, None]).clip(0, 1)
        stepped = descent.replace(trial=inside).where(retry, stepped)
        return self.replace(
            descent=stepped.where(context.valid, descent),
            projections=jnp.where(context.valid, jnp.where(retry, self.projections + 1, 0), self.projections),
        )


def error_sizes(batch: Population, context: Context) -> Array:
    """(N, m) the logarithm of the length of each objective's residuals."""
    assert context.measured is not None and batch.outputs is not None
    squares = context.measured.residuals(batch.outputs) ** 2
    belongs = _objective_of(context)[None] == jnp.arange(context.n_obj, dtype=np.int32)[:, None]
    sums = jnp.where(belongs[None], squares[:, None], 0).sum(2)
    return jnp.log(jnp.where(sums > 0, sums, 1)) / 2


def _objective_of(context: Context) -> Array:
    assert context.measured is not None
    index = context.measured.objective
    return jnp.zeros(len(context.measured.values), np.int32) if index is None else jnp.asarray(index)


class _Memory(Node):
    searches: Searches
    first: Population
    best: Population

    @property
    def population(self) -> Population:
        return self.best.join(self.first)


class GaussNewton(DerivativeAlgorithm):
    """Local least-squares searches that fit a model's outputs to its measured values, within the bounds.

    The problem needs `measured` values and a model that JAX can differentiate. Each search is a
    Levenberg–Marquardt iteration with the exact Jacobian. For n variables and p outputs, a step takes one
    evaluation and O(p n min(p, n)) work.

    The searches lower the sum of the squared residuals, so each objective should grow with the length of its
    residuals. With several objectives, each search has its own weights, which favour the objective in which
    it starts best. The starting points stay in the population, so the result is never worse than they are.

    Args:
        starts: The number of searches. By default one for each of the run's starting points, up to 100, or 8
            if there are none.
        tolerance: A search ends when its next step promises to lower its sum of squares by less than this
            fraction.
    """

    needs_outputs: ClassVar[bool] = True

    starts: int | None = static(default=None)
    tolerance: Scalar = 1e-8

    def __post_init__(self) -> None:
        check_size(self, "starts", 1, optional=True)
        check_rate(self, "tolerance")

    def starts_taken(self, context: Context) -> int:
        return starting_rows(context, self.starts, 8, 100)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = context.first_population(key, self.starts_taken(context))
        return _Memory(Searches.start(context, first.x), first, first)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        descent = memory.searches.descent
        x = jnp.where(context.step == 0, memory.first.x, from_unit_box(context, descent.trial))
        return x, ~descent.done, memory

    def update_memory(self, memory: _Memory, batch: Any, context: Context, key: Key) -> _Memory:
        points, before, is_first = batch.points, memory.searches, context.step == 0
        if context.n_obj > 1:
            before = before.replace(emphasis=jnp.where(is_first, _spread(points, context), before.emphasis))
        searches = before.update(batch, context, self.tolerance)
        improved = searches.descent.cost < before.descent.cost
        return _Memory(searches, points.where(is_first, memory.first), points.where(improved, memory.best))

    def has_converged(self, memory: _Memory) -> Array:
        return memory.searches.descent.done.all()


def _spread(points: Population, context: Context) -> Array:
    """Log weights that even out the objectives' sizes, and then favour where each point already does well."""
    sizes = error_sizes(points, context)
    typical = jnp.nan_to_num(jnp.nanmedian(jnp.where(points.feasible[:, None], sizes, jnp.nan), 0))
    order = jnp.argsort(sizes - sizes.mean(1, keepdims=True), 0, dtype=np.int32)
    return -2.5 * jnp.argsort(order, 0, dtype=np.int32).astype(sizes.dtype) / len(sizes) - typical[None]

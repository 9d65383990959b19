"""Gradient descent for every point of a front."""

import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxopt_mo.algorithms.parts.box import from_unit_box, to_unit_box
from jaxopt_mo.algorithms.parts.derivatives import DerivativeAlgorithm, starting_rows
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.problems.wording import listing

_SMOOTHING = 0.02
_USUAL_RATE = 0.02
_NAMED = (
    "adabelief",
    "adagrad",
    "adam",
    "adamax",
    "amsgrad",
    "lbfgs",
    "lion",
    "nadam",
    "rmsprop",
    "rprop",
    "sgd",
)


class _Memory(Node):
    first: Population
    best: Population
    anchor: Array
    spans: Array
    best_value: Array
    value: Array
    position: Array
    pace: Array
    steepness: Array
    optimiser_state: optax.OptState

    @property
    def population(self) -> Population:
        return self.best.join(self.first)


class Refine(DerivativeAlgorithm):
    """Gradient descent that moves each point of a front towards the true front. Use it with `start=`.

    Each point lowers a smooth maximum of the changes in its objectives, each divided by its range over the
    front (Lin et al., Smooth Tchebycheff scalarization for multi-objective optimization, 2024). All its
    objectives therefore improve together, and the front keeps its spread, concave parts included. The points
    at the ends follow their own objective outwards, and an infeasible point lowers its violation instead. The
    starting points stay in the population, so the result is never worse than they are.

    The optimiser sees each variable scaled to run from 0 to 1, and its steps are shortened for a point that
    gets worse. A step takes one evaluation with derivatives for each point.

    Args:
        optimiser: An optax optimiser, or the name of one, such as "adam", "sgd" or "lbfgs". A line search
            would evaluate outside the budget, so it is refused; give `optax.lbfgs(linesearch=None)`.
        learning_rate: The step size of an optimiser that is given by name, other than "lbfgs".
        pop_size: The number of points. By default that of the run's starting points, up to 1,000, or 32
            random points if there are none.
    """

    optimiser: str | optax.GradientTransformation = static(default="adam")
    learning_rate: Scalar = _USUAL_RATE
    pop_size: int | None = static(default=None)

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 1, optional=True)
        check_rate(self, "learning_rate", most=np.inf)
        if not isinstance(self.optimiser, optax.GradientTransformation) and self.optimiser not in _NAMED:
            raise ValueError(
                f"Refine: optimiser must be an optax optimiser or one of {listing(_NAMED)}, "
                f"not {self.optimiser!r}"
            )
        takes_rate = isinstance(self.optimiser, str) and self.optimiser != "lbfgs"
        if not (takes_rate or is_traced(self.learning_rate) or np.all(self.learning_rate == _USUAL_RATE)):
            warnings.warn("Refine: learning_rate has no effect on 'lbfgs' or an optax object", stacklevel=3)

    def _transformation(self, dtype: np.dtype) -> optax.GradientTransformationExtraArgs:
        if not isinstance(self.optimiser, str):
            return optax.with_extra_args_support(self.optimiser)
        if self.optimiser == "lbfgs":
            return optax.lbfgs(linesearch=None)
        return optax.with_extra_args_support(
            getattr(optax, self.optimiser)(jnp.asarray(self.learning_rate, dtype))
        )

    def starts_taken(self, context: Context) -> int:
        return starting_rows(context, self.pop_size, 32, 1000)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = context.first_population(key, self.starts_taken(context))
        position, worst, ones = to_unit_box(context, first.x), first.violation, jnp.ones_like(first.violation)
        state = jax.vmap(self._transformation(position.dtype).init)(position)
        return _Memory(
            first, first, first.f, jnp.ones_like(first.f[0]), worst, worst, position, ones, ones, state
        )

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        x = jnp.where(context.step == 0, memory.first.x, from_unit_box(context, memory.position))
        return x, _moving(memory), memory

    def update_memory(self, memory: _Memory, batch: Any, context: Context, key: Key) -> _Memory:
        points, good = batch.points, batch.points.feasible
        first = points.where(context.step == 0, memory.first)
        anchor = jnp.where(jnp.isinf(memory.anchor) & good[:, None], points.f, memory.anchor)
        spans = jnp.where(context.step == 0, _spans(points), memory.spans)
        value, pulls = _merit(points.f, anchor, spans, first)
        value = jnp.where(good, value, jnp.inf)

        slopes, normal = batch.in_unit_box(context)
        gradient = (pulls[:, :, None] * slopes).sum(1)
        steepness = jnp.where(good, jnp.linalg.norm(gradient, axis=1), memory.steepness)
        # Twice as steep as the objectives, the violation acts as an exact penalty.
        push = 2 * steepness / jnp.maximum(jnp.linalg.norm(normal, axis=1), 1e-30)
        gradient = jnp.where(good[:, None], gradient, normal * push[:, None])
        gradient = jnp.where(jnp.where(gradient > 0, memory.position > 0, memory.position < 1), gradient, 0)
        step, state = jax.vmap(self._step)(gradient, memory.optimiser_state, memory.position, value)

        best = points.where(value < memory.best_value, memory.best)
        failed = context.valid & ~good & ~(batch.violation > 0)
        was_feasible = jnp.isfinite(memory.best_value)
        slower = (good & ~(value < memory.value)) | failed | (~good & jnp.isfinite(memory.value))
        pace = jnp.where(slower, memory.pace * 0.7, jnp.minimum(memory.pace * 1.1, 1))
        position = jnp.where(failed[:, None], to_unit_box(context, best.x), memory.position)
        position = (position + pace[:, None] * jnp.nan_to_num(step)).clip(0, 1)
        # A point whose start failed has no slope to follow, so it starts afresh.
        lost = (failed & ~was_feasible)[:, None]
        position = jnp.where(lost, jax.random.uniform(key, position.shape, position.dtype), position)
        pace = jnp.where(context.valid, jnp.where(was_feasible, pace, 1), memory.pace)
        best_value = jnp.minimum(value, memory.best_value)
        return _Memory(first, best, anchor, spans, best_value, value, position, pace, steepness, state)

    def _step(
        self, gradient: Array, state: optax.OptState, position: Array, value: Array
    ) -> tuple[Array, optax.OptState]:
        update = self._transformation(position.dtype).update
        try:
            # optax mixes its integer step counts with floats.
            with jax.numpy_dtype_promotion("standard"):
                step, new = update(gradient, state, position, value=jnp.where(jnp.isfinite(value), value, 1))
        except TypeError as error:
            if "value_fn" not in str(error):
                raise
            raise ValueError(
                "Refine cannot count a line search's evaluations; pass linesearch=None"
            ) from error
        return jnp.asarray(step, position.dtype), jax.tree.map(lambda a, b: a.astype(b.dtype), new, state)

    def has_converged(self, memory: _Memory) -> Array:
        return ~_moving(memory).any()


def _moving(memory: _Memory) -> Array:
    return memory.pace > 1e-7


def _spans(points: Population) -> Array:
    """(m,) each objective's range over the points; its size, or one, where they do not differ."""
    f = jnp.where(points.feasible[:, None], points.f, jnp.nan)
    span, size = jnp.nanmax(f, 0) - jnp.nanmin(f, 0), jnp.nanmax(jnp.abs(f), 0)
    return jnp.where(span > 0, span, jnp.where(size > 0, size, 1))


def _merit(f: Array, anchor: Array, spans: Array, first: Population) -> tuple[Array, Array]:
    """What each point minimises (N,), and its derivatives (N, m) by the objectives."""
    if f.shape[1] == 1:
        return f[:, 0], jnp.ones_like(f)
    change = jnp.where(jnp.isfinite(f) & jnp.isfinite(anchor), (f - anchor) / spans[None], 0)
    leads = jnp.arange(len(f))[:, None] == first.f.argmin(0)[None]
    is_end = leads.sum(1) == 1
    own = jnp.where(leads, 1, 0.01).astype(f.dtype)
    value = jnp.where(is_end, (own * change).sum(1), _SMOOTHING * jax.nn.logsumexp(change / _SMOOTHING, 1))
    return value, jnp.where(is_end[:, None], own, jax.nn.softmax(change / _SMOOTHING, 1)) / spans[None]

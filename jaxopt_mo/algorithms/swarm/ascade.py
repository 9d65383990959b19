"""The adaptive sine cosine algorithm with differential evolution's mutation."""

from collections.abc import Callable
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.algorithms.parts.comparing import greedy
from jaxopt_mo.algorithms.swarm.sca import sine_cosine_step
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.differential import differential_mutation
from jaxopt_mo.kernels.draws import chance, signs
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key, Scalar

_JITTER = 0.1


class _Memory(Node):
    """The means (4,) of r₂, r₃, F and P_DE, and each trial's values and their weights (4, N)."""

    population: Population
    means: Array
    drawn: Array
    weights: Array


class ASCADE(BoundsRule, Algorithm):
    """The adaptive sine cosine algorithm with differential evolution (ASCA-DE), for one objective.

    Each member is challenged either by a step of `SCA` or by a mutant of `DE` around the best point. The
    parameters of both moves, and the odds between them, drift towards the values that succeed. From Pholdee,
    Surrogate assisted meta-heuristics for engineering optimisation, algorithm 3.2. For n variables, a
    generation takes O(pop_size n) work.

    Args:
        pop_size: The number of points in the population, at least 5.
        amplitude: The size a of the first sine and cosine steps. It falls to zero as the budget is used.
        learning_rate: The fraction of the way that the parameters move towards a generation's successful
            values.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=50)
    amplitude: Scalar = 2.0
    learning_rate: Scalar = 0.1

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 5)
        check_rate(self, "amplitude", most=np.inf)
        check_rate(self, "learning_rate")

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = context.first_population(key, self.pop_size)
        blank = jnp.zeros((4, self.pop_size), first.x.dtype)
        # The paper starts all four at 0.5, which must mean the middle of each range: with r₂ = 0.5 both the
        # sine and the cosine are positive, and no variable could ever fall.
        return _Memory(first, jnp.array([np.pi, 1, 0.5, 0.5], first.x.dtype), blank, blank)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        wave_key, step_key, scale_key, sign_key, mutation_key, odds_key, choice_key = jax.random.split(key, 7)
        x, means, size = memory.population.x, memory.means, (self.pop_size,)
        best = x[memory.population.best_index()]

        def jitter(sampler: Callable[..., Array], key: Key, shape: tuple[int, ...]) -> Array:
            return _JITTER * sampler(key, shape, np.float32).astype(x.dtype)

        r2, r3 = means[:2, None, None] + jitter(jax.random.normal, wave_key, (2, *x.shape))
        amplitude = jnp.asarray(self.amplitude, x.dtype) * (1 - context.progress)
        swung = sine_cosine_step(step_key, x, best, amplitude, r2, r3)
        scale = jnp.minimum(jnp.abs(means[2] + jitter(jax.random.cauchy, scale_key, size)), 1)
        mutants = differential_mutation(
            mutation_key, x, best, scale * signs(sign_key, size, x.dtype), "best", 2
        )
        odds = jnp.clip(means[3] + jitter(jax.random.normal, odds_key, size), 0, 1)
        mutated = chance(choice_key, odds, size)

        trials = brought_inside(self, jnp.where(mutated[:, None], mutants, swung), x, context, key)
        swings = (~mutated).astype(x.dtype)
        # Weighting F by itself gives Lehmer's mean.
        weights = jnp.stack([swings, swings, (1 - swings) * scale, jnp.ones_like(odds)])
        memory = memory.replace(drawn=jnp.stack([r2.mean(1), r3.mean(1), scale, odds]), weights=weights)
        return jnp.where(context.step == 0, x, trials), None, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        weights = jnp.where(batch.beats(memory.population)[None] & (context.step > 0), memory.weights, 0)
        total = weights.sum(1)
        pull = (weights * (memory.drawn - memory.means[:, None])).sum(1) / jnp.where(total > 0, total, 1)
        means = memory.means + jnp.asarray(self.learning_rate, pull.dtype) * pull
        return memory.replace(population=greedy(memory.population, batch), means=means)

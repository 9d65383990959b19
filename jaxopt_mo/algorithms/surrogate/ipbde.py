"""Inverse-problem-based differential evolution."""

from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.differential.de import DESettings, trial_points
from jaxopt_mo.algorithms.parts.box import clipped
from jaxopt_mo.algorithms.parts.comparing import greedy, misses, not_failed
from jaxopt_mo.algorithms.parts.surrogate_settings import check_surrogate
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.rbf import RBF
from jaxopt_mo.kernels.typing import Key, Scalar


class _Memory(Node):
    population: Population
    inverse: RBF


class IPBDE(DESettings, Algorithm):
    """`DE` with one more point in each generation, guessed from the measured values. For one objective.

    Radial basis functions (`kernels.RBF`) learn the inverse of the model, from its residuals to its
    variables. Their guess for residuals of zero replaces the worst member. Far from its data, the default
    kernel guesses the point within the bounds that is nearest to the origin, so the method does best where
    zero means no damage. From Pholdee, Surrogate assisted meta-heuristics for engineering optimisation,
    algorithm 5.2. A generation adds O(capacity²) work to that of `DE`.

    Args:
        pop_size: The number of points in the population. It must exceed the number of members from which one
            mutant is made, so it is at least 5 for the default strategy.
        strategy: How mutants are made, written as "base/pairs/crossover". The base is "best", "rand",
            "current-to-best" or "rand-to-best". Pairs is the number of differences added to it, 1 or 2. The
            crossover is "bin" (binomial) or "exp" (exponential). "rand/1/bin" converges more slowly than the
            default, and searches more widely.
        scale_min: The least value of the factor F on the differences, which is drawn uniformly for each
            mutant.
        scale_max: The greatest value of F.
        crossover_prob: The probability CR that a variable is taken from the mutant.
        kernel: The basis function. "gaussian", "multiquadric", "inverse_quadratic", "linear" or "polynomial".
        width: The kernel's length scale, in the units of the output that has the least weight, such as Hz.
        capacity: The most points that the inverse learns from. It gains two in a generation, and keeps the
            better half when it is full.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    kernel: str = static(default="gaussian")
    width: Scalar = 1.0
    capacity: int = static(default=650)

    single_objective: ClassVar[bool] = True
    needs_outputs: ClassVar[bool] = True
    needs_order: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_surrogate(self, self.kernel)

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> _Memory:
        first = context.first_population(key, self.pop_size)
        assert first.outputs is not None
        sizes = self.capacity, first.outputs.shape[1], first.x.shape[1]
        return _Memory(first, RBF.empty(*sizes, self.kernel, self.width, first.x.dtype))

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        trials = trial_points(self, memory.population, context, key)
        guess = _origin(context) + memory.inverse.predict(jnp.zeros_like(memory.inverse.points[:1]))
        valid = jnp.append(
            jnp.ones(len(trials), bool), (memory.inverse.count > 0) & jnp.isfinite(guess).all()
        )
        return jnp.vstack([trials, clipped(jnp.nan_to_num(guess), context)]), valid, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        trials, guess, rows = batch[:-1], batch[-1:], jnp.arange(len(batch.x))
        survivors = greedy(memory.population, trials)
        most_violated = survivors.violation == survivors.violation.max()
        worst = jnp.argmax(jnp.where(most_violated, survivors.f[:, 0], -jnp.inf))
        population = guess.where((rows[:-1] == worst) & not_failed(guess), survivors)
        learnt = (context.step == 0) | (rows == trials.best_index()) | (rows == self.pop_size)
        inverse = memory.inverse.add(
            misses(batch, context), batch.x - _origin(context), learnt, batch.f[:, 0]
        )
        return _Memory(population, inverse)


def _origin(context: Context) -> Array:
    return jnp.clip(0, context.lower, context.upper)[None]

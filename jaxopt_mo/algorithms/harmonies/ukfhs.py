"""Harmony search whose candidates are improved by an unscented Kalman filter."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.harmonies.harmony_search import HarmonySettings, improvised, remembered
from jaxopt_mo.algorithms.parts.box import from_unit_box, to_unit_box
from jaxopt_mo.algorithms.parts.comparing import greedy, misses
from jaxopt_mo.algorithms.parts.memories import seeds_then
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, in_groups, static
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.kernels.unscented import sigma_points, unscented_update

Answer = TypeVar("Answer")


class _Memory(Node):
    """The harmonies followed by each running filter's best point, and the estimates in the unit box."""

    population: Population
    seeds: Array
    mean: Array
    root: Array

    @property
    def harmonies(self) -> Population:
        return self.population[: len(self.seeds)]

    @property
    def candidates(self) -> Population:
        return self.population[len(self.seeds) :]


class UKFHS(HarmonySettings, Algorithm):
    """`HarmonySearch` in which a square-root unscented Kalman filter improves every new point.

    This is UKF-HS for one objective and UKF-MHS for several, from Naranjo-Pérez et al., Finite-element-model
    updating using a hybrid UKF-HS algorithm. The problem needs `measured` values, but no derivatives. In each
    iteration a filter evaluates 2 n + 1 sigma points around its estimate of the n variables, so a new point
    costs `iterations` times that many evaluations. The sigma points of all running filters form one batch.

    Args:
        pop_size: The size of the harmony memory. By default 5 for one objective and 10 for several.
        offspring: How many filters run at once. By default 1 for one objective and 3 for several.
        memory_prob: The probability HMCR that a variable is taken from a member of the memory, and not drawn
            at random.
        pitch_prob: The probability PAR that such a variable is then moved a little. By default 0.3 for one
            objective and 0.7 for several.
        bandwidth: The longest such move, as a fraction of the variable's range.
        iterations: The number N_UKF of the filter's steps for each new point.
        prior_variance: The filter's first variance P₀ of each variable, with the variable scaled to run from
            0 to 1.
        noise_variance: The variance R of the measurement noise, in the squared units of the output that has
            the least weight, such as Hz².
        forgetting: The factor γ by which each step divides the covariance, so that it does not collapse.
        spread: The parameter λ of the unscented transform, which sets how far out the sigma points lie.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    iterations: int = static(default=3)
    prior_variance: Scalar = 1 / 2000
    noise_variance: Scalar = 1e-3
    forgetting: Scalar = 0.99
    spread: Scalar = 1e-4

    needs_outputs: ClassVar[bool] = True
    needs_order: ClassVar[bool] = True
    needs_whole_batches: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "iterations", 1)
        check_rate(self, "prior_variance", 1e-30, np.inf)
        check_rate(self, "noise_variance", 1e-30, np.inf)
        check_rate(self, "forgetting", 1e-3)
        check_rate(self, "spread", most=np.inf)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        size, filters = (5, 1) if context.n_obj == 1 else (10, 3)
        first = context.first_population(key, self.pop_size or size)
        blank = context.unevaluated(jnp.tile(first.x[:1], (self.offspring or filters, 1)))
        root = jnp.zeros((*blank.x.shape, blank.x.shape[1]), blank.x.dtype)
        return _Memory(first.join(blank), first.x, blank.x, root)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        turn, phase = jnp.divmod(context.step, self.iterations + 1)
        children = improvised(self, memory.harmonies.x, len(memory.mean), context, key)
        fresh, running = seeds_then(children, memory.seeds, turn)
        n, dtype = fresh.shape[1], fresh.dtype
        prior = jnp.sqrt(jnp.asarray(self.prior_variance, dtype)) * jnp.eye(n, dtype=dtype)
        mean = jnp.where(phase == 0, to_unit_box(context, fresh), memory.mean)
        root = jnp.where(phase == 0, prior[None], memory.root) / jnp.sqrt(jnp.asarray(self.forgetting, dtype))
        points = jax.vmap(self._in_unit_box(sigma_points, mean))(mean, root)
        # The centre's weight is next to nothing. One step goes without it, and that evaluation is spent on
        # the filter's final mean instead, in a step of its own.
        wanted = jnp.where(
            jnp.arange(2 * n + 1) == 0, phase != min(1, self.iterations - 1), phase < self.iterations
        )
        valid = (running[:, None] & wanted[None]).ravel()
        return from_unit_box(context, points.reshape(-1, n)), valid, memory.replace(mean=mean, root=root)

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        groups = in_groups(batch, len(memory.mean))
        noise = jnp.sqrt(jnp.asarray(self.noise_variance, batch.x.dtype))
        mean, root = jax.vmap(self._in_unit_box(unscented_update, memory.mean))(
            memory.mean, memory.root, misses(groups, context) / noise
        )
        candidates = greedy(memory.candidates, groups[:, 0])
        around = jax.vmap(lambda group: group[group.best_index()])(groups)
        candidates = around.where(around.beats(candidates), candidates)

        finished = context.step % (self.iterations + 1) == self.iterations
        harmonies = remembered(memory.harmonies, candidates).where(finished, memory.harmonies)
        candidates = context.unevaluated(candidates.x).where(finished, candidates)
        return _Memory(harmonies.join(candidates), memory.seeds, mean, root)

    def _in_unit_box(self, kernel: Callable[..., Answer], mean: Array) -> Callable[..., Answer]:
        return partial(
            kernel, lower=jnp.zeros_like(mean[0]), upper=jnp.ones_like(mean[0]), spread=self.spread
        )

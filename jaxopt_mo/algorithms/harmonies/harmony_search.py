"""Harmony search."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.algorithms.parts.box import clipped
from jaxopt_mo.algorithms.parts.comparing import best_first
from jaxopt_mo.algorithms.parts.elitist import Elitist
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.draws import between, chance, indices
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.selection import survival_order


class HarmonySearch(Elitist):
    """Harmony search (Geem, Kim and Loganathan, 2001), for one objective or several.

    Each variable of a new point comes from a random member, perhaps moved a little, or is drawn afresh.
    With several objectives the memory is kept by Pareto rank and crowding. Settings left at None follow
    Naranjo-Pérez et al., Finite-element-model updating using a hybrid UKF-HS algorithm, tables 2 and 5.

    Args:
        pop_size: the harmony memory's size; by default 20 for one objective and 50 for several.
        offspring: new points a step; by default 1 and 25. Raise it to keep a GPU or several workers busy.
        memory_prob: HMCR, the chance that a variable comes from the memory.
        pitch_prob: PAR, the chance that it is then moved; by default 0.3 and 0.7.
        bandwidth: the longest such move, as a share of the variable's range.
    """

    pop_size: int | None = static(default=None)
    offspring: int | None = static(default=None)
    memory_prob: Any = 0.9
    pitch_prob: Any = None
    bandwidth: Any = 0.01

    def __post_init__(self) -> None:
        for name in ("pop_size", "offspring"):
            if getattr(self, name) is not None:
                check_size(self, name, 1)
        check_rate(self, "memory_prob")
        if self.pitch_prob is not None:
            check_rate(self, "pitch_prob")
        check_rate(self, "bandwidth")

    def _size(self, n_obj: int) -> int:
        return self.pop_size or (20 if n_obj == 1 else 50)

    def _batch_size(self, n_obj: int) -> int:
        return self.offspring or (1 if n_obj == 1 else 25)

    def _children(self, x: Array, context: Context, key: Array) -> Array:
        member_key, pitch_key, move_key, memory_key, fresh_key = jax.random.split(key, 5)
        shape = self._batch_size(context.n_obj), x.shape[1]
        pitch_prob = self.pitch_prob
        if pitch_prob is None:
            pitch_prob = 0.3 if context.n_obj == 1 else 0.7
        reach = jnp.asarray(self.bandwidth, x.dtype) * (context.upper - context.lower)
        recalled = jnp.take_along_axis(x, indices(member_key, len(x), shape), 0)
        move = between(move_key, -reach, reach, shape, x.dtype)
        recalled += jnp.where(chance(pitch_key, pitch_prob, shape), move, 0)
        fresh = between(fresh_key, context.lower, context.upper, shape, x.dtype)
        return clipped(jnp.where(chance(memory_key, self.memory_prob, shape), recalled, fresh), context)

    def _survivors(self, pool: Population) -> Array:
        n_obj = pool.f.shape[1]
        if n_obj == 1:
            return best_first(pool)[: self._size(1)]
        return survival_order(pool.f, pool.violation, keep=self._size(n_obj))[0]

"""The weighted sum method, for many weight vectors at once."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.comparing import not_failed
from jaxopt_mo.algorithms.parts.elitist import seeds_then
from jaxopt_mo.algorithms.parts.genewise_settings import Genetic
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.kernels.sorting import lexsort
from jaxopt_mo.problems.problem import Problem


class _Memory(Node):
    population: Population
    seeds: Array
    weights: Array


class WeightedSum(Genetic):
    """One genetic algorithm for each weight vector, minimising `weights @ f`, all in one batch.

    Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, section 3.3.1. It finds
    only the convex parts of a front, and the weights must make up for the objectives' scales. In `state.x`
    the populations follow each other, each best first.

    Args:
        pop_size: points for each weight vector.
        weights: (m,) or (vectors, m), none negative.
        vectors: how many to use if `weights` is not given: evenly spaced for two objectives, and for more
            each objective alone and then random ones.

    The other settings are those of `SPEA2`.
    """

    pop_size: int = static(default=20)
    weights: Any = None
    vectors: int = static(default=20)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "vectors", 1)
        if self.weights is not None and not is_traced(self.weights):
            check_rate(self, "weights", most=np.inf)
            if np.ndim(self.weights) == 0 or self.weights.size == 0 or not self.weights.any(-1).all():
                raise ValueError("WeightedSum: weights must be vectors that each have a positive entry")

    def check_problem(self, problem: Problem) -> None:
        super().check_problem(problem)
        shape = None if self.weights is None else jnp.asarray(self.weights).shape
        if shape is not None and (shape[-1:] != (problem.n_obj,) or len(shape) > 2):
            raise ValueError(f"WeightedSum: weights of shape {shape} do not fit {problem.n_obj} objectives")

    def init_memory(self, context: Context, key: Array) -> _Memory:
        weight_key, seed_key = jax.random.split(key)
        weights = self._weights(context.n_obj, weight_key).astype(context.lower.dtype)
        keys = jax.random.split(seed_key, len(weights))
        first = jax.vmap(lambda key: context.first_population(key, self.pop_size))(keys)
        return _Memory(_merged(first), first.x, weights)

    def _weights(self, m: int, key: Array) -> Array:
        if self.weights is not None:
            return jnp.atleast_2d(jnp.asarray(self.weights))
        if m == 1 or self.vectors == 1:
            return jnp.full((1, m), 1 / m)
        if m == 2:
            return jnp.linspace(jnp.eye(2)[0], jnp.eye(2)[1], self.vectors)
        spread = jax.random.exponential(key, (self.vectors, m))
        return jnp.vstack([jnp.eye(m), spread / spread.sum(1, keepdims=True)])[: self.vectors]

    def propose_points(self, memory: _Memory, context: Context, key: Array) -> tuple[Array, Array, _Memory]:
        def propose(x: Array, seeds: Array, key: Array) -> tuple[Array, Array]:
            return seeds_then(self._children(x, context, key), seeds, context.step)

        groups = len(memory.weights)
        x = _split(memory.population.x, groups)
        x, valid = _merged(jax.vmap(propose)(x, memory.seeds, jax.random.split(key, groups)))
        return x, valid, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Array) -> _Memory:
        def survive(parents: Population, children: Population, weights: Array) -> Population:
            pool = children.join(parents)
            total = jnp.where(not_failed(pool), (pool.f * weights[None]).sum(1), jnp.inf)
            return pool[lexsort([pool.violation, total])[: self.pop_size]]

        parents, children = _split((memory.population, batch), len(memory.weights))
        return memory.replace(population=_merged(jax.vmap(survive)(parents, children, memory.weights)))


def _split(tree: Any, groups: int) -> Any:
    return jax.tree.map(lambda leaf: leaf.reshape(groups, -1, *leaf.shape[1:]), tree)


def _merged(tree: Any) -> Any:
    return jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), tree)

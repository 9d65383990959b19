"""The weighted sum method, for many weight vectors at once."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.comparing import not_failed
from jaxopt_mo.algorithms.parts.genewise_settings import GenewiseSettings, genewise_evolution
from jaxopt_mo.algorithms.parts.memories import Elite
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, in_groups, is_traced, static, ungrouped
from jaxopt_mo.kernels.sorting import lexsort
from jaxopt_mo.kernels.typing import ArrayLike, Key
from jaxopt_mo.problems.problem import Problem

_USUAL_VECTORS = 20


class _Memory(Node):
    population: Population
    seeds: Array
    weights: Array

    @property
    def elites(self) -> Elite:
        """Each weight vector's own memory, along a first axis."""
        return Elite(in_groups(self.population, len(self.weights)), self.seeds)


class _LeastSum(Node):
    """The survival of one population, with its weights (m,)."""

    weights: Array

    def __call__(self, key: Key, pool: Population, keep: int, context: Context) -> Array:
        total = jnp.where(not_failed(pool), (pool.f * self.weights[None]).sum(1), jnp.inf)
        return lexsort([pool.violation, total])[:keep]


class WeightedSum(GenewiseSettings, Algorithm):
    """The weighted sum method, with one genetic algorithm for each vector of weights, all run together.

    Each minimises `weights @ f`. The method finds only the convex parts of a front, and the weights must make
    up for the objectives' scales. From Vitingerová, Evolutionary algorithms for multi-objective parameter
    estimation, section 3.3.1. In `state.x` the populations follow each other, each with its best point first.
    A generation takes one sort for each population.

    Args:
        pop_size: The number of points for each vector of weights, at least 2.
        weights: One vector of weights (m,) or several (vectors, m), none negative.
        vectors: How many vectors to use if `weights` is not given. For two objectives they are evenly spaced.
            For more, each objective gets a vector to itself and the rest are random.
        offspring: The number of children that a population has in a generation. By default half of
            `pop_size`.
        crossover_prob: The probability that the default crossover spreads a variable, as simulated binary
            crossover does. With "sbx" or "uniform", the probability that a pair of parents is crossed.
        crossover_eta: The distribution index of that spread. A larger one keeps children nearer to their
            parents.
        swap_prob: The probability that two children exchange a variable, in the "genewise" crossover.
        mutation_prob: The probability that a variable mutates. By default 1 / n, for n variables.
        mutation_eta: The distribution index of polynomial mutation. A larger one makes smaller moves.
        crossover: "sbx", "uniform" or "genewise", which use the rates given here, or an
            `operators.Crossover`, which brings its own.
        mutation: "polynomial", which uses the rates given here, or an `operators.Mutation`, which brings its
            own.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    pop_size: int = static(default=20)
    weights: ArrayLike | None = None
    vectors: int = static(default=_USUAL_VECTORS)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "vectors", 1)
        if self.weights is not None and self.vectors != _USUAL_VECTORS:
            warnings.warn("WeightedSum: vectors has no effect if weights are given", stacklevel=3)
        if self.weights is not None and not is_traced(self.weights):
            check_rate(self, "weights", most=np.inf)
            weights = np.asarray(self.weights)
            if weights.ndim == 0 or weights.size == 0 or not weights.any(-1).all():
                raise ValueError("WeightedSum: weights must be vectors that each have a positive entry")

    def check_problem(self, problem: Problem) -> None:
        super().check_problem(problem)
        shape = None if self.weights is None else jnp.asarray(self.weights).shape
        if shape is not None and (shape[-1:] != (problem.n_obj,) or len(shape) > 2):
            raise ValueError(f"WeightedSum: weights of shape {shape} do not fit {problem.n_obj} objectives")

    def starts_taken(self, context: Context) -> int:
        return min(self.pop_size, self.offspring or self.pop_size // 2)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        def start(weights: Array, key: Key) -> Elite:
            return genewise_evolution(self, _LeastSum(weights)).init_memory(context, key)

        weight_key, seed_key = jax.random.split(key)
        weights = self._weights(context.n_obj, weight_key).astype(context.lower.dtype)
        elites = jax.vmap(start)(weights, jax.random.split(seed_key, len(weights)))
        return _Memory(ungrouped(elites.population), elites.seeds, weights)

    def _weights(self, m: int, key: Key) -> Array:
        if self.weights is not None:
            return jnp.atleast_2d(jnp.asarray(self.weights))
        if m == 1 or self.vectors == 1:
            return jnp.full((1, m), 1 / m)
        if m == 2:
            return jnp.linspace(jnp.eye(2)[0], jnp.eye(2)[1], self.vectors)
        spread = jax.random.exponential(key, (self.vectors, m))
        return jnp.vstack([jnp.eye(m), spread / spread.sum(1, keepdims=True)])[: self.vectors]

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        def propose(elite: Elite, weights: Array, key: Key) -> tuple[Array, Array]:
            return genewise_evolution(self, _LeastSum(weights)).propose_points(elite, context, key)[:2]

        keys = jax.random.split(key, len(memory.weights))
        return *ungrouped(jax.vmap(propose)(memory.elites, memory.weights, keys)), memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        def survive(elite: Elite, weights: Array, children: Population) -> Elite:
            return genewise_evolution(self, _LeastSum(weights)).update_memory(elite, children, context, key)

        elites = jax.vmap(survive)(memory.elites, memory.weights, in_groups(batch, len(memory.weights)))
        return memory.replace(population=ungrouped(elites.population))

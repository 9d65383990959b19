"""How each kind of operator is called. Points and bounds are in search coordinates."""

from typing import Protocol

from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.typing import Key


class Sampling(Protocol):
    """`sampling(key, size, lower, upper)` gives a first population (size, n) for the bounds (n,)."""

    def __call__(self, key: Key, size: int, lower: Array, upper: Array, /) -> Array: ...


class Mating(Protocol):
    """`mating(key, population, pairs)` gives parents' rows (2, pairs). The population is best first."""

    def __call__(self, key: Key, population: Population, pairs: int, /) -> Array: ...


class Crossover(Protocol):
    """`crossover(key, parents, lower, upper)` turns pairs of parents (2, N, n) into children (2, N, n)."""

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array, /) -> Array: ...


class Mutation(Protocol):
    """`mutation(key, x, lower, upper)` turns points (N, n) into mutated ones (N, n)."""

    def __call__(self, key: Key, x: Array, lower: Array, upper: Array, /) -> Array: ...


class Survival(Protocol):
    """`survival(key, pool, keep, context)` gives the rows (keep,) of the pool that live on, best first.

    The pool is the offspring and then the parents. Rows without a value have infinite `f` and `violation`.
    """

    def __call__(self, key: Key, pool: Population, keep: int, context: Context, /) -> Array: ...

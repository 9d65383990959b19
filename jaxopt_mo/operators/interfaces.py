"""How each kind of operator is called. Points and bounds are in search coordinates."""

from typing import Protocol

from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.typing import Key


class Sampling(Protocol):
    """How an operator that draws the first population is called: `sampling(key, size, lower, upper)`.

    It gets a random key, the number of points and the bounds (n,), and returns the points (size, n).
    """

    def __call__(self, key: Key, size: int, lower: Array, upper: Array, /) -> Array: ...


class Mating(Protocol):
    """How an operator that chooses parents is called: `mating(key, population, pairs)`.

    It gets a random key, a `Population` that is ordered best first, and the number of pairs. It returns the
    parents' row numbers (2, pairs).
    """

    def __call__(self, key: Key, population: Population, pairs: int, /) -> Array: ...


class Crossover(Protocol):
    """How an operator that crosses parents is called: `crossover(key, parents, lower, upper)`.

    It gets a random key, N pairs of parents (2, N, n) and the bounds (n,), and returns pairs of children
    (2, N, n). The algorithm brings children back within the bounds.
    """

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array, /) -> Array: ...


class Mutation(Protocol):
    """How an operator that mutates points is called: `mutation(key, x, lower, upper)`.

    It gets a random key, the points (N, n) and the bounds (n,), and returns the mutated points (N, n). The
    algorithm brings them back within the bounds.
    """

    def __call__(self, key: Key, x: Array, lower: Array, upper: Array, /) -> Array: ...


class Survival(Protocol):
    """How an operator that chooses survivors is called: `survival(key, pool, keep, context)`.

    It gets a random key, a `Population` of the children followed by the parents, the number of points to
    keep, and the run's `Context`. It returns the survivors' row numbers (keep,), best first. Rows of the pool
    that have no value have infinite `f` and `violation`.
    """

    def __call__(self, key: Key, pool: Population, keep: int, context: Context, /) -> Array: ...

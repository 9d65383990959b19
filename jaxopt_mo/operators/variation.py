"""Crossovers and mutations that hold their rates, which a sweep can vary in one compilation."""

import math

from jax import Array

from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.kernels.variation import genewise_crossover, polynomial_mutation, sbx, uniform_crossover


class SBX(Node):
    """Simulated binary `Crossover`; see `kernels.sbx`.

    Args:
        prob: the chance that a pair of parents is crossed.
        eta: the distribution index; larger keeps children nearer their parents.
    """

    prob: Scalar = 0.9
    eta: Scalar = 15.0

    def __post_init__(self) -> None:
        check_rate(self, "prob")
        check_rate(self, "eta", most=math.inf)

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array) -> Array:
        return sbx(key, parents, lower, upper, self.eta, self.prob)


class UniformCrossover(Node):
    """A `Crossover` that swaps half of the genes; see `kernels.uniform_crossover`.

    Args:
        prob: the chance that a pair of parents is crossed.
    """

    prob: Scalar = 0.9

    def __post_init__(self) -> None:
        check_rate(self, "prob")

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array) -> Array:
        return uniform_crossover(key, parents, self.prob)


class GenewiseCrossover(Node):
    """A `Crossover` that decides for each gene alone, and leaves the bounds to the mutation. O(N n).

    Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, section 3.3.

    Args:
        prob: the chance that a gene is spread as by `SBX`.
        eta: the spread's distribution index.
        swap_prob: the chance that two children exchange a gene.
    """

    prob: Scalar = 0.9
    eta: Scalar = 15.0
    swap_prob: Scalar = 0.2

    def __post_init__(self) -> None:
        check_rate(self, "prob")
        check_rate(self, "eta", most=math.inf)
        check_rate(self, "swap_prob")

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array) -> Array:
        return genewise_crossover(key, parents, self.eta, self.prob, self.swap_prob)


class PolynomialMutation(Node):
    """Polynomial `Mutation`; see `kernels.polynomial_mutation`.

    Args:
        prob: the chance that a gene mutates; by default one over the number of variables.
        eta: the distribution index; larger makes smaller moves.
    """

    prob: Scalar | None = None
    eta: Scalar = 20.0

    def __post_init__(self) -> None:
        check_rate(self, "prob", optional=True)
        check_rate(self, "eta", most=math.inf)

    def __call__(self, key: Key, x: Array, lower: Array, upper: Array) -> Array:
        return polynomial_mutation(key, x, lower, upper, self.eta, self.prob)

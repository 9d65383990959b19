"""Crossovers and mutations that hold their rates, which a sweep can vary in one compilation."""

import math

from jax import Array

from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.kernels.variation import genewise_crossover, polynomial_mutation, sbx, uniform_crossover


class SBX(Node):
    """Simulated binary `Crossover`, which spreads children around their parents. See `kernels.sbx`.

    Args:
        prob: The probability that a pair of parents is crossed.
        eta: The distribution index. A larger one keeps children nearer to their parents.
    """

    prob: Scalar = 0.9
    eta: Scalar = 15.0

    def __post_init__(self) -> None:
        check_rate(self, "prob")
        check_rate(self, "eta", most=math.inf)

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array) -> Array:
        return sbx(key, parents, lower, upper, self.eta, self.prob)


class UniformCrossover(Node):
    """A `Crossover` in which parents exchange about half of their values. See `kernels.uniform_crossover`.

    Args:
        prob: The probability that a pair of parents is crossed.
    """

    prob: Scalar = 0.9

    def __post_init__(self) -> None:
        check_rate(self, "prob")

    def __call__(self, key: Key, parents: Array, lower: Array, upper: Array) -> Array:
        return uniform_crossover(key, parents, self.prob)


class GenewiseCrossover(Node):
    """A `Crossover` that decides for each variable separately whether to spread it and whether to swap it.

    Its children may lie outside the bounds until the mutation clips them. From Vitingerová, Evolutionary
    algorithms for multi-objective parameter estimation, section 3.3. For N pairs of n variables it takes
    O(N n) work.

    Args:
        prob: The probability that a variable is spread, as `SBX` spreads it.
        eta: The distribution index. A larger one keeps children nearer to their parents.
        swap_prob: The probability that the two children exchange a variable.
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
    """A `Mutation` that moves a few variables, mostly by a little. See `kernels.polynomial_mutation`.

    Args:
        eta: The distribution index. A larger one makes smaller moves.
        prob: The probability that a variable mutates. By default 1 / n, for n variables.
    """

    prob: Scalar | None = None
    eta: Scalar = 20.0

    def __post_init__(self) -> None:
        check_rate(self, "prob", optional=True)
        check_rate(self, "eta", most=math.inf)

    def __call__(self, key: Key, x: Array, lower: Array, upper: Array) -> Array:
        return polynomial_mutation(key, x, lower, upper, self.eta, self.prob)

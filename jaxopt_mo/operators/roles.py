"""The five places for an operator in an algorithm, and the built-in ones that fit each."""

from collections.abc import Callable
from typing import NamedTuple

from jax import Array

from jaxopt_mo.operators.sampling import LatinHypercube, UniformSampling
from jaxopt_mo.operators.selection import MeanRank, RankAndCrowding, Strength, Tournament
from jaxopt_mo.operators.variation import SBX, GenewiseCrossover, PolynomialMutation, UniformCrossover

Operator = Callable[..., Array]


class Role(NamedTuple):
    arguments: tuple[str, ...]
    built_in: dict[str, Callable[..., Operator]]


ROLES = {
    "sampling": Role(
        ("key", "size", "lower", "upper"), {"latin_hypercube": LatinHypercube, "uniform": UniformSampling}
    ),
    "mating": Role(("key", "population", "pairs"), {"tournament": Tournament}),
    "crossover": Role(
        ("key", "parents", "lower", "upper"),
        {"sbx": SBX, "uniform": UniformCrossover, "genewise": GenewiseCrossover},
    ),
    "mutation": Role(("key", "x", "lower", "upper"), {"polynomial": PolynomialMutation}),
    "survival": Role(
        ("key", "pool", "keep", "context"),
        {"rank_and_crowding": RankAndCrowding, "strength": Strength, "mean_rank": MeanRank},
    ),
}


def built_in_role(operator: object) -> str | None:
    """The role of one of our operators. A subclass is the user's, as it may do anything."""
    return next((name for name, role in ROLES.items() if type(operator) in role.built_in.values()), None)

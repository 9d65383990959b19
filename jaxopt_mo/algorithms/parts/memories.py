"""The simplest memories of an algorithm."""

from typing import Self

from jaxopt_mo.algorithms.parts.comparing import best_of, greedy
from jaxopt_mo.core.population import Population
from jaxopt_mo.kernels.pytree import Node


class Generation(Node):
    """The memory of an algorithm that needs nothing but its population."""

    population: Population


class WithBest(Node):
    """The memory of an algorithm whose members may lose the best point, which is kept as a last row."""

    population: Population

    @property
    def members(self) -> Population:
        return self.population[:-1]

    @property
    def best(self) -> Population:
        return self.population[-1:]

    def followed_by(self, members: Population) -> Self:
        """The memory with new members."""
        return self.replace(population=members.join(greedy(self.best, best_of(members))))

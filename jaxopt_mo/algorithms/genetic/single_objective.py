"""The real-coded genetic algorithm."""

from typing import Any, ClassVar

import jax
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.comparing import best_first
from jaxopt_mo.algorithms.parts.elitist import Elitist
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.selection import tournament
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.variation import polynomial_mutation, sbx


class GA(Elitist):
    """An elitist, real-coded genetic algorithm for one objective; `NSGA2` is its form for several.

    Binary tournaments, simulated binary crossover and polynomial mutation, with the size and rates of
    Naranjo-Pérez et al., Finite-element-model updating using a hybrid UKF-HS algorithm, section 4.4.
    A generation is `pop_size` evaluations and one sort.

    Args:
        pop_size: any number from 2.
        crossover_prob: the chance that a pair of parents is crossed.
        crossover_eta: SBX's distribution index; larger keeps children nearer their parents.
        mutation_prob: the chance that a gene mutates; by default 0.4 over the number of variables.
        mutation_eta: the polynomial mutation's distribution index.
    """

    pop_size: int = static(default=20)
    crossover_prob: Any = 0.8
    crossover_eta: Any = 2.0
    mutation_prob: Any = None
    mutation_eta: Any = 20.0

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 2)
        check_rate(self, "crossover_prob")
        check_rate(self, "crossover_eta", most=np.inf)
        if self.mutation_prob is not None:
            check_rate(self, "mutation_prob")
        check_rate(self, "mutation_eta", most=np.inf)

    def _children(self, x: Array, context: Context, key: Array) -> Array:
        mating_key, crossover_key, mutation_key = jax.random.split(key, 3)
        (size, n), box = x.shape, (context.lower, context.upper)
        parents = take(x, tournament(mating_key, size, (2, (size + 1) // 2)))
        children = sbx(crossover_key, parents, *box, self.crossover_eta, self.crossover_prob).reshape(-1, n)
        prob = 0.4 / n if self.mutation_prob is None else self.mutation_prob
        return polynomial_mutation(mutation_key, children[:size], *box, self.mutation_eta, prob)

    def _survivors(self, pool: Population) -> Array:
        return best_first(pool)[: self.pop_size]

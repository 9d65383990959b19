"""The mating, crossover and mutation that SPEA2, average ranking and the weighted sum share."""

from typing import Any

import jax
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.elitist import Elitist
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.genewise import genewise_crossover
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.selection import tournament
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.variation import polynomial_mutation


class Genetic(Elitist):
    """The operators and defaults of Vitingerová's thesis, section 3.3; `SPEA2` describes the settings."""

    offspring: int | None = static(default=None)
    crossover_prob: Any = 0.9
    crossover_eta: Any = 15.0
    swap_prob: Any = 0.2
    mutation_prob: Any = None
    mutation_eta: Any = 20.0

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 2)
        if self.offspring is not None:
            check_size(self, "offspring", 1)
        check_rate(self, "crossover_prob")
        check_rate(self, "crossover_eta", most=np.inf)
        check_rate(self, "swap_prob")
        if self.mutation_prob is not None:
            check_rate(self, "mutation_prob")
        check_rate(self, "mutation_eta", most=np.inf)

    def _children(self, x: Array, context: Context, key: Array) -> Array:
        mating_key, crossover_key, mutation_key = jax.random.split(key, 3)
        count = self.offspring or self.pop_size // 2
        parents = take(x, tournament(mating_key, len(x), (2, (count + 1) // 2)))
        children = genewise_crossover(
            crossover_key, parents, self.crossover_eta, self.crossover_prob, self.swap_prob
        ).reshape(-1, x.shape[1])[:count]
        box = context.lower, context.upper
        return polynomial_mutation(mutation_key, children, *box, self.mutation_eta, self.mutation_prob)

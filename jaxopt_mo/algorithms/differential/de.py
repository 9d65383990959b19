"""Differential evolution."""

import re
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import clipped
from jaxopt_mo.algorithms.parts.comparing import greedy
from jaxopt_mo.algorithms.parts.memories import Generation
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels import differential
from jaxopt_mo.kernels.draws import between, signs
from jaxopt_mo.kernels.pytree import static

_CROSSOVERS = {"bin": differential.binomial_crossover, "exp": differential.exponential_crossover}


class DE(Algorithm):
    """Differential evolution for one objective (Storn and Price, 1997).

    The defaults are those of Pholdee, Surrogate assisted meta-heuristics for engineering optimisation,
    chapter 5: each mutant is `best ± F (a + b - c - d)`, with its own F and sign. A generation is
    `pop_size` evaluations and O(pop_size n) work.

    Args:
        pop_size: more than the members that one mutant needs; at least 5 for the default strategy.
        strategy: "base/pairs/crossover". The base is best, rand, current-to-best or rand-to-best, the
            pairs are 1 or 2, and the crossover is bin or exp. "rand/1/bin" is slower and more global.
        scale_min, scale_max: F is uniform between them.
        crossover_prob: CR, the chance that a gene comes from the mutant.
    """

    pop_size: int = static(default=50)
    strategy: str = static(default="best/2/bin")
    scale_min: Any = 0.2
    scale_max: Any = 0.8
    crossover_prob: Any = 0.8

    single_objective: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 1 + differential.partners_needed(*self._parts()[:2]))
        check_rate(self, "scale_min", -np.inf, np.inf)
        check_rate(self, "scale_max", -np.inf, np.inf)
        check_rate(self, "crossover_prob")

    def _parts(self) -> tuple[str, int, str]:
        match = re.fullmatch(f"({'|'.join(differential.BASES)})/([12])/(bin|exp)", str(self.strategy))
        if match is None:
            raise ValueError(
                f"{type(self).__name__}: strategy must be base/pairs/crossover, with a base of "
                f"{', '.join(differential.BASES)}, 1 or 2 pairs, and bin or exp; not {self.strategy!r}"
            )
        return match[1], int(match[2]), match[3]

    def init_memory(self, context: Context, key: Array) -> Any:
        return Generation(context.first_population(key, self.pop_size))

    def propose_points(self, memory: Any, context: Context, key: Array) -> tuple[Array, Array | None, Any]:
        scale_key, sign_key, mutation_key, crossover_key = jax.random.split(key, 4)
        base, pairs, crossover = self._parts()
        x = memory.population.x
        scale = between(scale_key, self.scale_min, self.scale_max, (len(x),), x.dtype)
        scale *= signs(sign_key, scale.shape, x.dtype)
        best = x[memory.population.best_index()]
        mutants = differential.differential_mutation(mutation_key, x, best, scale, base, pairs)
        trials = _CROSSOVERS[crossover](crossover_key, x, mutants, self.crossover_prob)
        return jnp.where(context.step == 0, x, clipped(trials, context)), None, memory

    def update_memory(self, memory: Any, batch: Population, context: Context, key: Array) -> Any:
        return Generation(greedy(memory.population, batch))

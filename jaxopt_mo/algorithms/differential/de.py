"""Differential evolution."""

import re
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.box import BoundsRule, brought_inside
from jaxopt_mo.algorithms.parts.comparing import greedy
from jaxopt_mo.algorithms.parts.memories import Generation
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels import differential
from jaxopt_mo.kernels.draws import between, signs
from jaxopt_mo.kernels.pytree import static
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.problems.wording import listing

_CROSSOVERS = {"bin": differential.binomial_crossover, "exp": differential.exponential_crossover}


class DESettings(BoundsRule):
    """The settings that `DE` describes, and that `IPBDE` has too."""

    pop_size: int = static(default=50)
    strategy: str = static(default="best/2/bin")
    scale_min: Scalar = 0.2
    scale_max: Scalar = 0.8
    crossover_prob: Scalar = 0.8

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 1 + differential.partners_needed(*_strategy_of(self)[:2]))
        check_rate(self, "scale_min", -np.inf, np.inf)
        check_rate(self, "scale_max", -np.inf, np.inf)
        check_rate(self, "crossover_prob")


class DE(DESettings, Algorithm):
    """Differential evolution, for one objective (Storn and Price, 1997).

    Each member is crossed with a mutant made from the differences between other members, and the child
    replaces it unless the child is worse. By default a mutant is `best ± F (a + b - c - d)`, with random
    members a to d and its own factor F and sign, as in Pholdee, Surrogate assisted meta-heuristics for
    engineering optimisation, chapter 5. For n variables, a generation takes `pop_size` evaluations and
    O(pop_size n) work.

    Args:
        pop_size: The number of points in the population. It must exceed the number of members from which one
            mutant is made, so it is at least 5 for the default strategy.
        strategy: How mutants are made, written as "base/pairs/crossover". The base is "best", "rand",
            "current-to-best" or "rand-to-best". Pairs is the number of differences added to it, 1 or 2. The
            crossover is "bin" (binomial) or "exp" (exponential). "rand/1/bin" converges more slowly than the
            default, and searches more widely.
        scale_min: The least value of the factor F on the differences, which is drawn uniformly for each
            mutant.
        scale_max: The greatest value of F.
        crossover_prob: The probability CR that a variable is taken from the mutant.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.

    Example:
        ```python
        import jaxopt_mo as mo

        result = mo.minimize(mo.problems.get("himmelblau"), mo.DE(pop_size=10), max_evals=500)
        print(result.x[0], result.f[0])
        ```
    """

    single_objective: ClassVar[bool] = True

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> Generation:
        return Generation(context.first_population(key, self.pop_size))

    def propose_points(
        self, memory: Generation, context: Context, key: Key
    ) -> tuple[Array, None, Generation]:
        return trial_points(self, memory.population, context, key), None, memory

    def update_memory(self, memory: Generation, batch: Population, context: Context, key: Key) -> Generation:
        return Generation(greedy(memory.population, batch))


def trial_points(settings: DESettings, population: Population, context: Context, key: Key) -> Array:
    """Each member's rival (N, n); in the first step the members themselves."""
    scale_key, sign_key, mutation_key, crossover_key = jax.random.split(key, 4)
    (base, pairs, crossover), x = _strategy_of(settings), population.x
    scale = between(scale_key, settings.scale_min, settings.scale_max, (len(x),), x.dtype)
    scale *= signs(sign_key, scale.shape, x.dtype)
    best = x[population.best_index()]
    mutants = differential.differential_mutation(mutation_key, x, best, scale, base, pairs)
    trials = _CROSSOVERS[crossover](crossover_key, x, mutants, settings.crossover_prob)
    return jnp.where(context.step == 0, x, brought_inside(settings, trials, x, context, key))


def _strategy_of(settings: DESettings) -> tuple[str, int, str]:
    match = re.fullmatch(f"({'|'.join(differential.BASES)})/([12])/(bin|exp)", str(settings.strategy))
    if match is None:
        raise ValueError(
            f"{type(settings).__name__}: strategy must be base/pairs/crossover, with a base of "
            f"{listing(differential.BASES)}, 1 or 2 pairs, and bin or exp; not {settings.strategy!r}"
        )
    return match[1], int(match[2]), match[3]

"""SPEA2."""

import math

from jax import Array

from jaxopt_mo.algorithms.parts.genewise_settings import Genetic
from jaxopt_mo.core.population import Population
from jaxopt_mo.kernels.strength import strength_survivors


class SPEA2(Genetic):
    """The strength Pareto evolutionary algorithm 2 (Zitzler, Laumanns and Thiele, 2001).

    Its truncation is exact, ties included, and spreads a front more evenly than NSGA-II's crowding, above
    all for three objectives. A generation is O(N² log N) work in O(N) memory. Distances are those between
    the objectives as given, so scale them alike. The operators and defaults are those of Vitingerová,
    Evolutionary algorithms for multi-objective parameter estimation, section 3.3.

    Args:
        pop_size: the size of the archive, any number from 2.
        offspring: evaluations a generation; by default half of `pop_size`.
        crossover_prob: the chance that a gene is spread by simulated binary crossover.
        crossover_eta: its distribution index; larger keeps children nearer their parents.
        swap_prob: the chance that two children exchange a gene.
        mutation_prob: the chance that a gene mutates; by default one over the number of variables.
        mutation_eta: the polynomial mutation's distribution index.
    """

    def _survivors(self, pool: Population) -> Array:
        return strength_survivors(pool.f, pool.violation, self.pop_size, math.isqrt(self.pop_size))

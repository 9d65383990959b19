"""SPEA2."""

from jaxopt_mo.algorithms.parts.dominance import warn_of_many_objectives
from jaxopt_mo.algorithms.parts.evolution import Evolution, Preset
from jaxopt_mo.algorithms.parts.genewise_settings import GenewiseSettings, genewise_evolution
from jaxopt_mo.core.state import Context
from jaxopt_mo.operators.selection import Strength
from jaxopt_mo.problems.problem import Problem


class SPEA2(GenewiseSettings, Preset):
    """The strength Pareto evolutionary algorithm 2 (Zitzler, Laumanns and Thiele, 2001).

    It thins a front by the distances between its points, which spreads it more evenly than the crowding of
    `NSGA2`, above all for three objectives. Those distances are in the objectives' own units, so scale the
    objectives alike. The operators and defaults are those of Vitingerová, Evolutionary algorithms for
    multi-objective parameter estimation, section 3.3. For N points, a generation takes O(N² log N) work in
    O(N) memory.

    Args:
        pop_size: The number of points that survive, which the paper calls the archive. At least 2.
        offspring: The number of children that a population has in a generation. By default half of
            `pop_size`.
        crossover_prob: The probability that the default crossover spreads a variable, as simulated binary
            crossover does. With "sbx" or "uniform", the probability that a pair of parents is crossed.
        crossover_eta: The distribution index of that spread. A larger one keeps children nearer to their
            parents.
        swap_prob: The probability that two children exchange a variable, in the "genewise" crossover.
        mutation_prob: The probability that a variable mutates. By default 1 / n, for n variables.
        mutation_eta: The distribution index of polynomial mutation. A larger one makes smaller moves.
        crossover: "sbx", "uniform" or "genewise", which use the rates given here, or an
            `operators.Crossover`, which brings its own.
        mutation: "polynomial", which uses the rates given here, or an `operators.Mutation`, which brings its
            own.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.
    """

    def check_problem(self, problem: Problem) -> None:
        super().check_problem(problem)
        warn_of_many_objectives(self, problem)

    def evolution(self, context: Context) -> Evolution:
        return genewise_evolution(self, Strength())

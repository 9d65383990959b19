"""The average ranking method."""

from jaxopt_mo.algorithms.parts.evolution import Evolution, Preset
from jaxopt_mo.algorithms.parts.genewise_settings import GenewiseSettings, genewise_evolution
from jaxopt_mo.core.state import Context
from jaxopt_mo.operators.selection import MeanRank


class AverageRanking(GenewiseSettings, Preset):
    """A genetic algorithm whose fitness is a point's rank in each objective, averaged over the objectives.

    It ignores the objectives' scales, and suits objectives that can all be small at once. It gathers on one
    part of a front, and may lose non-dominated points. From Bentley and Wakefield (1998), as used by
    Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, section 3.3.2. For N points
    and m objectives, a generation takes O(m N log N) work.

    Args:
        pop_size: The number of points in the population, at least 2.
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

    def evolution(self, context: Context) -> Evolution:
        return genewise_evolution(self, MeanRank())

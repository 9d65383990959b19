"""The average ranking method."""

from jaxopt_mo.algorithms.parts.evolution import Evolution, Preset
from jaxopt_mo.algorithms.parts.genewise_settings import GenewiseSettings, genewise_evolution
from jaxopt_mo.core.state import Context
from jaxopt_mo.operators.selection import MeanRank


class AverageRanking(GenewiseSettings, Preset):
    """A genetic algorithm whose fitness is a point's mean rank over the objectives.

    Bentley and Wakefield (1998), as in Vitingerová, Evolutionary algorithms for multi-objective parameter
    estimation, section 3.3.2. It ignores the objectives' scales and suits objectives that can all be small
    at once. It gathers on a part of a front, and may lose non-dominated points. A generation is
    O(m N log N) work. The settings are those of `SPEA2`.
    """

    def evolution(self, context: Context) -> Evolution:
        return genewise_evolution(self, MeanRank())

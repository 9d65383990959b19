"""Indicators of the quality of a front, and statistics that compare optimisers over many runs.

The indicators take every objective as minimised, and leave out rows that hold a NaN or an infinity, so sets
of different sizes can be padded into one batch.
"""

from jaxopt_mo.assessment.scores import evals_to_target, success_rate, winning_scores
from jaxopt_mo.assessment.significance import Comparison, kruskal_wallis, t_test
from jaxopt_mo.assessment.surfaces import attainment_surface
from jaxopt_mo.kernels.indicators import epsilon_additive, epsilon_multiplicative, igd, igd_plus, yield_ratio
from jaxopt_mo.kernels.volume import hypervolume, hypervolume_estimate

__all__ = [
    "Comparison",
    "attainment_surface",
    "epsilon_additive",
    "epsilon_multiplicative",
    "evals_to_target",
    "hypervolume",
    "hypervolume_estimate",
    "igd",
    "igd_plus",
    "kruskal_wallis",
    "success_rate",
    "t_test",
    "winning_scores",
    "yield_ratio",
]

"""Plots of fronts, samples and comparisons. Each draws on `ax`, or on a new figure, and returns the axes.

Names and labels are shown as they are written, never as mathtext.
"""

from jaxopt_mo.plots.comparisons import boxes, convergence, winning_scores
from jaxopt_mo.plots.designs import parallel_coordinates, samples
from jaxopt_mo.plots.fronts import attainment, front

__all__ = ["attainment", "boxes", "convergence", "front", "parallel_coordinates", "samples", "winning_scores"]

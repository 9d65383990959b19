"""Matplotlib plots of fronts, designs and comparisons between methods.

Each function draws on the axes `ax`, or on a new figure, and returns the axes. Names and labels are shown as
they are written, so a dollar sign starts no formula.
"""

from jaxopt_mo.plots.comparisons import boxes, convergence, winning_scores
from jaxopt_mo.plots.designs import parallel_coordinates, samples
from jaxopt_mo.plots.fronts import attainment, front

__all__ = ["attainment", "boxes", "convergence", "front", "parallel_coordinates", "samples", "winning_scores"]

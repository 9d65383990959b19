"""The structure drawn with its change in stiffness."""

import numpy as np

from jaxopt_mo.problems.structures import Beam, Frame, ShearBuilding, Truss
from jaxopt_mo.problems.updating import Factors, UpdatingProblem
from jaxopt_mo.report.figures import Bars, Figure, Lines, PerSolution, Section, Series, Wireframe
from jaxopt_mo.studies.findings.front_figures import along_front

_MOST_BARS = 40


def structure_section(
    problem: UpdatingProblem, x: np.ndarray, intervals: np.ndarray | None = None
) -> Section:
    """For solutions (N, n): a beam's profile, a truss or frame in space, and bars for a few factors."""
    structure, caption = problem.structure.full, ""
    stiffness = PerSolution(problem.scale(x), 2e-4)
    figures: list[Figure] = []
    if isinstance(structure, Beam | Truss | Frame):
        places = structure.support_positions, structure.sensor_positions
        figures.append(Wireframe(structure.ends, structure.parts, stiffness, *places))
    if isinstance(structure, Beam):
        edges = np.r_[structure.ends[:, 0, 0], structure.length]
        others = [Series("Other solutions", along_front(stiffness.values), "spread")] if len(x) > 1 else []
        series = [*others, Series("Solution shown", stiffness, "picked")]
        figures.append(Lines("", edges, series, "Position (m)", "Stiffness factor", steps=True, wide=True))
    elif figures:
        caption = "Drag to turn the structure. Point at a member to see its name."
    if isinstance(problem.parameters, Factors):
        names, factors = problem.names, PerSolution(x, 2e-4)
    else:
        names, factors, intervals = structure.parts, stiffness, None
    if not figures or (intervals is not None and len(names) <= _MOST_BARS):
        figures.append(Bars(names, factors, intervals, upwards=isinstance(structure, ShearBuilding)))
    return Section("Structure", caption, figures)

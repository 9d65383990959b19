"""The structure drawn with its change in stiffness."""

import numpy as np

from jaxopt_mo.problems.structures import Beam, Frame, ShearBuilding, Structure, Truss
from jaxopt_mo.problems.structures.exported import Exported
from jaxopt_mo.problems.updating import Factors, UpdatingProblem
from jaxopt_mo.report.figures import (
    Bars,
    Figure,
    Lines,
    Mesh,
    PerSolution,
    Rows,
    Section,
    Series,
    Values,
    Wireframe,
)
from jaxopt_mo.studies.findings.front_figures import along_front

MOST_BARS = 40


def structure_section(
    problem: UpdatingProblem, x: np.ndarray, intervals: np.ndarray | None = None
) -> Section:
    """For solutions (N, n): a beam's profile, a truss, frame or mesh in space, and bars for a few factors."""
    structure, caption = problem.structure.full, ""
    stiffness = PerSolution(problem.scale(x), 2e-4)
    figures: list[Figure] = []
    if isinstance(structure, Beam | Truss | Frame):
        places = structure.support_positions, structure.sensor_positions
        figures.append(Wireframe(structure.ends, structure.parts, stiffness, *places))
    figures += mesh_figures(structure, stiffness)
    if isinstance(structure, Beam):
        edges = np.r_[structure.ends[:, 0, 0], structure.length]
        others = [Series("Other solutions", along_front(stiffness.values), "spread")] if len(x) > 1 else []
        series = [*others, Series("Solution shown", stiffness, "picked")]
        figures.append(Lines("", edges, series, "Position (m)", "Stiffness factor", steps=True, wide=True))
    elif figures:
        kind = "part" if isinstance(structure, Exported) else "member"
        caption = f"Drag to turn the structure. Point at a {kind} to see its name."
    if isinstance(problem.parameters, Factors):
        names, factors = problem.names, PerSolution(x, 2e-4)
    else:
        names, factors, intervals = structure.parts, stiffness, None
    if not figures or (intervals is not None and len(names) <= MOST_BARS):
        figures.append(Bars(names, factors, intervals, upwards=isinstance(structure, ShearBuilding)))
    return Section("Structure", caption, figures)


def mesh_figures(structure: Structure, stiffness: Values, *, probability: bool = False) -> list[Mesh]:
    """The structure's mesh, if it has one."""
    if not isinstance(structure, Exported) or (surface := structure.surface) is None:
        return []
    origin = np.asarray(surface.points).mean(axis=0)  # site coordinates would take all of float32's digits
    faces = np.c_[surface.faces, surface.parts, np.asarray(surface.borders) @ [1, 2, 4, 8]]
    points, sensors = (np.asarray(places) - origin for places in (surface.points, surface.sensors))
    return [Mesh(Rows(points), Rows(faces), structure.parts, stiffness, sensors, probability)]

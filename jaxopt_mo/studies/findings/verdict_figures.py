"""The probability of damage drawn on the structure, and the damage that could be detected."""

import numpy as np

from jaxopt_mo.diagnosis import Detection, Diagnosis
from jaxopt_mo.diagnosis.regions import Profile
from jaxopt_mo.diagnosis.verdict import hypothesis_in_words
from jaxopt_mo.problems.structures import Beam, Frame, ShearBuilding, Truss
from jaxopt_mo.problems.structures.exported import Exported
from jaxopt_mo.problems.updating import Factors, Gaussian, UpdatingProblem
from jaxopt_mo.report.figures import Chances, Column, Figure, Lines, Section, Series, Table, Wireframe
from jaxopt_mo.studies.findings.structure_figures import MOST_BARS, mesh_figures

_HEADING = "Probability of damage"


def probability_section(problem: UpdatingProblem, diagnosis: Diagnosis) -> Section:
    """Along a beam, on the members of a truss or a frame, or as a bar for each part."""
    structure, profile = problem.structure.full, diagnosis.profile
    chances = diagnosis.explanations
    hypotheses = [hypothesis_in_words(name).capitalize() for name in chances]
    odds = Table(
        [Column("Damage hypothesis", hypotheses), _percent("Probability (%)", list(chances.values()))]
    )
    if profile is None:
        return Section(_HEADING, "There is nothing to draw, since no damaged place explains the data.", [])
    caption = "Each part's probability of being damaged."
    figures: list[Figure] = []
    if isinstance(structure, Beam):
        caption = "The probability that the damage is centred at each position, per 1 % of the beam's length."
        figures.append(_along(problem, structure, profile, diagnosis))
    elif isinstance(structure, Truss | Frame):
        marks = structure.support_positions, structure.sensor_positions
        by_part = _by_part(problem, profile)
        figures.append(Wireframe(structure.ends, structure.parts, 1 - by_part, *marks, probability=True))
    elif isinstance(structure, Exported):
        figures += mesh_figures(structure, 1 - _by_part(problem, profile), probability=True)
    if not isinstance(structure, Beam) and profile.names and (len(profile.names) <= MOST_BARS or not figures):
        shown = np.sort(np.argsort(-profile.probability, kind="stable")[:MOST_BARS])
        names = [profile.names[row] for row in shown]
        figures.append(
            Chances(names, profile.probability[shown], upwards=isinstance(structure, ShearBuilding))
        )
    if diagnosis.places:
        shares = _percent("Probability (%)", [place.probability for place in diagnosis.places])
        figures.append(Table([Column("Place", list(map(str, diagnosis.places))), shares]))
    if diagnosis.places:
        caption += " The probabilities of the places in the table assume that there is damage."
    caption += " A damage hypothesis says in how many places the structure is damaged, wherever they are."
    return Section(_HEADING, caption, [*figures, odds])


def detection_section(detection: Detection) -> Section:
    """The limits of detection along a beam, or by part."""
    figures: list[Figure] = []
    if detection.positions is not None:
        sizes, label = 100 * detection.loss, "Loss over 5 % of the length (%)"
        if detection.depth is not None:
            sizes, label = 1e3 * detection.depth, "Depth of a crack (mm)"
        limit = [Series("", sizes, "best")]
        figures.append(Lines("", detection.positions, limit, "Position (m)", label, wide=True, reach=0.0))
    elif detection.names is not None and len(detection.names) <= MOST_BARS:
        figures.append(Table([Column("Part", detection.names), _percent("Loss (%)", detection.loss)]))
    return Section("Smallest detectable damage", detection.message, figures)


def _along(problem: UpdatingProblem, beam: Beam, profile: Profile, diagnosis: Diagnosis) -> Lines:
    edges, chances = profile.edges, profile.probability
    if edges is None:
        edges, chances = beam.edges, _by_part(problem, profile)
        chances = chances * profile.probability.sum() / (chances.sum() + 1e-300)
    density, middles = chances / np.diff(edges) * beam.length, (edges[1:] + edges[:-1]) / 2
    inside = np.zeros(len(middles), bool)
    for place in diagnosis.places:
        inside |= ((place.start or 0) <= middles) & (middles <= (place.end or 0))
    series = [Series("Elsewhere" * bool(inside.any()), density, "area")]
    if inside.any():
        series.append(
            Series(
                f"The likeliest places, with {100 * diagnosis.level:.0f} % of the probability",
                density * inside,
                "region",
            )
        )
    supports = beam.support_positions[:, 0]
    return Lines(
        "",
        edges,
        series,
        "Position (m)",
        "Probability (%)",
        steps=True,
        wide=True,
        reach=5.0,
        supports=supports,
    )


def _by_part(problem: UpdatingProblem, profile: Profile) -> np.ndarray:
    """(parts,) from the probability of each factor, bay or part."""
    parameters = problem.parameters
    if isinstance(parameters, Factors):
        return 1 - problem.scale(1 - profile.probability.clip(0, 1))
    if isinstance(parameters, Gaussian) and parameters.layout == "bays":
        return np.asarray(profile.probability @ parameters.shares)
    return profile.probability


def _percent(heading: str, shares: list[float] | np.ndarray) -> Column:
    return Column(heading, 100 * np.asarray(shares), 1, fixed=True)

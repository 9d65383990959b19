"""What a search for few damaged members says: the sets that explain the measurement."""

from jaxopt_mo import diagnosis
from jaxopt_mo.problems.structures import Structure
from jaxopt_mo.problems.wording import number, series, spoken
from jaxopt_mo.report.figures import Column, Section, Table

_MOST_PLACED = 4


def whereabouts(structure: Structure, candidates: list[diagnosis.Candidate]) -> list[str]:
    """Where to go and look, if the explanations name few members."""
    names = dict.fromkeys(name for candidate in candidates for name in candidate.damage)
    if structure.ends is None or len(names) > _MOST_PLACED:
        return []
    sentences = []
    for part in (structure.parts.index(name) for name in names if name in structure.parts):
        start, end = (", ".join(number(value) for value in point.round(6)) for point in structure.ends[part])
        groups = series(name for name, parts in structure.groups.items() if part in parts)
        within = f", in {groups}" if groups else ""
        sentences.append(f"{structure.parts[part]} runs from ({start}) to ({end}) m{within}.")
    return sentences


def as_data(candidate: diagnosis.Candidate) -> dict[str, object]:
    """An explanation as result.json gives it."""
    return {
        "damage": candidate.damage,
        "std": candidate.std,
        "misfit": candidate.misfit,
        "probability": candidate.probability,
    }


def explanations_section(candidates: list[diagnosis.Candidate], *, fit: bool) -> Section:
    """A table of the explanations to pick from."""

    def losses(candidate: diagnosis.Candidate) -> str:
        return series(
            f"{spoken(name)}: {100 * loss:.1f} ± {max(100 * candidate.std[name], 0.1):.1f} %"
            for name, loss in candidate.damage.items()
        )

    columns = [
        Column("Solution", range(1, len(candidates) + 1)),
        Column(
            "Stiffness lost, with one standard deviation", [losses(candidate) for candidate in candidates]
        ),
        Column("Misfit", [candidate.misfit for candidate in candidates], 3),
    ]
    if fit:
        columns.append(
            Column("Probability (%)", [100 * candidate.probability for candidate in candidates], 1, True)
        )
    heading = (
        "Sets of damaged members that fit" if fit else "Closest sets of damaged members, none of which fits"
    )
    caption = (
        "The misfit is the root mean square of the remaining errors in standard deviations, so about 1 is a "
        "good fit. Click a row, and the whole page shows that solution."
    )
    return Section(heading, caption, [Table(columns, picks=True)])

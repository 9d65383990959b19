"""Studies that ask which few members are damaged."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from jaxopt_mo import diagnosis
from jaxopt_mo.problems.structures import Structure
from jaxopt_mo.problems.wording import counted, number, series, spoken
from jaxopt_mo.report.figures import Column, Section, Table
from jaxopt_mo.studies.findings.outputs import Findings
from jaxopt_mo.studies.findings.structure_figures import structure_section
from jaxopt_mo.studies.kinds.base import Outcome
from jaxopt_mo.studies.kinds.updating import PAIRING_KEYS, UpdatingStudy
from jaxopt_mo.studies.schema.fields import OptimiserSection
from jaxopt_mo.studies.schema.reading import blaming

_MOST_PLACED = 4


class SparseStudy(UpdatingStudy):
    """Its solutions are the smallest sets of members whose damage explains the measurement."""

    _reduce = False

    def _solve(
        self,
        out: Path,
        options: OptimiserSection,
        resume: bool,
        progress: bool | None,
        say: Callable[[str], None],
    ) -> Outcome:
        problem, section = self.problem, self._document.parameters
        say(f"Searching sets of up to {section.max_damaged} among {counted(len(self.names), 'member')}.")
        pairing = {
            key: value for key, value in self._document.measured.given().items() if key in PAIRING_KEYS
        }
        with blaming(self._path, "[parameters]"):
            found = diagnosis.sparse(
                self.structure, problem.current, problem.reference, **section.given(), **pairing
            )
        shown = [] if found.verdict == "no damage" else found.candidates or found.closest
        x = np.array([candidate.x for candidate in shown] or [problem.parameters.undamaged])
        findings = Findings(
            found.message, [f"The search took {counted(found.evals, 'evaluation')}."], [*found.warnings]
        )
        findings.notes[:0] = _whereabouts(self.structure, found.candidates)
        if options.name or options.max_evals or options.target is not None:
            findings.warnings.append("A sparse study has a search of its own, so [optimiser] is not used.")
        findings.data = {
            "evals": found.evals,
            "status": "converged",
            "verdict": found.verdict,
            "candidates": [_as_data(candidate) for candidate in found.candidates],
        }
        if found.verdict == "no fit":
            findings.data["closest"] = [_as_data(candidate) for candidate in found.closest]
        findings.sections = [structure_section(problem, x), *self._fit_sections(x)]
        if shown:
            findings.sections.insert(1, _explanations(shown, fit=bool(found.candidates)))
        return Outcome(x, problem.full_order(x), 0, findings, None)


def _whereabouts(structure: Structure, candidates: list[diagnosis.Candidate]) -> list[str]:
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


def _as_data(candidate: diagnosis.Candidate) -> dict[str, object]:
    return {"damage": candidate.damage, "std": candidate.std, "misfit": candidate.misfit}


def _explanations(candidates: list[diagnosis.Candidate], *, fit: bool) -> Section:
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
    heading = "Explanations that fit" if fit else "Closest explanations, none of which fits"
    return Section(heading, "Click a row, and the whole page shows it.", [Table(columns, picks=True)])

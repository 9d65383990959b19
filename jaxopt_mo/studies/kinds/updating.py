"""Studies that update a structure: Gaussian damage, a crack, or one factor a part."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_mo import diagnosis
from jaxopt_mo.algorithms.pattern.mogps import MOGPS
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.diagnosis.assessment import assessed
from jaxopt_mo.diagnosis.response import Response
from jaxopt_mo.diagnosis.uncertainty import has_uncertainty
from jaxopt_mo.problems.updating import UpdatingProblem
from jaxopt_mo.report.figures import Column, Section
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building.allowances import build_allowances
from jaxopt_mo.studies.building.series import SeriesReader
from jaxopt_mo.studies.building.updating import pose_problem, unit_warnings
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.damage import describe_update
from jaxopt_mo.studies.findings.front_figures import front_section
from jaxopt_mo.studies.findings.modal_figures import fit_sections
from jaxopt_mo.studies.findings.structure_figures import structure_section
from jaxopt_mo.studies.findings.verdict import verdict_data, verdict_notes
from jaxopt_mo.studies.findings.verdict_figures import detection_section, probability_section
from jaxopt_mo.studies.kinds.reported import solutions_of, with_local_fits
from jaxopt_mo.studies.kinds.search import Search
from jaxopt_mo.studies.schema.common import PAIRING_KEYS
from jaxopt_mo.studies.schema.reading import blaming
from jaxopt_mo.studies.schema.structure import StructureDocument


class UpdatingStudy(Search[StructureDocument]):
    """A structure, its parameters, and measured modes."""

    problem: UpdatingProblem

    def __init__(
        self,
        path: Path,
        document: StructureDocument,
        inputs: dict[str, Path],
        reader: SeriesReader | None = None,
    ) -> None:
        super().__init__(path, document, inputs)
        self.problem = problem = pose_problem(
            path, document, reduce=document.parameters.kind != "sparse", reader=reader
        )
        self.structure, self.names, self.objective_names = (
            problem.structure,
            problem.names,
            problem.objective_names,
        )
        with blaming(path, "[structure]"):
            self.warnings += [*unit_warnings(problem), *problem.warnings]
        with blaming(path, "[allowances]"):
            self.allowances = build_allowances(document.allowances)
            if document.allowances and document.parameters.kind != "sparse" and not has_uncertainty(problem):
                raise ValueError(
                    "these act on the verdict, which needs frequency_std, shape_std or repeated measurements"
                )
            if self.allowances.unknowns:  # a misplaced one is refused now, and not after the search
                Response(problem.with_objective("misfit"), self.allowances)

    def default_algorithm(self) -> tuple[Algorithm, int]:
        return diagnosis.default_algorithm(self.problem)

    def verified(self, result: Result) -> Result:
        return self.problem.resolve(result)  # type: ignore[no-any-return]

    def smallest_sets(self, problem: UpdatingProblem, seed: int) -> diagnosis.SparseDiagnosis:
        """The search of a sparse study, for the measurement of this problem."""
        pairing = {key: value for key, value in self.document.measured.given().items() if key in PAIRING_KEYS}
        options = self.document.parameters.given() | pairing
        states = problem.current, problem.reference
        return diagnosis.sparse(problem.structure, *states, **options, allowances=self.allowances, seed=seed)

    def diagnosed(self, problem: UpdatingProblem, seed: int, samples: int = 200) -> diagnosis.Posterior:
        """The posterior for the measurement of this problem."""
        places = getattr(self.document.parameters, "max_cracks", 2)
        return diagnosis.diagnose(
            problem, allowances=self.allowances, max_places=places, samples=samples, seed=seed
        )

    def notes_on(self, found: diagnosis.Diagnosis) -> list[str]:
        """See `verdict_notes`."""
        return verdict_notes(found, self.allowances, relative=self.problem.reference is not None)

    def framed(self, sections: list[Section], found: diagnosis.Diagnosis) -> list[Section]:
        """With the probability first. The limits of detection follow at once if there is no damage."""
        first, limits = probability_section(self.problem, found), detection_section(found.detection)
        return [first, limits, *sections] if found.verdict == "no damage" else [first, *sections, limits]

    def interpret(self, result: Result, seed: int) -> Findings:
        problem, searched, evals = self.problem, result, 0
        posterior = self.diagnosed(problem, seed) if has_uncertainty(problem) else None
        by_pattern = self.algorithm is None and isinstance(self.default_algorithm()[0], MOGPS)
        if by_pattern and result.status in ("budget", "converged"):
            result, evals = with_local_fits(problem, result, posterior, seed)
        assessment = assessed(problem, result, posterior)
        solutions = solutions_of(problem, result, assessment)
        findings = describe_update(problem, solutions, assessment)
        findings.solutions, shown = solutions, dataclasses.replace(result, x=solutions.x, f=solutions.f)
        findings.warnings += assessment.warnings
        if not np.array_equal(result.x, searched.x):
            findings.notes.append("A local least-squares fit after the search has improved the front.")
        findings.data |= _assessment_data(assessment) | {"assessment_evals": assessment.evals + evals}
        findings.data["nominal_objectives"] = dict(
            zip(self.objective_names, problem.compare().errors, strict=True)
        )
        columns, intervals = [], None
        if assessment.estimate and assessment.intervals:
            intervals = np.array([assessment.intervals[name] for name in self.names])
            columns = [
                Column("Estimate", [assessment.estimate[name] for name in self.names]),
                Column("90 % interval from", intervals[:, 0]),
                Column("to", intervals[:, 1]),
            ]
        findings.sections += [
            structure_section(problem, shown.x, intervals),
            front_section(shown, self.names, self.objective_names, columns, solutions.listed),
            *fit_sections(problem, shown.x, assessment.diagnosis),
        ]
        if found := assessment.diagnosis:
            findings.notes[:0] = self.notes_on(found)
            findings.data |= verdict_data(found, estimates=True)
            findings.sections = self.framed(findings.sections, found)
        return findings


def _assessment_data(assessment: diagnosis.Assessment) -> dict[str, Any]:
    groups = [{"label": place.label, "share": place.share, "best": place.best} for place in assessment.groups]
    keys = ("damaged", "p_value", "estimate", "intervals", "level", "on_bounds", "undetermined")
    return {key: getattr(assessment, key) for key in keys} | {"groups": groups}

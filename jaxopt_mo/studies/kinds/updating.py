"""Studies that update a structure: Gaussian damage, or one factor a part."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_mo import diagnosis
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.updating import UpdatingProblem
from jaxopt_mo.report.figures import Column
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building.updating import pose_problem, unit_warnings
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.damage import SIGNIFICANCE, describe_update
from jaxopt_mo.studies.findings.front_figures import front_section
from jaxopt_mo.studies.findings.modal_figures import fit_sections
from jaxopt_mo.studies.findings.structure_figures import structure_section
from jaxopt_mo.studies.kinds.search import Search
from jaxopt_mo.studies.schema.reading import blaming
from jaxopt_mo.studies.schema.structure import StructureDocument

_NEGLIGIBLE_SPREAD = 0.005


class UpdatingStudy(Search[StructureDocument]):
    """A structure, its parameters, and measured modes."""

    problem: UpdatingProblem

    def __init__(self, path: Path, document: StructureDocument, inputs: dict[str, Path]) -> None:
        super().__init__(path, document, inputs)
        self.problem = problem = pose_problem(path, document, reduce=document.parameters.kind != "sparse")
        self.structure, self.names, self.objective_names = (
            problem.structure,
            problem.names,
            problem.objective_names,
        )
        with blaming(path, "[structure]"):
            self.warnings += [*unit_warnings(problem), *problem.warnings]

    def default_algorithm(self) -> tuple[Algorithm, int]:
        return diagnosis.default_algorithm(self.problem)

    def verified(self, result: Result) -> Result:
        return self.problem.resolve(result)  # type: ignore[no-any-return]

    def reported(self, result: Result) -> int:
        """The knee. If one error hardly varies beside the nominal model's, that is the other's minimum."""
        varies = np.ptp(result.f, axis=0) > _NEGLIGIBLE_SPREAD * self.problem.compare().errors
        return int(result.f[:, varies].argmin()) if varies.sum() == 1 else result.knee

    def interpret(self, result: Result, seed: int) -> Findings:
        problem = self.problem
        assessment = diagnosis.assess(problem, result, significance=SIGNIFICANCE, seed=seed)
        findings = describe_update(problem, result, self.reported(result), assessment)
        findings.warnings += assessment.warnings
        findings.data |= _assessment_data(assessment)
        findings.data["nominal_objectives"] = dict(
            zip(self.objective_names, problem.compare().errors, strict=True)
        )
        columns, intervals = [], None
        if assessment.estimate and assessment.intervals:
            intervals = np.array([assessment.intervals[name] for name in self.names])
            columns = [
                Column("Best fit by the scatter", [assessment.estimate[name] for name in self.names]),
                Column("90 % interval from", intervals[:, 0]),
                Column("to", intervals[:, 1]),
            ]
        findings.sections += [
            structure_section(problem, result.x, intervals),
            front_section(result, self.names, self.objective_names, columns),
            *fit_sections(problem, result.x),
        ]
        return findings


def _assessment_data(assessment: diagnosis.Assessment) -> dict[str, Any]:
    groups = [{"label": place.label, "share": place.share, "best": place.best} for place in assessment.groups]
    keys = ("damaged", "p_value", "estimate", "intervals", "level", "on_bounds", "undetermined")
    return {key: getattr(assessment, key) for key in keys} | {
        "groups": groups,
        "assessment_evals": assessment.evals,
    }

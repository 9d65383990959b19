"""Studies that update a structure: Gaussian damage, or one factor a part."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_mo import diagnosis
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.updating import Factors, Gaussian, UpdatingProblem
from jaxopt_mo.report.figures import Column, Section
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building.measured import check_units, read_states
from jaxopt_mo.studies.building.structures import build_structure, read_sensors
from jaxopt_mo.studies.findings.damage import SIGNIFICANCE, describe_update
from jaxopt_mo.studies.findings.front_figures import front_section
from jaxopt_mo.studies.findings.modal_figures import modal_sections
from jaxopt_mo.studies.findings.outputs import Findings
from jaxopt_mo.studies.findings.structure_figures import structure_section
from jaxopt_mo.studies.kinds.base import Study
from jaxopt_mo.studies.schema.limits import MAX_PARAMETERS, check_limit
from jaxopt_mo.studies.schema.reading import blaming
from jaxopt_mo.studies.schema.structure import StructureDocument

PAIRING_KEYS = ("search_modes", "repeated")

_NEGLIGIBLE_SPREAD = 0.005


def pose_problem(path: Path, document: StructureDocument, *, reduce: bool) -> UpdatingProblem:
    """The updating problem of a study. A sparse one has a factor for each member that may be damaged."""
    with blaming(path, "[structure]"):
        sensors = read_sensors(document.structure)
        structure = build_structure(document.structure, sensors)
    with blaming(path, "[parameters]"):
        section = document.parameters
        parameters: Factors | Gaussian
        if section.kind == "gaussian":
            parameters = Gaussian(structure, **section.given())
        elif section.kind == "parts":
            parameters = Factors(structure, **section.given())
        else:
            parameters = Factors(structure, section.min_stiffness, 1.0, by=section.by)
        check_limit(len(parameters.names), MAX_PARAMETERS, "parameters", "group the parts with by")
    with blaming(path, "[measured]"):
        measured = document.measured
        current, reference = read_states(measured, sensors or structure.sensors or None)
        if current.shapes is not None and not structure.sensors:
            raise ValueError(
                f"{measured.current.file} holds mode shapes, but [structure] names no table of sensors; "
                "add one, or set use_shapes = false"
            )
        options = {
            key: value for key, value in measured.given().items() if key in ("objective", *PAIRING_KEYS)
        }
        return UpdatingProblem(structure, parameters, current, reference, reduce=reduce, **options)


def unit_warnings(problem: UpdatingProblem) -> list[str]:
    """See `check_units`. Bounds that leave out the nominal model move the frequencies that it can have."""
    nominal, parameters = problem.compare(), problem.parameters
    nearest = np.median(np.clip(1, parameters.least, parameters.most))
    return check_units(nominal.frequencies * np.sqrt(nearest), nominal.measured_frequencies)


class UpdatingStudy(Study):
    """A structure, its parameters, and measured modes."""

    problem: UpdatingProblem
    _reduce = True

    def _build(self) -> None:
        self.problem = problem = pose_problem(self._path, self._document, reduce=self._reduce)
        self.structure, self.names, self.objective_names = (
            problem.structure,
            problem.names,
            problem.objective_names,
        )
        with blaming(self._path, "[structure]"):
            self.warnings += [*unit_warnings(problem), *problem.warnings]

    def _default_algorithm(self) -> tuple[Algorithm, int]:
        return diagnosis.default_algorithm(self.problem)

    def _verified(self, result: Result) -> Result:
        return self.problem.resolve(result)  # type: ignore[no-any-return]

    def _reported(self, result: Result) -> int:
        """The knee. If one error hardly varies beside the nominal model's, that is the other's minimum."""
        varies = np.ptp(result.f, axis=0) > _NEGLIGIBLE_SPREAD * self.problem.compare().errors
        return int(result.f[:, varies].argmin()) if varies.sum() == 1 else result.knee

    def _interpret(self, result: Result, seed: int) -> Findings:
        problem = self.problem
        assessment = diagnosis.assess(problem, result, significance=SIGNIFICANCE, seed=seed)
        findings = describe_update(problem, result, self._reported(result), assessment)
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
            *self._fit_sections(result.x),
        ]
        return findings

    def _fit_sections(self, x: np.ndarray) -> list[Section]:
        problem, structure = self.problem, self.structure.full
        unchanged = None if problem.reference is None else problem.args.errors.base_frequencies
        return modal_sections(
            problem.compare(), problem.compare(x), structure.sensors, unchanged=unchanged, structure=structure
        )


def _assessment_data(assessment: diagnosis.Assessment) -> dict[str, Any]:
    groups = [{"label": place.label, "share": place.share, "best": place.best} for place in assessment.groups]
    keys = ("damaged", "p_value", "estimate", "intervals", "level", "on_bounds", "undetermined")
    return {key: getattr(assessment, key) for key in keys} | {
        "groups": groups,
        "assessment_evals": assessment.evals,
    }

"""Studies that fit a built-in model to measured curves."""

from pathlib import Path

from jaxopt_mo import calibration
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building.curves import make_objectives, pose_hydration, pose_oscillators
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.curve_figures import curve_section
from jaxopt_mo.studies.findings.parameters import describe_parameters
from jaxopt_mo.studies.kinds.search import Search
from jaxopt_mo.studies.schema.model import HydrationDocument, OscillatorsDocument
from jaxopt_mo.studies.schema.reading import blaming


class CalibrationStudy(Search[HydrationDocument | OscillatorsDocument]):
    """Cement hydration, or damped oscillators."""

    problem: calibration.Calibration

    def __init__(
        self, path: Path, document: HydrationDocument | OscillatorsDocument, inputs: dict[str, Path]
    ) -> None:
        super().__init__(path, document, inputs)
        with blaming(path, "[objectives]"):
            objectives = make_objectives(document.objectives)
        with blaming(path, "[model]"):
            if isinstance(document, HydrationDocument):
                self.problem, self._record = pose_hydration(document, objectives)
            else:
                self.problem, self._record = pose_oscillators(document, objectives)
        self.names, self.objective_names = self.problem.parameter_names, self.problem.objective_names

    def default_algorithm(self) -> tuple[Algorithm, int]:
        return Hybrid(), 4000

    def interpret(self, result: Result, seed: int) -> Findings:
        problem = self.problem
        findings = describe_parameters(result, self.names, self.objective_names)
        pieces = (problem.predict(result.x[start : start + 256]) for start in range(0, len(result.x), 256))
        findings.sections.append(curve_section(problem.curves, [self._record], pieces, len(result.x)))
        return findings

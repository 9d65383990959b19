"""Studies of many measurements of one structure, each of which gets its own verdict."""

import functools
from pathlib import Path

import numpy as np

from jaxopt_mo.diagnosis.monitoring import Judged, judged_in_turn
from jaxopt_mo.diagnosis.uncertainty import has_uncertainty
from jaxopt_mo.files.writing import write_csv
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.updating import UpdatingProblem
from jaxopt_mo.problems.wording import counted, series
from jaxopt_mo.running.watching import progress_bar
from jaxopt_mo.studies.building.series import SeriesReader
from jaxopt_mo.studies.building.updating import unit_warnings
from jaxopt_mo.studies.findings.base import Solutions
from jaxopt_mo.studies.findings.timeline import Timeline
from jaxopt_mo.studies.kinds.base import Outcome, Request
from jaxopt_mo.studies.kinds.updating import UpdatingStudy
from jaxopt_mo.studies.outputs import protect_inputs
from jaxopt_mo.studies.schema.common import OptimiserSection, files_of
from jaxopt_mo.studies.schema.reading import StudyError
from jaxopt_mo.studies.schema.structure import SparseSection, StructureDocument

_QUICK_CHAINS, _CHAINS = 64, 200
_FILE = "verdicts.csv"


class MonitoringStudy(UpdatingStudy):
    """The model is prepared once. No front is searched for: its solution is the latest estimate."""

    def __init__(self, path: Path, document: StructureDocument, inputs: dict[str, Path]) -> None:
        super().__init__(path, document, inputs, reader := SeriesReader())
        self._entries, self._source = reader.entries, files_of(document.measured.current)[0]
        if not has_uncertainty(self.problem):
            raise StudyError(
                f"{path}, [measured]: a series is reported as verdicts, which need frequency_std, shape_std "
                "or repeated measurements of the reference state"
            )
        if self._source.path.is_dir():
            inputs |= {
                f"{self._source.file}/{file.name}": file for file in sorted(self._source.path.iterdir())
            }

    def check_options(self, options: OptimiserSection) -> None:
        if unused := list(options.given("seed")):
            raise ValueError(f"a series is diagnosed without an optimiser, so it takes no {series(unused)}")

    def solve(self, request: Request) -> Outcome:
        if request.resume:
            raise StudyError("a series keeps no checkpoint, so it cannot be resumed; run it again")
        if request.out.samefile(self._source.path):
            raise StudyError(f"{request.out} holds the measurements; choose another --out")
        protect_inputs(request.out, [_FILE], self.inputs)
        request.say(f"Diagnosing {counted(len(self._entries), 'measurement')}.")
        answers, status = self._answers(request)
        if not any(isinstance(answer, Judged) for answer in answers):
            raise StudyError(f"{self.path}, [measured]: no measurement can be diagnosed: {answers[-1]}")
        timeline = Timeline(self.problem, [entry.moment for entry in self._entries], answers)
        write_csv(request.out / _FILE, *timeline.table())
        latest, findings = timeline.latest, timeline.findings()
        findings.notes += self.notes_on(latest.diagnosis)
        findings.data["status"] = status
        x = np.array([list(latest.estimate.values())])
        with stage("Assessing the result"):
            f = self._problem_of(timeline.judged[-1]).full_order(x)
        missing = np.full((1, len(self.objective_names) - f.shape[1]), np.nan)  # that day had no shapes
        return Outcome(Solutions(x, np.hstack([f, missing]), 0, 1), findings, {"seed": request.options.seed})

    def _answers(self, request: Request) -> tuple[list[Judged | str], str]:
        count, known = len(self._entries), dict[int, Judged | str]()
        judge, status = functools.partial(self._judged, seed=request.options.seed), "converged"
        try:
            with progress_bar(request.progress, count, 0, "Diagnosing", "") as show:
                for number, answer in judged_in_turn(count, judge):
                    known[number] = answer
                    show(len(known))
        except KeyboardInterrupt:
            if not known:
                raise
            status = "interrupted"
        return [known.get(number, "the run was interrupted") for number in range(count)], status

    def _problem_of(self, number: int) -> UpdatingProblem:
        if isinstance(states := self._entries[number].states, str):
            raise ValueError(states)
        return self.problem.with_current(*states)

    def _judged(self, number: int, in_full: bool, seed: int) -> Judged | str:
        section = self.document.parameters
        try:
            problem = self._problem_of(number)
            warnings = [*unit_warnings(problem), *problem.warnings]
            if not has_uncertainty(problem):
                return "it states no measurement uncertainty"
            if isinstance(section, SparseSection):
                sets = self.smallest_sets(problem, seed)
                x = sets.candidates[0].x if sets.candidates else problem.parameters.undamaged
                assert sets.diagnosis is not None
                estimate = dict(zip(self.names, x.tolist(), strict=True))
                return Judged(sets.diagnosis, estimate, sets.warnings, sets.evals, True)
            found = self.diagnosed(problem, seed, _CHAINS if in_full else _QUICK_CHAINS)
        except ValueError as error:
            return str(error)
        return Judged(found.diagnosis, found.estimate, warnings + found.warnings, found.evals, in_full)

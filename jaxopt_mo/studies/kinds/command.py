"""Studies whose model is an external program."""

import abc
import dataclasses
import functools
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from jaxopt_mo import calibration
from jaxopt_mo.external.blackbox import BlackBox
from jaxopt_mo.external.command import Command
from jaxopt_mo.external.fitting import CurveScore, ModalScore, curve_problem, modes_problem
from jaxopt_mo.external.readers import CurveReader, ModesReader
from jaxopt_mo.files.errors import noting_file_warnings
from jaxopt_mo.files.units import needs_asking
from jaxopt_mo.problems.calibration.errors import CurveErrors
from jaxopt_mo.problems.updating import Comparison, MeasuredModes, ModalErrors
from jaxopt_mo.problems.variables import Choice
from jaxopt_mo.problems.wording import series
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building.curves import make_objectives, read_record
from jaxopt_mo.studies.building.measured import modes_in, read_states
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.curve_figures import curve_section
from jaxopt_mo.studies.findings.modal_figures import modal_sections
from jaxopt_mo.studies.findings.parameters import describe_parameters, with_options
from jaxopt_mo.studies.kinds.base import Outcome, Request
from jaxopt_mo.studies.kinds.search import Search
from jaxopt_mo.studies.schema import model as schema
from jaxopt_mo.studies.schema.common import PAIRING_KEYS, files_of
from jaxopt_mo.studies.schema.reading import blaming

_FEW_PARAMETERS = 5
_MOST_OUTPUT_WARNINGS = 3
_DocumentT = TypeVar("_DocumentT", bound=schema.CommandDocument)


def _box(variables: dict[str, schema.Variable]) -> dict[str, object]:
    """The bounds and scales. Without choices they are vectors, by which stored evaluations know the model."""
    box = {key: [getattr(v, key) for v in variables.values()] for key in ("lower", "upper", "log", "integer")}
    if not any(v.choices for v in variables.values()):
        return dict(box)
    named = {key: OrderedDict(zip(variables, values, strict=True)) for key, values in box.items()}
    named["lower"].update({name: Choice(v.choices) for name, v in variables.items() if v.choices})
    return dict(named)


class CommandStudy(Search[_DocumentT]):
    """A study of an external program. Loading it does not run the program."""

    def __init__(self, path: Path, document: _DocumentT, inputs: dict[str, Path]) -> None:
        super().__init__(path, document, inputs)
        model, self.names = document.model, tuple(document.parameters)
        read = self._read_data()
        with blaming(path, "[model]"):
            keys = {key: getattr(model, key) for key in ("templates", "files", "output", "env", "keep")}
            self._command = Command(model.command, self.names, read=read, base=path.parent, **keys)
            self.objective_names = self._objective_names()
        nominal = [name for name, variable in document.parameters.items() if variable.nominal is not None]
        if nominal and not isinstance(document, schema.ModesCommandDocument):
            self.warnings.append(f'The nominal value of {series(nominal)} is used only with read = "modes".')
        self.inputs |= {file.name: file for file in self._command.inputs}

    @functools.cached_property
    def problem(self) -> BlackBox:  # type: ignore[override]
        return self._stored_in(None)

    @abc.abstractmethod
    def _read_data(self) -> Callable[[Path], object] | str:
        """Read the measurements, and return how the program's output is read."""

    @abc.abstractmethod
    def _objective_names(self) -> tuple[str, ...]: ...

    @abc.abstractmethod
    def _pose(self, options: dict[str, Any]) -> BlackBox:
        """The problem, given the bounds and the other arguments that every `BlackBox` takes."""

    def _stored_in(self, store: Path | None) -> BlackBox:
        running = {key: getattr(self.document.model, key) for key in ("workers", "timeout", "retry_failed")}
        return self._pose({**_box(self.document.parameters), **running, "store": store})

    def solve(self, request: Request) -> Outcome:
        request.say(f"This study runs the command: {' '.join(self.document.model.command)}")
        self.problem = self._stored_in(request.out)
        with noting_file_warnings(noted := list[str]()):
            outcome = super().solve(request)
        outcome.findings.warnings += list(dict.fromkeys(noted))[:_MOST_OUTPUT_WARNINGS]
        x = with_options(self.problem.space, outcome.solutions.x)
        return dataclasses.replace(outcome, solutions=outcome.solutions._replace(x=x))

    def default_algorithm(self) -> tuple[None, int]:
        count = len(self.names)
        return None, count * (100 if count <= _FEW_PARAMETERS else 200)

    def interpret(self, result: Result, seed: int) -> Findings:
        findings = describe_parameters(result, self.names, self.objective_names)
        if failures := self.problem.failures:
            where = f" Its log is in {failures[0].folder}." if failures[0].folder else ""
            findings.warnings.append(f"The first failure: {failures[0].reason}.{where}")
        return findings

    def _answers(self, x: np.ndarray) -> list[Any]:
        """What the program gave at these points, from the store."""
        with self.problem.opened() as problem:
            return [problem.answer(point) for point in x]


class ObjectivesCommandStudy(CommandStudy[schema.ObjectivesCommandDocument]):
    """A program that writes objectives."""

    def _read_data(self) -> str:
        return "objectives"

    def _pose(self, options: dict[str, Any]) -> BlackBox:
        model = self.document.model
        maximize = [name in model.maximize for name in model.objectives]
        return BlackBox(
            self._command, n_obj=len(maximize), n_con=model.constraints, maximize=maximize, **options
        )

    def _objective_names(self) -> tuple[str, ...]:
        names = tuple(self.document.model.objectives)
        if twice := set(names) & set(self.names):
            raise ValueError(f"{min(twice)!r} names both a parameter and an objective")
        return names


@dataclasses.dataclass(frozen=True)
class CurvesReader:
    """Reads several curves of one output, each in units of its own."""

    readers: dict[str, CurveReader]

    def __call__(self, path: Path) -> dict[str, object]:
        return {name: read(path) for name, read in self.readers.items()}


class CurveCommandStudy(CommandStudy[schema.CurveCommandDocument]):
    """A program that writes a table of curves."""

    def _read_data(self) -> CurveReader | CurvesReader:
        measured = self.document.measured
        with blaming(self.path, "[measured]"):
            self._records = [read_record(source) for source in measured.values()]
            self._curves = [
                calibration.Curve(r.x, r.y, name) for name, r in zip(measured, self._records, strict=True)
            ]
        x, units = self.document.model.x, [(r.x_unit or None, r.y_unit or None) for r in self._records]
        if len(measured) == 1:
            return CurveReader(x, self.document.model.y, *units[0])
        # Stored answers are known by their reader, so the plain one stays wherever both sides end in SI.
        if len({unit for unit, _ in units} - {None}) > 1 or any(
            needs_asking(r.y_unit) for r in self._records
        ):
            return CurvesReader(
                {name: CurveReader(x, name, *own) for name, own in zip(measured, units, strict=True)}
            )
        return CurveReader(x, {name: name for name in measured}, units[0][0])

    def _pose(self, options: dict[str, Any]) -> BlackBox:
        objectives = make_objectives(self.document.objectives)
        return curve_problem(self._command, curves=self._curves, objectives=objectives, **options)

    def _objective_names(self) -> tuple[str, ...]:
        return CurveErrors(self._curves, make_objectives(self.document.objectives)).names

    def interpret(self, result: Result, seed: int) -> Findings:
        findings, score = super().interpret(result, seed), self.problem.score
        assert isinstance(score, CurveScore)
        pieces = (
            {
                curve.name: np.asarray(y)[None]
                for curve, y in zip(self._curves, score.sampled(answer), strict=True)
            }
            for answer in self._answers(result.x)
        )
        findings.sections.append(curve_section(self._curves, self._records, pieces, len(result.x)))
        return findings


class ModesCommandStudy(CommandStudy[schema.ModesCommandDocument]):
    """A program that writes a table of modes, with the sensors of the measured one."""

    def _read_data(self) -> ModesReader:
        section, variables = self.document.measured, self.document.parameters
        with blaming(self.path, "[measured]"):
            source = files_of(section.current)[0]
            self._sensors = modes_in(source, None if section.use_shapes else ())[0].sensors
            self._current, self._reference = read_states(section, self._sensors)
            for key in PAIRING_KEYS:
                if getattr(section, key) is not None:
                    raise ValueError(f"{key} applies only to a study with a [structure]")
        lacking = [name for name, variable in variables.items() if variable.nominal is None]
        nominal = [
            v.choices.index(v.nominal) if v.choices else v.nominal for v in variables.values() if not lacking
        ]
        self._nominal = None if lacking else np.array(nominal, float)
        with blaming(self.path, "[parameters]"):
            if self._reference is not None and lacking:
                raise ValueError(
                    f"a reference state needs the undamaged model: give {lacking[0]} a nominal value"
                )
        return ModesReader(self._sensors)

    def _pose(self, options: dict[str, Any]) -> BlackBox:
        options |= {"undamaged": self._nominal, "objective": self.document.measured.objective}
        return modes_problem(self._command, current=self._current, reference=self._reference, **options)

    def _objective_names(self) -> tuple[str, ...]:
        shaped = self._reference is None or self._reference.shapes is not None
        current = self._current if shaped else MeasuredModes(self._current.frequencies)
        return ModalErrors(current, objective=self.document.measured.objective).names

    def interpret(self, result: Result, seed: int) -> Findings:
        findings, score = super().interpret(result, seed), self.problem.score
        assert isinstance(score, ModalScore)
        answers = self._answers(result.x if self._nominal is None else np.vstack([result.x, self._nominal]))
        count = min(len(frequencies) for frequencies, _ in answers)
        frequencies = np.array([answer[0][:count] for answer in answers])
        shapes = np.array(
            [np.zeros((count, 0)) if answer[1] is None else answer[1][:count] for answer in answers]
        )

        def compared(rows: int | slice) -> Comparison:
            return Comparison.of(score.errors, self._current, frequencies[rows], shapes[rows])

        nominal = None if self._nominal is None else compared(-1)
        unchanged = None if self._reference is None else score.errors.base_frequencies
        updated = compared(slice(len(result.x)))
        findings.sections += modal_sections(nominal, updated, self._sensors, unchanged=unchanged)
        return findings

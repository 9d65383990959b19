"""Studies that fit a built-in model to measured curves, and what any fit to curves reports."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from jaxopt_mo import calibration, files
from jaxopt_mo.algorithms.hybrid import Hybrid
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.report.figures import Lines, PerSolution, Section, Series
from jaxopt_mo.result import Result
from jaxopt_mo.studies.findings.front_figures import along_front
from jaxopt_mo.studies.findings.outputs import Findings
from jaxopt_mo.studies.findings.parameters import describe_parameters
from jaxopt_mo.studies.kinds.base import Study
from jaxopt_mo.studies.schema.model import CurveFile, ObjectiveSection
from jaxopt_mo.studies.schema.reading import blaming

_MOST_DRAWN_POINTS = 4096
_MOST_STORED_VALUES = 10_000_000


class CalibrationStudy(Study):
    """Cement hydration, or damped oscillators."""

    problem: calibration.Calibration

    def _build(self) -> None:
        document, model = self._document, self._document.model
        with blaming(self._path, "[objectives]"):
            objectives = make_objectives(document.objectives)
        with blaming(self._path, "[model]"):
            if model.kind == "hydration":
                record = read_record(document.measured.heat, x_unit="s", y_unit="J/g")
                self.problem = calibration.hydration(
                    record.x, record.y, bounds=document.parameters, objectives=objectives, **model.given()
                )
            else:
                force, record = (read_record(source, x_unit="s") for _, source in document.measured)
                if force.x.shape != record.x.shape or not np.allclose(force.x, record.x):
                    raise ValueError("the force and the response must be measured at the same times")
                self.problem = calibration.oscillators(
                    record.x, force.y, record.y, objectives=objectives, **model.given()
                )
        self.names, self.objective_names = self.problem.parameter_names, self.problem.objective_names
        self._records = [record]

    def _default_algorithm(self) -> tuple[Algorithm, int]:
        return Hybrid(), 4000

    def _interpret(self, result: Result, seed: int) -> Findings:
        problem = self.problem
        findings = describe_parameters(result, self.names, self.objective_names)
        pieces = (problem.predict(result.x[start : start + 256]) for start in range(0, len(result.x), 256))
        findings.sections.append(curve_section(problem.curves, self._records, pieces, len(result.x)))
        return findings


def read_record(source: CurveFile, **units: str) -> files.Record:
    """The curve in a file. `units` are those that a model needs."""
    if clash := [key for key, unit in units.items() if source.options.get(key, unit) != unit]:
        raise ValueError(
            f"this model needs {clash[0]} = {units[clash[0]]!r}; state the file's unit in its heading"
        )
    options: dict[str, Any] = source.options | units
    return files.read_curve(source.path, **options)


def make_objectives(sections: Sequence[ObjectiveSection] | None) -> Any:
    """The objectives of [[objectives]], or None for the model's own."""
    return sections and [calibration.objective(section.kind, **section.given()) for section in sections]


def curve_section(
    curves: Sequence[calibration.Curve],
    records: Sequence[files.Record],
    pieces: Iterable[Mapping[str, np.ndarray]],
    count: int,
) -> Section:
    """Each measured curve with its fits. `pieces` hold the `count` solutions' values (k, p) by curve."""
    most = max(64, min(_MOST_DRAWN_POINTS, _MOST_STORED_VALUES // (count * len(curves))))
    drawn = {curve.name: _drawn_points(curve, most) for curve in curves}
    thinned = [{name: piece[name][:, rows] for name, rows in drawn.items()} for piece in pieces]
    figures = []
    for curve, record in zip(curves, records, strict=True):
        x, y = curve.x[drawn[curve.name]], curve.y[drawn[curve.name]]
        fitted = np.vstack([piece[curve.name] for piece in thinned])
        tolerance = (np.nanmax(y) - np.nanmin(y)) / 2000
        others = [Series("Other solutions", along_front(fitted, 8), "spread")] if count > 1 else []
        series = [
            *others,
            Series("Measured", y, "record" if len(x) > 60 else "measured"),
            Series("Solution shown", PerSolution(fitted, tolerance), "picked"),
        ]
        labels = _with_unit(record.x_name, record.x_unit), _with_unit(record.name, record.y_unit)
        figures.append(Lines(curve.name, x, series, *labels, wide=True))
    return Section("Measured and fitted curves", "", figures)


def _drawn_points(curve: calibration.Curve, most: int) -> np.ndarray:
    """Rows in the order of their abscissae. Of a long record, each stretch keeps its two extremes."""
    rows = curve._measured_rows()
    if len(rows) <= most:
        return rows
    stretches = np.array_split(np.arange(len(rows)), most // 2)
    extremes = [part[pick(curve.y[rows[part]])] for part in stretches for pick in (np.argmin, np.argmax)]
    return rows[np.unique(extremes)]


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name

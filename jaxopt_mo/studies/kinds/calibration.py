"""Studies that fit a built-in model to measured curves."""

import abc
import dataclasses
from pathlib import Path
from typing import TypeVar

import numpy as np

from jaxopt_mo import calibration, files
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.calibration.objectives import Objective
from jaxopt_mo.problems.wording import number
from jaxopt_mo.report.figures import Lines
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building import curves
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.curve_figures import curve_section
from jaxopt_mo.studies.findings.parameters import describe_parameters
from jaxopt_mo.studies.kinds.search import Search
from jaxopt_mo.studies.schema.experiments import IndentationDocument, SoilDocument
from jaxopt_mo.studies.schema.model import HydrationDocument, OscillatorsDocument
from jaxopt_mo.studies.schema.reading import blaming

Document = TypeVar(
    "Document", bound=HydrationDocument | OscillatorsDocument | IndentationDocument | SoilDocument
)
Posed = tuple[calibration.Calibration, list[files.Record]]
_AT_ONCE = 256


class CalibrationStudy(Search[Document]):
    """What the built-in curve models share."""

    problem: calibration.Calibration
    budget = 4000

    def __init__(self, path: Path, document: Document, inputs: dict[str, Path]) -> None:
        super().__init__(path, document, inputs)
        with blaming(path, "[objectives]"):
            objectives = curves.make_objectives(document.objectives)
        with blaming(path, "[model]"):
            self.problem, self._records = self.pose(objectives)
        self.names, self.objective_names = self.problem.parameter_names, self.problem.objective_names

    @abc.abstractmethod
    def pose(self, objectives: list[Objective] | None) -> Posed:
        """The problem, and the record behind each of its curves."""

    def default_algorithm(self) -> tuple[Algorithm, int]:
        return Hybrid(), self.budget

    def interpret(self, result: Result, seed: int) -> Findings:
        problem = self.problem
        findings = describe_parameters(result, self.names, self.objective_names)
        pieces = (problem.predict(result.x[i : i + _AT_ONCE]) for i in range(0, len(result.x), _AT_ONCE))
        findings.sections.append(curve_section(problem.curves, self._records, pieces, len(result.x)))
        return findings


class HydrationStudy(CalibrationStudy[HydrationDocument]):
    """Cement in a calorimeter."""

    def pose(self, objectives: list[Objective] | None) -> Posed:
        problem, heat = curves.pose_hydration(self.document, objectives)
        return problem, [heat]


class OscillatorsStudy(CalibrationStudy[OscillatorsDocument]):
    """Damped oscillators under a measured force."""

    def pose(self, objectives: list[Objective] | None) -> Posed:
        problem, response = curves.pose_oscillators(self.document, objectives)
        return problem, [response]


class IndentationStudy(CalibrationStudy[IndentationDocument]):
    """Nanoindentation. Its report also draws the depth over the load."""

    def pose(self, objectives: list[Objective] | None) -> Posed:
        problem, self._load, depth = curves.pose_indentation(self.document, objectives)
        return problem, [depth]

    def interpret(self, result: Result, seed: int) -> Findings:
        findings, known = super().interpret(result, seed), ~np.isnan(self._load.y)
        section = findings.sections[-1]
        over_time = section.figures[0]
        assert isinstance(over_time, Lines)
        load = np.interp(np.asarray(over_time.x), self._load.x[known], self._load.y[known])
        over_load = dataclasses.replace(over_time, title="depth over load", x=load, x_label="load (mN)")
        findings.sections[-1] = dataclasses.replace(section, figures=[over_time, over_load])
        findings.notes.append("Moduli and hardness are in GPa, depths in nm and times in s.")
        if self.document.model.creep:
            findings.notes.append(
                "The hardness is that before any creep, so it exceeds an instrument's figure."
            )
        return findings


class SoilStudy(CalibrationStudy[SoilDocument]):
    """Flow through a column. The reported solution is solved again on finer grids."""

    budget = 400

    def pose(self, objectives: list[Objective] | None) -> Posed:
        self._column = curves.make_column(self.document.model)
        measured, records = curves.read_soil_curves(self.document)
        with blaming(self.path, "[parameters] or [measured]"):
            return calibration.soil(self._column, measured, self.document.parameters, objectives), records

    def interpret(self, result: Result, seed: int) -> Findings:
        findings, model = super().interpret(result, seed), self.document.model
        findings.notes.append(f"Lengths are in cm and times in {model.time_unit}.")
        grids = {"cells": 2 * len(self._column.depth), "steps": 2 * self._column.steps}
        column = curves.make_column(model.model_copy(update=grids))
        finer = calibration.soil(column, self.problem.curves, self.document.parameters)
        # Asking for as many points as the figures did needs no new compilation.
        coarse = self.problem.predict(np.roll(result.x, -result.knee, 0)[:_AT_ONCE])
        fine, shifts = finer.predict(result.x[result.knee]), {}
        for curve in self.problem.curves:
            fit, known = coarse[curve.name][0], ~np.isnan(curve.y)
            shift, misfit = (np.sqrt(np.mean((y - fit)[known] ** 2)) for y in (fine[curve.name][0], curve.y))
            shifts[curve.name] = float(shift)
            told = f"With twice the cells and steps, {curve.name} moves by {number(shift)} RMS"
            told += f", beside a misfit of {number(misfit)}."
            if shift <= misfit / 2:
                findings.notes.append(told)
            else:
                findings.warnings.append(f"{told} The grids may bias the fit: raise cells and steps.")
        findings.data["grid_shift"] = shifts
        return findings

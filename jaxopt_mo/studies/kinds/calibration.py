"""Studies that fit a built-in model to measured curves."""

import abc
import dataclasses
from pathlib import Path
from typing import TypeVar

import numpy as np

from jaxopt_mo import calibration, files
from jaxopt_mo.algorithms.gradient.hybrid import Hybrid
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems.calibration.curve import measured_rows
from jaxopt_mo.problems.calibration.objectives import Objective
from jaxopt_mo.problems.wording import number
from jaxopt_mo.report.figures import Lines
from jaxopt_mo.result import Result
from jaxopt_mo.studies.building import curves
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.findings.curve_figures import curve_section, residual_figure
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

    @abc.abstractmethod
    def units(self) -> dict[str, str]:
        """The units of the model's parameters, by name, where they have one."""

    def default_algorithm(self) -> tuple[Algorithm, int]:
        return Hybrid(), self.budget

    def interpret(self, result: Result, seed: int) -> Findings:
        problem = self.problem
        findings = describe_parameters(result, self.names, self.objective_names, self.units())
        pieces = (problem.predict(result.x[i : i + _AT_ONCE]) for i in range(0, len(result.x), _AT_ONCE))
        findings.sections.append(curve_section(problem.curves, self._records, pieces, len(result.x)))
        return findings


class HydrationStudy(CalibrationStudy[HydrationDocument]):
    """Cement in a calorimeter."""

    def pose(self, objectives: list[Objective] | None) -> Posed:
        problem, heat = curves.pose_hydration(self.document, objectives)
        return problem, [heat]

    def units(self) -> dict[str, str]:
        return {"b1": "/h", "potential_heat": "J/g"}


class OscillatorsStudy(CalibrationStudy[OscillatorsDocument]):
    """Damped oscillators under a measured force."""

    def pose(self, objectives: list[Objective] | None) -> Posed:
        problem, response = curves.pose_oscillators(self.document, objectives)
        return problem, [response]

    def units(self) -> dict[str, str]:
        return {name: "Hz" for name in self.names if name.startswith("frequency")}


class IndentationStudy(CalibrationStudy[IndentationDocument]):
    """Nanoindentation. Its report also draws the residuals, and the depth against the load."""

    def pose(self, objectives: list[Objective] | None) -> Posed:
        problem, load, depth = curves.pose_indentation(self.document, objectives)
        self._load = calibration.Curve(load.x, load.y)
        return problem, [depth]

    def units(self) -> dict[str, str]:
        moduli = dict.fromkeys(("modulus", "hardness", "creep_modulus"), "GPa")
        return moduli | {"offset": "nm", "creep_time": "s"}

    def interpret(self, result: Result, seed: int) -> Findings:
        findings, rows = super().interpret(result, seed), measured_rows(self._load)
        section = findings.sections[-1]
        in_time = section.figures[0]
        assert isinstance(in_time, Lines)
        load = np.interp(np.asarray(in_time.x), self._load.x[rows], self._load.y[rows])
        cycles = dataclasses.replace(in_time, title="depth against load", x=load, x_label="load (mN)")
        caption = (
            "A good fit leaves only noise between the two. A pattern there is something that the model lacks."
        )
        figures = [in_time, cycles, residual_figure(in_time)]
        findings.sections[-1] = dataclasses.replace(section, caption=caption, figures=figures)
        findings.notes.append("The modulus is Young's modulus, and errors of the depth are in nm.")
        if self.document.model.creep:
            findings.notes.append(
                "The hardness is that before any creep, so it is higher than an instrument would report."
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

    def units(self) -> dict[str, str]:
        time = self.document.model.time_unit
        matrix = {"alpha": "/cm", "ks": f"cm/{time}"}
        return matrix | {f"fracture_{name}": matrix[name] for name in matrix} | {"transfer": f"/(cm {time})"}

    def interpret(self, result: Result, seed: int) -> Findings:
        findings, model = super().interpret(result, seed), self.document.model
        findings.notes.append(f"Lengths are in cm and times in {model.time_unit}.")
        grids = {"cells": 2 * len(self._column.depth), "steps": 2 * self._column.steps}
        column = curves.make_column(model.model_copy(update=grids))
        finer = calibration.soil(column, self.problem.curves, self.document.parameters)
        # Asking for as many points as the figures did needs no new compilation.
        coarse = self.problem.predict(np.roll(result.x, -result.knee, 0)[:_AT_ONCE])
        fine = finer.predict(result.x[result.knee])
        for curve in self.problem.curves:
            note_grid_shift(findings, curve, coarse[curve.name][0], fine[curve.name][0])
        return findings


def note_grid_shift(findings: Findings, curve: calibration.Curve, fit: np.ndarray, finer: np.ndarray) -> None:
    """Say how far a fitted curve moves on finer grids, and warn if that exceeds half of its misfit."""
    known, opening = ~np.isnan(curve.y), "With twice the cells and time steps,"
    shift, misfit = (float(np.sqrt(np.mean((y - fit)[known] ** 2))) for y in (finer, curve.y))
    findings.data.setdefault("grid_shift", {})[curve.name] = shift if np.isfinite(shift) else None
    told = f"{opening} the fitted {curve.name} moves by {number(shift)} RMS"
    told += f", while it misses the measurements by {number(misfit)}."
    if not np.isfinite(shift):
        findings.warnings.append(
            f"{opening} the model fails, so the grids' effect on {curve.name} is unknown."
        )
    elif shift <= misfit / 2:
        findings.notes.append(f"{told} The grids add little to that.")
    else:
        findings.warnings.append(f"{told} The grids may bias the fit: raise cells and steps.")

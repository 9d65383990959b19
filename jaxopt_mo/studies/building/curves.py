"""From a study of a built-in curve model to its `Calibration`, and the curves that any study reads."""

import dataclasses
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxopt_mo import calibration, files
from jaxopt_mo.files.errors import ASSUMED, warn
from jaxopt_mo.files.units import factor
from jaxopt_mo.problems.calibration.objectives import Objective
from jaxopt_mo.studies.schema.experiments import IndentationDocument, SoilDocument, SoilModel
from jaxopt_mo.studies.schema.model import CurveFile, HydrationDocument, ObjectiveSection, OscillatorsDocument

_QUANTITIES = {"displacement": "m", "velocity": "m/s", "acceleration": "m/s^2"}


def pose_hydration(
    document: HydrationDocument, objectives: list[Objective] | None
) -> tuple[calibration.Calibration, files.Record]:
    """The problem, and the record of heat that it fits."""
    heat = read_record(document.measured.heat, x_unit="s", y_unit="J/g")
    keys: dict[str, Any] = document.model.given() | {"bounds": document.parameters}
    return calibration.hydration(heat.x, heat.y, objectives=objectives, **keys), heat


def pose_oscillators(
    document: OscillatorsDocument, objectives: list[Objective] | None
) -> tuple[calibration.Calibration, files.Record]:
    """The problem, and the record of the response that it fits."""
    force = read_record(document.measured.force, x_unit="s")
    response = read_record(document.measured.response, x_unit="s")
    _check_same_times(force, response, "the force and the response")
    keys = document.model.given()
    stated = next((name for name, unit in _QUANTITIES.items() if factor(response.y_unit, unit)), None)
    if stated and keys.setdefault("quantity", stated) != stated:
        cause = f"the response is in {response.y_unit}, but is fitted as quantity = {keys['quantity']!r}"
        warn(document.measured.response.path, cause)
    return calibration.oscillators(response.x, force.y, response.y, objectives=objectives, **keys), response


def pose_indentation(
    document: IndentationDocument, objectives: list[Objective] | None
) -> tuple[calibration.Calibration, files.Record, files.Record]:
    """The problem, and the records of the load and of the depth."""
    load = read_record(document.measured.load, as_written=True, x_unit="s", y_unit="mN")
    depth = read_record(document.measured.depth, as_written=True, x_unit="s", y_unit="nm")
    _check_same_times(load, depth, "the load and the depth")
    keys: dict[str, Any] = document.model.given() | {"bounds": document.parameters}
    return calibration.indentation(load.x, load.y, depth.y, objectives=objectives, **keys), load, depth


def _check_same_times(one: files.Record, other: files.Record, both: str) -> None:
    """Times may differ by their rounding, but not by half a step, which on a clock can be the smaller."""
    slack = min(1e-5 * np.abs(one.x).max(), np.ptp(one.x) / len(one.x) / 2)
    if one.x.shape != other.x.shape or not (np.abs(one.x - other.x) <= slack).all():
        raise ValueError(f"{both} must be measured at the same times")


def make_column(model: SoilModel) -> calibration.Column:
    """The column that [model] describes."""
    top, bottom = (calibration.Boundary(end.kind, **end.given()) for end in (model.top, model.bottom))
    return calibration.Column(top=top, bottom=bottom, **model.given("time_unit", "top", "bottom"))


def read_soil_curves(document: SoilDocument) -> tuple[list[calibration.Curve], list[files.Record]]:
    """The curves of [measured], in cm and the study's unit of time, and their records."""
    curves, records, time = [], [], document.model.time_unit
    for name, source in document.measured.items():
        x_unit, y_unit = {"flux": (time, f"cm/{time}"), "retention": ("cm", "1")}.get(
            name, (time, "1" if name.startswith("water_content") else "cm")
        )
        record = read_record(source, as_written=True, x_unit=x_unit, y_unit=y_unit)
        curves.append(calibration.Curve(record.x, record.y, name, weight=source.weight or 1.0))
        records.append(dataclasses.replace(record, y_unit="") if y_unit == "1" else record)
    return curves, records


def read_record(source: CurveFile, *, as_written: bool = False, **units: str) -> files.Record:
    """The curve in a file, `as_written` with its order and its gaps. `units` are those that a model needs."""
    if clash := [key for key, unit in units.items() if source.options.get(key, unit) != unit]:
        raise ValueError(
            f"this model needs {clash[0]} = {units[clash[0]]!r}; state the file's unit in its heading"
        )
    options: dict[str, Any] = source.given("file", "weight") | units
    with warnings.catch_warnings():
        for unit in units.values():  # the study format says that bare numbers are in these
            warnings.filterwarnings("ignore", f".* {ASSUMED} {re.escape(unit)}$", files.FileWarning)
        return files.read_curve(source.path, sort=not as_written, keep_gaps=as_written, **options)


def make_objectives(sections: Sequence[ObjectiveSection] | None) -> list[Objective] | None:
    """The objectives of [[objectives]], or None for the model's own."""
    return [calibration.objective(section.kind, **section.given()) for section in sections or ()] or None

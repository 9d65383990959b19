"""From a study of a built-in curve model to its `Calibration`, and the curves that any study reads."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxopt_mo import calibration, files
from jaxopt_mo.files.errors import ASSUMED, warn
from jaxopt_mo.files.units import factor
from jaxopt_mo.problems.calibration.objectives import Objective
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
    if force.x.shape != response.x.shape or not np.allclose(force.x, response.x):
        raise ValueError("the force and the response must be measured at the same times")
    keys = document.model.given()
    stated = next((name for name, unit in _QUANTITIES.items() if factor(response.y_unit, unit)), None)
    if stated and keys.setdefault("quantity", stated) != stated:
        cause = f"the response is in {response.y_unit}, but is fitted as quantity = {keys['quantity']!r}"
        warn(document.measured.response.path, cause)
    return calibration.oscillators(response.x, force.y, response.y, objectives=objectives, **keys), response


def read_record(source: CurveFile, **units: str) -> files.Record:
    """The curve in a file. `units` are those that a model needs."""
    if clash := [key for key, unit in units.items() if source.options.get(key, unit) != unit]:
        raise ValueError(
            f"this model needs {clash[0]} = {units[clash[0]]!r}; state the file's unit in its heading"
        )
    options: dict[str, Any] = source.options | units
    with warnings.catch_warnings():
        for unit in units.values():  # the study format says that bare numbers are in these
            warnings.filterwarnings("ignore", f".* {ASSUMED} {re.escape(unit)}$", files.FileWarning)
        return files.read_curve(source.path, **options)


def make_objectives(sections: Sequence[ObjectiveSection] | None) -> list[Objective] | None:
    """The objectives of [[objectives]], or None for the model's own."""
    return [calibration.objective(section.kind, **section.given()) for section in sections or ()] or None

"""The kinds of study that a [model] table can name."""

from pathlib import Path
from typing import Any

from jaxopt_mo.problems.wording import listing
from jaxopt_mo.studies.kinds.base import Kind
from jaxopt_mo.studies.kinds.calibration import HydrationStudy, IndentationStudy, OscillatorsStudy, SoilStudy
from jaxopt_mo.studies.kinds.command import CurveCommandStudy, ModesCommandStudy, ObjectivesCommandStudy
from jaxopt_mo.studies.schema import model as model_schema
from jaxopt_mo.studies.schema.common import StudyDocument
from jaxopt_mo.studies.schema.experiments import IndentationDocument, SoilDocument
from jaxopt_mo.studies.schema.reading import StudyError

Choice = tuple[type[StudyDocument], type[Kind[Any]]]
_MODELS: dict[str, Choice] = {
    "hydration": (model_schema.HydrationDocument, HydrationStudy),
    "oscillators": (model_schema.OscillatorsDocument, OscillatorsStudy),
    "indentation": (IndentationDocument, IndentationStudy),
    "soil": (SoilDocument, SoilStudy),
}
_COMMANDS: dict[str, Choice] = {
    "objectives": (model_schema.ObjectivesCommandDocument, ObjectivesCommandStudy),
    "curve": (model_schema.CurveCommandDocument, CurveCommandStudy),
    "modes": (model_schema.ModesCommandDocument, ModesCommandStudy),
}


def model_study(path: Path, model: object) -> Choice:
    """The schema and the kind that the table asks for."""
    model = model if isinstance(model, dict) else {}
    key, choices = ("read", _COMMANDS) if model.get("kind") == "command" else ("kind", _MODELS)
    given = model.get(key, "objectives" if key == "read" else None)
    if not isinstance(given, str) or given not in choices:
        known = listing([*choices, "command"] if key == "kind" else choices)
        raise StudyError(f"{path}, [model]: {key} should be one of {known}, not {given!r}")
    return choices[given]

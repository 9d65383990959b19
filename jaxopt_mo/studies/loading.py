"""From a study file to the kind of study that it describes."""

from pathlib import Path
from typing import Any

import jax

from jaxopt_mo.files.errors import noting_file_warnings
from jaxopt_mo.problems.wording import listing
from jaxopt_mo.studies.kinds.base import Kind
from jaxopt_mo.studies.kinds.calibration import CalibrationStudy
from jaxopt_mo.studies.kinds.command import CurveCommandStudy, ModesCommandStudy, ObjectivesCommandStudy
from jaxopt_mo.studies.kinds.sparse import SparseStudy
from jaxopt_mo.studies.kinds.updating import UpdatingStudy
from jaxopt_mo.studies.schema import model as model_schema
from jaxopt_mo.studies.schema.common import StudyDocument
from jaxopt_mo.studies.schema.reading import StudyError, read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument

_Choice = tuple[type[StudyDocument], type[Kind[Any]]]
_MODELS: dict[str, _Choice] = {
    "hydration": (model_schema.HydrationDocument, CalibrationStudy),
    "oscillators": (model_schema.OscillatorsDocument, CalibrationStudy),
}
_COMMANDS: dict[str, _Choice] = {
    "objectives": (model_schema.ObjectivesCommandDocument, ObjectivesCommandStudy),
    "curve": (model_schema.CurveCommandDocument, CurveCommandStudy),
    "modes": (model_schema.ModesCommandDocument, ModesCommandStudy),
}


def load_kind(path: Path) -> Kind[StudyDocument]:
    """Check a study file and read its data. What the readers doubt goes into the study's warnings."""
    path, noted = study_file(path), list[str]()
    with noting_file_warnings(noted), jax.enable_x64():
        tables = read_toml(path)
        if "problems" in tables and "algorithms" in tables:
            raise StudyError(f"{path} describes a sweep; run it with: jaxopt-mo sweep")
        schema, kind = _model_study(path, tables["model"]) if "model" in tables else _structure_study(tables)
        study = kind(path, *validate(schema, tables, path))
    study.warnings += noted
    return study


def _structure_study(tables: dict[str, object]) -> _Choice:
    match tables:
        case {"parameters": {"kind": "sparse"}}:
            return StructureDocument, SparseStudy
    return StructureDocument, UpdatingStudy


def _model_study(path: Path, model: object) -> _Choice:
    model = model if isinstance(model, dict) else {}
    key, choices = ("read", _COMMANDS) if model.get("kind") == "command" else ("kind", _MODELS)
    given = model.get(key, "objectives" if key == "read" else None)
    if not isinstance(given, str) or given not in choices:
        known = listing([*choices, "command"] if key == "kind" else choices)
        raise StudyError(f"{path}, [model]: {key} should be one of {known}, not {given!r}")
    return choices[given]


def study_file(path: Path) -> Path:
    """The file itself, or the study.toml in a folder."""
    return path / "study.toml" if path.is_dir() else path

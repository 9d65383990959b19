"""Loading a study file."""

import os
from pathlib import Path
from typing import Any

import jax

from jaxopt_mo.problems.wording import listing
from jaxopt_mo.studies.kinds.base import Study, noting_file_warnings
from jaxopt_mo.studies.kinds.command import CommandStudy, CurveCommandStudy, ModesCommandStudy
from jaxopt_mo.studies.kinds.curves import CalibrationStudy
from jaxopt_mo.studies.kinds.sparse import SparseStudy
from jaxopt_mo.studies.kinds.updating import UpdatingStudy
from jaxopt_mo.studies.schema import model as model_schema
from jaxopt_mo.studies.schema.reading import StudyError, read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument

_MODELS: dict[str, tuple[type[Any], type[Study]]] = {
    "hydration": (model_schema.HydrationDocument, CalibrationStudy),
    "oscillators": (model_schema.OscillatorsDocument, CalibrationStudy),
}
_COMMANDS: dict[str, tuple[type[Any], type[Study]]] = {
    "objectives": (model_schema.ObjectivesCommandDocument, CommandStudy),
    "curve": (model_schema.CurveCommandDocument, CurveCommandStudy),
    "modes": (model_schema.ModesCommandDocument, ModesCommandStudy),
}


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read and check a study file and the data that it names. Nothing is optimised or written yet.

    The study has a `problem`, a `structure` and a method `run(folder)`. Bad input is a `ValueError` that
    names the file and the place in it. `path` may also be a folder that holds a study.toml.
    """
    path, noted = study_file(path), list[str]()
    with noting_file_warnings(noted):
        tables = read_toml(path)
    if "problems" in tables and "algorithms" in tables:
        raise StudyError(f"{path} describes a sweep; run it with: jaxopt-mo sweep")
    schema, kind = (
        _model_study(path, tables["model"]) if "model" in tables else (StructureDocument, UpdatingStudy)
    )
    document, inputs = validate(schema, tables, path)
    if schema is StructureDocument and document.parameters.kind == "sparse":
        kind = SparseStudy
    with jax.enable_x64():
        study = kind(path, document, inputs)
    study.warnings[:0] = noted
    return study


def _model_study(path: Path, model: Any) -> tuple[type[Any], type[Study]]:
    model = model if isinstance(model, dict) else {}
    key, choices = ("read", _COMMANDS) if model.get("kind") == "command" else ("kind", _MODELS)
    given = model.get(key, "objectives" if key == "read" else None)
    if not isinstance(given, str) or given not in choices:
        known = listing([*choices, "command"] if key == "kind" else choices)
        raise StudyError(f"{path}, [model]: {key} should be one of {known}, not {given!r}")
    return choices[given]


def study_file(path: str | os.PathLike[str]) -> Path:
    """The file itself, or the study.toml in a folder."""
    return Path(path) / "study.toml" if Path(path).is_dir() else Path(path)

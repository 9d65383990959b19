"""From a study file to the kind of study that it describes."""

from pathlib import Path
from typing import Any

import jax

from jaxopt_mo.files.errors import noting_file_warnings
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.studies.kinds.base import Kind
from jaxopt_mo.studies.kinds.monitoring import MonitoringStudy
from jaxopt_mo.studies.kinds.sparse import SparseStudy
from jaxopt_mo.studies.kinds.updating import UpdatingStudy
from jaxopt_mo.studies.schema.common import StudyDocument
from jaxopt_mo.studies.schema.reading import StudyError, read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument


def load_kind(path: Path) -> Kind[StudyDocument]:
    """Check a study file and read its data. What the readers doubt goes into the study's warnings."""
    path, noted = study_file(path), list[str]()
    with noting_file_warnings(noted), jax.enable_x64(), stage("Loading the study"):
        tables = read_toml(path)
        if "problems" in tables and "algorithms" in tables:
            raise StudyError(f"{path} describes a sweep; run it with: jaxopt-mo sweep")
        schema, kind = _schema_and_kind(path, tables)
        study = kind(path, *validate(schema, tables, path))
    study.warnings += noted
    return study


def _schema_and_kind(path: Path, tables: dict[str, object]) -> tuple[type[StudyDocument], type[Kind[Any]]]:
    match tables:
        case {"model": model}:
            from jaxopt_mo.studies.model_kinds import model_study  # which a structure need not wait for

            return model_study(path, model)
        case {"measured": {"series": True}}:
            return StructureDocument, MonitoringStudy
        case {"parameters": {"kind": "sparse"}}:
            return StructureDocument, SparseStudy
    return StructureDocument, UpdatingStudy


def study_file(path: Path) -> Path:
    """The file itself, or the study.toml in a folder."""
    return path / "study.toml" if path.is_dir() else path

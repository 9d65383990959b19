"""Running a sweep file: many algorithms, settings and seeds on many problems."""

import warnings
from collections.abc import Container
from pathlib import Path
from typing import Any

import jax

from jaxopt_mo import stop
from jaxopt_mo.algorithms import registry
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems import catalogue
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.storage.lock import locked
from jaxopt_mo.studies.findings.sweep import describe_sweep
from jaxopt_mo.studies.loading import load_kind
from jaxopt_mo.studies.outputs import SUMMARY_FILES, checksums, protect_inputs, write_summary
from jaxopt_mo.studies.schema.reading import StudyError, blaming, read_toml, validate
from jaxopt_mo.studies.schema.sweep import SweepDocument
from jaxopt_mo.sweeps.sweep import sweep
from jaxopt_mo.sweeps.table import Kind

_TABLES: tuple[Kind, ...] = ("runs", "history", "fronts")


def run_sweep(path: Path, out: Path) -> dict[str, Any]:
    """Run a sweep file, or resume it, write its tables and report, and return result.json's content."""
    tables = read_toml(path)
    if "structure" in tables or "model" in tables:
        raise StudyError(f"{path} describes a study; run it with: jaxopt-mo run")
    document, inputs = validate(SweepDocument, tables, path)
    with jax.enable_x64():
        problems, points = _problems(path, document, inputs, cautions := list[str]())
        algorithms = _algorithms(path, document)
        protect_inputs(out, (*SUMMARY_FILES, *(f"{kind}.csv" for kind in _TABLES)), inputs)
        with locked(out), blaming(path, "the sweep"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the sweep was interrupted")
            options = {
                key: getattr(document, key)
                for key in ("max_evals", "seeds", "marks", "target", "indicators", "normalize")
            }
            runs = sweep(
                problems,
                algorithms,
                document.grid,
                **options,
                stop=None if document.stall_evals is None else stop.Stall(document.stall_evals),
                reference_point=points or None,
                checkpoint=out / "checkpoint",
            )
            if len(runs) == 0:
                raise KeyboardInterrupt
            for kind in _TABLES:
                runs.to_csv(out / f"{kind}.csv", kind)
            findings = describe_sweep(runs)
            findings.warnings += cautions
            settings = document.model_dump(exclude_none=True)
            return write_summary(out, document.title or path.name, findings, settings, checksums(inputs))


def _problems(
    path: Path, document: SweepDocument, inputs: dict[str, Path], cautions: list[str]
) -> tuple[dict[str, Problem], dict[str, list[float]]]:
    problems: dict[str, Problem] = {}
    points = {}
    for number, entry in enumerate(document.problems, 1):
        with blaming(path, f"problems, item {number}"):
            name = entry.study.file if entry.study else str(entry.name)
            label = _new_label(entry.label or name, problems)
            if entry.study:
                study = load_kind(entry.study.path)
                inputs |= {f"{entry.study.file}: {own}": file for own, file in study.inputs.items()}
                problems[label] = study.problem
                cautions += [
                    f"{label}: a sweep does not use the study's {key}."
                    for key in study.document.optimiser.limits
                ]
                cautions += [f"{label}: {warning}" for warning in study.warnings]
            else:
                problems[label] = catalogue.get(name, **entry.settings)
        if entry.reference_point:
            points[label] = entry.reference_point
    return problems, points


def _algorithms(path: Path, document: SweepDocument) -> dict[str, Algorithm]:
    algorithms: dict[str, Algorithm] = {}
    for number, entry in enumerate(document.algorithms, 1):
        with blaming(path, f"algorithms, item {number}"):
            algorithm = registry.create(entry.name, **entry.settings)
            algorithms[_new_label(entry.label or type(algorithm).__name__, algorithms)] = algorithm
    return algorithms


def _new_label(label: str, taken: Container[str]) -> str:
    if label in taken:
        raise ValueError(f"{label!r} is listed twice; give each a label of its own")
    return label

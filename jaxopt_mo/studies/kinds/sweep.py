"""Sweep files: many algorithms, settings and seeds on many problems."""

import warnings
from pathlib import Path
from typing import Annotated, Any, Self

import jax
from pydantic import Discriminator, Field, Tag, model_validator

from jaxopt_mo.algorithms import registry
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.problems import catalogue
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.storage.lock import locked
from jaxopt_mo.studies.findings.outputs import SUMMARY_FILES, checksums, protect_inputs, write_summary
from jaxopt_mo.studies.findings.sweep import describe_sweep
from jaxopt_mo.studies.schema.fields import Budget, Count, Document, Named, Numbers, Seed
from jaxopt_mo.studies.schema.limits import MAX_RUNS, check_limit
from jaxopt_mo.studies.schema.reading import InputFile, StudyError, blaming, read_toml, validate
from jaxopt_mo.studies.study import load_study
from jaxopt_mo.sweeps.sweep import sweep
from jaxopt_mo.sweeps.table import Kind

_TABLES: tuple[Kind, ...] = ("runs", "history", "fronts")


class SweptProblem(Named):
    """A test problem's name and options, or a study file."""

    name: str | None = None
    study: InputFile | None = None
    label: str | None = None
    reference_point: list[float] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.name is None) == (self.study is None):
            raise ValueError("give either name or study")
        if self.study and self.settings:
            raise ValueError(f"unknown key {min(self.settings)!r}; a study's settings are in its own file")
        return self


class SweptAlgorithm(Named):
    name: str
    label: str | None = None


class SweepDocument(Document):
    problems: Annotated[list[SweptProblem], Field(min_length=1)]
    algorithms: Annotated[list[SweptAlgorithm], Field(min_length=1)]
    max_evals: Budget
    seeds: Annotated[
        Annotated[Count, Tag("one")] | Annotated[list[Seed], Field(min_length=1), Tag("list")],
        Discriminator(lambda value: "list" if isinstance(value, list) else "one"),
    ] = 10
    marks: Annotated[Count, Field(le=1000)] = 10
    target: Numbers | None = None
    indicators: list[str] | None = None
    normalize: bool = False
    grid: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        count = len(self.problems) * len(self.algorithms)
        count *= self.seeds if isinstance(self.seeds, int) else len(self.seeds)
        for values in self.grid.values():
            count *= len(values)
        check_limit(count, MAX_RUNS, "runs", "use fewer seeds or a coarser grid")
        return self


def run_sweep(path: Path, out: Path) -> dict[str, Any]:
    """Run a sweep file, or go on with it, write its tables and report, and return result.json's content."""
    tables = read_toml(path)
    if "structure" in tables or "model" in tables:
        raise StudyError(f"{path} describes a study; run it with: jaxopt-mo run")
    document, inputs = validate(SweepDocument, tables, path)
    with jax.enable_x64():
        problems, points = _problems(path, document, inputs)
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
                reference_point=points or None,
                checkpoint=out / "checkpoint",
            )
            if len(runs) == 0:
                raise KeyboardInterrupt
            for kind in _TABLES:
                runs.to_csv(out / f"{kind}.csv", kind)
            settings = document.model_dump(exclude_none=True)
            return write_summary(
                out, document.title or path.name, describe_sweep(runs), settings, checksums(inputs)
            )


def _problems(
    path: Path, document: SweepDocument, inputs: dict[str, Path]
) -> tuple[dict[str, Any], dict[str, Any]]:
    problems: dict[str, Problem] = {}
    points = {}
    for number, entry in enumerate(document.problems, 1):
        with blaming(path, f"problems, item {number}"):
            name = entry.study.file if entry.study else str(entry.name)
            label = _new_label(entry.label or name, problems)
            if entry.study:
                study = load_study(entry.study.path)
                inputs |= {f"{entry.study.file}: {own}": file for own, file in study._inputs.items()}
                problems[label] = study.problem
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


def _new_label(label: str, taken: dict[str, Any]) -> str:
    if label in taken:
        raise ValueError(f"{label!r} is listed twice; give each a label of its own")
    return label

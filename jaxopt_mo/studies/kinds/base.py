"""What every study does: search under a checkpoint, interpret the front, and write the results."""

import contextlib
import dataclasses
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxopt_mo.algorithms import registry
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.files.errors import FileWarning
from jaxopt_mo.files.writing import write_csv
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.wording import counted
from jaxopt_mo.result import Result
from jaxopt_mo.running.driver import minimize
from jaxopt_mo.storage.checkpoint import FILE_NAME, discard_checkpoint, has_checkpoint
from jaxopt_mo.storage.lock import locked
from jaxopt_mo.studies.findings.front_figures import convergence_section
from jaxopt_mo.studies.findings.optimiser import describe_algorithm
from jaxopt_mo.studies.findings.outputs import (
    SUMMARY_FILES,
    Findings,
    checksums,
    protect_inputs,
    write_summary,
)
from jaxopt_mo.studies.schema.fields import OptimiserSection
from jaxopt_mo.studies.schema.reading import blaming, validate


@dataclasses.dataclass(frozen=True)
class Outcome:
    """Solutions `x` (k, n) and `f` (k, m), the row of the reported one, and what they mean."""

    x: np.ndarray
    f: np.ndarray
    best: int
    findings: Findings
    optimiser: dict[str, Any] | None


@contextlib.contextmanager
def noting_file_warnings(noted: list[str]) -> Iterator[None]:
    """Keep the readers' reservations for the report."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FileWarning)
        yield
    for warning in caught:
        if issubclass(warning.category, FileWarning):
            noted.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)


class Study:
    """A checked study file with its data read. `load_study` makes one.

    Attributes:
        title: the file's title, or else its name.
        problem: the `Problem` that the study poses.
        structure: its structure, or None for a study of another model.
        names, objective_names: of the parameters and of the objectives.
        warnings: sentences about the input that deserve a look.
    """

    problem: Problem
    structure: Any = None
    names: tuple[str, ...]
    objective_names: tuple[str, ...]

    def __init__(self, path: Path, document: Any, inputs: dict[str, Path]) -> None:
        self._path, self._document, self._inputs = path, document, inputs
        self.title: str = document.title or path.resolve().name
        self.warnings: list[str] = []
        with blaming(path, "[optimiser]"):
            name = document.optimiser.name
            self._chosen = None if name is None else registry.create(name, **document.optimiser.settings)
        with noting_file_warnings(self.warnings):
            self._build()
        self._checksums = checksums(inputs)

    def run(
        self,
        out: str | os.PathLike[str],
        *,
        resume: bool = False,
        max_evals: int | None = None,
        seed: int | None = None,
        progress: bool | None = None,
        say: Callable[[str], None] = lambda sentence: None,
    ) -> dict[str, Any]:
        """Write front.csv, result.json and report.html to the folder `out`, and return result.json's content.

        Args:
            resume: go on from the checkpoint in `out`; otherwise the run starts afresh.
            max_evals, seed: in place of the study file's.
            progress: whether to show a bar; by default only on a terminal.
            say: called with a sentence about the run before it starts.
        """
        out = Path(out)
        changes = {
            key: value for key, value in {"max_evals": max_evals, "seed": seed}.items() if value is not None
        }
        options = validate(OptimiserSection, self._document.optimiser.model_dump() | changes, self._path)[0]
        protect_inputs(out, ("front.csv", FILE_NAME, *SUMMARY_FILES), self._inputs)
        with jax.enable_x64(), locked(out):
            outcome = self._solve(out, options, resume, progress, say)
            findings, found = outcome.findings, len(outcome.x) > 0
            findings.warnings[:0] = self.warnings
            for key, names, values in (
                ("best", self.names, outcome.x),
                ("best_objectives", self.objective_names, outcome.f),
            ):
                findings.data[key] = dict(zip(names, values[outcome.best], strict=True)) if found else None
            settings = self._document.model_dump(exclude_none=True, exclude={"optimiser"})
            settings |= {"optimiser": outcome.optimiser} if outcome.optimiser else {}
            rows = np.hstack([outcome.x, outcome.f]).tolist()
            write_csv(out / "front.csv", (*self.names, *self.objective_names), rows)
            return write_summary(out, self.title, findings, settings, self._checksums, outcome.best)

    def __repr__(self) -> str:
        return f"Study({self.title!r}, {counted(len(self.names), 'parameter')})"

    def _build(self) -> None:
        """Read the data and set the attributes."""
        raise NotImplementedError

    def _default_algorithm(self) -> tuple[Algorithm, int]:
        """An algorithm and a budget that suit the problem."""
        raise NotImplementedError

    def _interpret(self, result: Result, seed: int) -> Findings:
        """What a result with at least one point means."""
        raise NotImplementedError

    def _verified(self, result: Result) -> Result:
        """The result as it is reported."""
        return result

    def _reported(self, result: Result) -> int:
        """The row of the solution that is called the best."""
        return result.knee

    def _solve(
        self,
        out: Path,
        options: OptimiserSection,
        resume: bool,
        progress: bool | None,
        say: Callable[[str], None],
    ) -> Outcome:
        default, budget = self._default_algorithm()
        algorithm, budget = self._chosen or default, options.max_evals or budget
        with blaming(self._path, "[optimiser]"):
            algorithm.check_problem(self.problem)
        plan = f"{type(algorithm).__name__} with up to {budget:,} evaluations"
        choice = (
            ""
            if self._chosen
            else f" The study names no optimiser; this one suits {counted(len(self.names), 'parameter')}."
        )
        if resume:
            say(
                "Going on from the checkpoint."
                if has_checkpoint(out)
                else f"There is no checkpoint in {out} yet."
            )
        elif has_checkpoint(out):
            discard_checkpoint(out)
        say(f"Running {plan}.{choice}")
        result = minimize(
            self.problem,
            algorithm,
            max_evals=budget,
            seed=options.seed,
            target=options.target,
            progress=progress,
            checkpoint=out,
        )
        result = self._verified(result)
        if len(result.x):
            findings = self._interpret(result, options.seed)
            findings.sections.append(convergence_section(result, self.objective_names))
        else:
            findings = Findings("No solution was found.")
        findings.notes.append(
            f"{type(algorithm).__name__} found {counted(len(result.x), 'solution')} in "
            f"{counted(result.evals, 'evaluation')}. {result.message}"
        )
        findings.warnings[:0] = _run_warnings(result)
        findings.data |= {"evals": result.evals, "failed": result.failed, "status": result.status}
        used = describe_algorithm(algorithm) | {"max_evals": budget, "seed": options.seed}
        used |= {} if options.target is None else {"target": options.target}
        return Outcome(result.x, result.f, self._reported(result) if len(result.x) else 0, findings, used)


def _run_warnings(result: Result) -> Sequence[str]:
    noted = []
    if result.status == "interrupted":
        noted.append("The run was interrupted, so this finding is provisional. Go on with --resume.")
    if result.failed:
        noted.append(f"{result.failed:,} of {counted(result.evals, 'evaluation')} failed.")
    return noted

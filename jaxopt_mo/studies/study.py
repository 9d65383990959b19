"""A loaded study, and running it into a folder."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxopt_mo.files.writing import write_csv
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.wording import counted
from jaxopt_mo.running.checkpoint import FILE_NAME
from jaxopt_mo.running.programs import one_off
from jaxopt_mo.running.status import stages_shown
from jaxopt_mo.storage.lock import locked
from jaxopt_mo.studies.kinds.base import Kind, Request
from jaxopt_mo.studies.loading import load_kind
from jaxopt_mo.studies.outputs import SUMMARY_FILES, checksums, protect_inputs, write_summary
from jaxopt_mo.studies.schema.common import OptimiserSection, StudyDocument
from jaxopt_mo.studies.schema.reading import blaming, validate


def load_study(path: str | os.PathLike[str]) -> "Study":
    """Read and check a study file and the data that it names. Nothing is optimised or written yet.

    A study file describes a model, its measurements and the parameters to fit, in TOML. `jaxopt-mo example`
    writes one to start from.

    Args:
        path: The study file, or a folder that holds a `study.toml`.

    Returns:
        The study. Call its `run` method, or hand its `problem` to `minimize` yourself.

    Raises:
        ValueError: If the input is bad. The message names the file and the place in it.

    Example:
        ```python
        import jaxopt_mo as mo
        from pathlib import Path

        Path("modes.csv").write_text("mode,frequency_hz\\n1,2.9\\n2,8.0\\n")
        Path("study.toml").write_text('''
        structure = { kind = "shear", masses = [1000, 1000], stiffnesses = 1e6 }
        measured = { current = "modes.csv" }
        parameters = { kind = "parts", lower = 0.5, upper = 1.5 }
        ''')
        study = mo.load_study("study.toml")
        print(study.names, study.problem.compare().frequencies.round(2))
        ```
    """
    with stages_shown(None):
        return Study(load_kind(Path(path)))


class Study:
    """A checked study file with its data read. `load_study` makes one.

    Attributes:
        title: The title in the file, or else the file's name.
        structure: The structure that is updated, or None for a study of another kind of model.
        names: The names of the parameters.
        objective_names: The names of the objectives.
        warnings: Sentences about anything in the input that deserves a look.
    """

    def __init__(self, kind: Kind[StudyDocument]) -> None:
        self._kind, self._checksums = kind, checksums(kind.inputs)
        self.title = kind.document.title or kind.path.resolve().name
        self.structure, self.warnings = kind.structure, kind.warnings
        self.names, self.objective_names = kind.names, kind.objective_names

    @property
    def problem(self) -> Problem:
        """The problem that the study poses."""
        return self._kind.problem

    def run(
        self,
        out: str | os.PathLike[str],
        *,
        resume: bool = False,
        max_evals: int | None = None,
        seed: int | None = None,
        max_time: float | None = None,
        stall_evals: int | None = None,
        progress: bool | None = None,
        say: Callable[[str], None] = lambda sentence: None,
    ) -> dict[str, Any]:
        """Solve the study and write what it found, as `jaxopt-mo run` does.

        Args:
            out: The folder for `front.csv`, `result.json`, `report.html` and the checkpoint.
            resume: Whether to resume from the checkpoint in `out`. Otherwise the run starts afresh.
            max_evals: The budget of model evaluations, in place of the study file's.
            seed: The random seed, in place of the study file's.
            max_time: The seconds after which the search stops, in place of the study file's limit.
            stall_evals: The search stops after this many evaluations without an improvement.
            progress: Whether to show progress. By default it is shown only on a terminal.
            say: A function, such as `print`, that is given a sentence about the run before it starts.

        Returns:
            The content of `result.json`.
        """
        out, kind = Path(out), self._kind
        given = {"max_evals": max_evals, "seed": seed, "max_time": max_time, "stall_evals": stall_evals}
        changes = {key: value for key, value in given.items() if value is not None}
        options = validate(OptimiserSection, kind.document.optimiser.model_dump() | changes, kind.path)[0]
        with blaming(kind.path, "[optimiser]"):
            kind.check_options(options)
        protect_inputs(out, ("front.csv", FILE_NAME, *SUMMARY_FILES), kind.inputs)
        with jax.enable_x64(), one_off(), stages_shown(progress), locked(out):
            outcome = kind.solve(Request(out, options, resume, progress, say))
            findings, (x, f, best, listed) = outcome.findings, outcome.solutions
            findings.warnings[:0] = self.warnings
            for key, names, values in (
                ("best", self.names, x),
                ("best_objectives", self.objective_names, f),
            ):
                findings.data[key] = dict(zip(names, values[best], strict=True)) if len(x) else None
            settings = kind.document.model_dump(exclude_none=True, exclude={"optimiser"})
            settings |= {"optimiser": outcome.optimiser} if outcome.optimiser else {}
            rows = np.hstack([x, f])[:listed].tolist()
            write_csv(out / "front.csv", (*self.names, *self.objective_names), rows)
            with stage("Writing the report"):
                return write_summary(out, self.title, findings, settings, self._checksums, best)

    def __repr__(self) -> str:
        return f"Study({self.title!r}, {counted(len(self.names), 'parameter')})"

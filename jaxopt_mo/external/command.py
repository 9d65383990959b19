"""A program as a model: fill its input, run it in a folder of its own, read its output."""

import dataclasses
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from jaxopt_mo.external.outcome import Failure, Outcome, SolverError, attempt, end_of
from jaxopt_mo.external.processes import Supervisor
from jaxopt_mo.external.readers import READERS
from jaxopt_mo.external.template import fill, placeholders
from jaxopt_mo.files.errors import PathLike
from jaxopt_mo.files.text import resolve_path
from jaxopt_mo.problems.wording import choices
from jaxopt_mo.storage.errors import cannot_write

Inputs = Sequence[PathLike] | Mapping[str, PathLike]
Point = Mapping[str, object] | Sequence[object] | np.ndarray

_STDOUT, _STDERR = "stdout.log", "stderr.log"


class Command:
    """An external program, to pass to `BlackBox` in place of a function.

    For each point it makes a new folder, writes the input files there, runs the program without a shell, and
    reads its output. The folder of a failed evaluation is kept for inspection.

    In a template or an argument, `{{name}}` is replaced by that parameter's value with all its digits, and
    `{{name:.6e}}` or `{{name:d}}` by the formatted value. `{{python}}` is the running interpreter. A `Choice`
    is written as its option, and a `Permutation` or a vector as its entries with spaces between them.

    Args:
        argv: The program and its arguments. If an argument names a file in `base`, that file is copied too.
        names: The parameters' names, in the order of the bounds.
        templates: Text files whose placeholders are filled. A suffix `.template` or `.tpl` is dropped from
            the name. A dictionary maps names in the new folder to paths.
        files: Files or folders that are copied unchanged, as a list or as such a dictionary.
        output: The file that the program writes. By default its standard output is read.
        read: How to read the output. "objectives" takes the last lines that hold only numbers, "curve" gives
            `(x, y)`, and "modes" gives `(frequencies, shapes)`. A function is called with the output's path.
        base: The folder from which relative paths start.
        env: Environment variables to add to those of this process.
        keep: Whether to keep the folders of successful evaluations too.

    Example:
        ```python
        import jaxopt_mo as mo

        program = ["{{python}}", "-c", "print({{width}} * {{height}})"]
        area = mo.Command(program, names=["width", "height"])
        print(area([2.0, 3.5]))
        ```
    """

    def __init__(
        self,
        argv: Sequence[PathLike],
        names: Sequence[str],
        *,
        templates: Inputs = (),
        files: Inputs = (),
        output: str | None = None,
        read: str | Callable[[Path], object] = "objectives",
        base: PathLike = ".",
        env: Mapping[str, str] | None = None,
        keep: bool = False,
    ) -> None:
        if isinstance(argv, str) or len(argv) == 0:
            raise ValueError(f'a command runs without a shell: give a list like ["ccx", "job"], not {argv!r}')
        if isinstance(names, str) or len(set(names)) != len(names) or "python" in names:
            raise ValueError(f"names must be a list of distinct names other than 'python', not {names!r}")
        if not callable(read) and read not in READERS:
            raise ValueError(f"read must be a function or one of {choices(READERS)}, not {read!r}")
        base = Path(base).resolve()
        self.argv, self.names = tuple(map(str, argv)), tuple(names)
        self._read = read if callable(read) else READERS[read]
        self._output = _STDOUT if output is None else _inside(output)
        self._env, self._keep = {key: str(value) for key, value in (env or {}).items()}, keep
        sources = _by_name(templates, base, (".template", ".tpl"))
        self._templates = {
            name: path.read_bytes().decode(errors="surrogateescape") for name, path in sources.items()
        }
        self._files = _by_name(files, base, ())
        if twice := self._files.keys() & self._templates.keys():
            raise ValueError(f"{min(twice)} is both a template and a file to copy")
        if self._output in {*self._files, *self._templates}:
            raise ValueError(f"{self._output} is an input, so it cannot tell whether the program wrote it")
        for argument in self.argv[1:]:
            if _names_a_file(argument, base) and _inside(argument) not in (self._output, *self._templates):
                self._files.setdefault(_inside(argument), base / argument)
        #: The program's path, or its placeholder.
        self.program = self._find_program(base)
        self._check_placeholders()
        self._contents = {name: _contents(path) for name, path in (self._files | self._programs()).items()}
        #: The files and folders that the command reads.
        self.inputs = (*sources.values(), *self._files.values())

    def _find_program(self, base: Path) -> str:
        program = self.argv[0]
        if placeholders(program):
            return program
        on_path = not _has_folder(program)
        found = shutil.which(program if on_path else base / program, path=self._env.get("PATH"))
        if found is None:
            hint = (
                f"; for the file in {base}, write ./{program}"
                if on_path and (base / program).exists()
                else ""
            )
            raise ValueError(f"the program {program!r} is not found or not executable{hint}")
        return str(Path(found).absolute())

    def _texts(self) -> dict[str, str]:
        return {"the command": "\n".join(self.argv), **self._templates}

    def check_formats(self, x: Point) -> None:
        """Raise a ValueError if a placeholder's format does not suit its parameter's value.

        Args:
            x: The parameters' values, in the order of `names` or as a dictionary.
        """
        for text in self._texts().values():
            fill(text, self._values(x))

    def _check_placeholders(self) -> None:
        texts = self._texts()
        for place, text in texts.items():
            if unknown := placeholders(text) - {*self.names, "python"}:
                raise ValueError(
                    f"{place} asks for {{{{{min(unknown)}}}}}, but the parameters are {choices(self.names)}"
                )
        self.check_formats(np.ones(len(self.names)))
        if unused := set(self.names).difference(*map(placeholders, texts.values())):
            name = min(unused)
            raise ValueError(
                f"the parameter {name} never reaches the program: put {{{{{name}}}}} in its input"
            )

    def _values(self, x: Point) -> dict[str, object]:
        if isinstance(x, Mapping):
            ordered = [_as_written(x[name]) for name in self.names]
        elif isinstance(x, int):  # the option of a lone choice
            ordered = [x]
        else:
            ordered = [each if isinstance(each, str) else float(each) for each in np.array(x, object).ravel()]
        return {"python": sys.executable, **dict(zip(self.names, ordered, strict=True))}

    def __fingerprint__(self) -> object:
        """Whatever can change the answer, and not where the study lies or where programs are installed."""
        return self.argv, self.names, self._templates, self._contents, self._output, self._read, self._env

    def _programs(self) -> dict[str, Path]:
        """A program or script that is given by its path. Later arguments may be files that it writes."""
        given = {self.argv[0]: Path(self.program)} if _has_folder(self.argv[0]) else {}
        script = next((argument for argument in self.argv[1:] if not argument.startswith("-")), "")
        given |= {script: Path(script)} if PurePath(script).is_absolute() else {}
        return {name: path for name, path in given.items() if os.path.isfile(path)}  # noqa: PTH113

    def __call__(self, x: Point) -> Any:
        """Run the program once, and return what `read` makes of its output.

        Args:
            x: The parameters' values, in the order of `names` or as a dictionary.

        Raises:
            SolverError: If the program fails. The message shows its log.
        """
        outcome = self.attempt(x, None, None, Supervisor())
        if outcome.reason is not None:
            point = np.array([self._values(x)[name] for name in self.names], object)
            raise SolverError(str(Failure(point, outcome.reason, outcome.log, outcome.folder)))
        self.tidy(outcome)
        return outcome.answer

    def attempt(self, x: Point, runs: Path | None, timeout: float | None, supervisor: Supervisor) -> Outcome:
        """Run the program once as a `BlackBox` does, reporting a failure in the outcome and not by an error.

        Args:
            x: The parameters' values, in the order of `names` or as a dictionary.
            runs: The folder in which to make the run's own, or None for the system's temporary folder.
            timeout: The seconds after which the program is ended, or None for no limit.
            supervisor: Starts the process, and can end it from another thread.
        """
        values = self._values(x)
        folder = self._prepare(values, runs)
        program = fill(self.program, values) if placeholders(self.argv[0]) else self.program
        argv = [program, *(fill(argument, values) for argument in self.argv[1:])]
        with (folder / _STDOUT).open("w+b") as out, (folder / _STDERR).open("w+b") as err:
            try:
                env = {**os.environ, "PWD": str(folder), **self._env}
                group = supervisor.start(
                    argv, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=out, stderr=err
                )
            except OSError as error:
                return Outcome(reason=f"the command could not start: {error}", folder=str(folder))
            try:
                with group.limited_to(timeout):
                    group.process.wait()
            finally:
                group.end()
            log = end_of(out) + end_of(err)
        if group.process.returncode != 0:
            outcome = Outcome(reason=f"the command {group.how_it_ended()}")
        elif not (folder / self._output).exists():
            outcome = Outcome(reason=f"the command did not write {self._output}")
        elif (outcome := attempt(self._read, folder / self._output)).reason is not None:
            outcome = Outcome(reason=f"the command's output cannot be read. {outcome.reason}")
        return dataclasses.replace(outcome, log=log, folder=str(folder))

    def _prepare(self, values: Mapping[str, object], runs: Path | None) -> Path:
        """A new folder with the inputs, so that no earlier attempt's output can be taken for this one's."""
        for name, source in self._files.items():
            if not source.exists() or _contents(source) != self._contents[name]:
                raise SolverError(f"{source} has changed, which makes another model: start again with it")
        try:
            if runs is not None:
                runs.mkdir(parents=True, exist_ok=True)
            folder = Path(tempfile.mkdtemp(prefix="run-", dir=runs))
            for name in (*self._files, *self._templates, self._output):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            for name, source in self._files.items():
                if source.is_dir():
                    shutil.copytree(source, folder / name, dirs_exist_ok=True)
                else:
                    shutil.copy(source, folder / name)
            for name, text in self._templates.items():
                (folder / name).write_bytes(fill(text, values).encode(errors="surrogateescape"))
            if (folder / self._output).is_file():  # it came with a copied folder
                (folder / self._output).unlink()
        except OSError as error:
            raise cannot_write(runs or Path(tempfile.gettempdir()), error) from error
        return folder

    def tidy(self, outcome: Outcome) -> None:
        """Remove the folder of an attempt whose answer was usable, unless `keep` is set.

        Args:
            outcome: What `attempt` returned.
        """
        if outcome.folder is not None and not self._keep:
            shutil.rmtree(outcome.folder, ignore_errors=True)

    def __repr__(self) -> str:
        return f"Command({list(self.argv)}, {list(self.names)})"


def _as_written(value: Any) -> object:
    """Python's own numbers and text are options of a choice, and stay as they are."""
    if np.size(value) > 1:
        return np.ravel(value).tolist()
    value = value.item() if isinstance(value, np.ndarray) else value
    return float(value) if isinstance(value, np.number) else value


def _by_name(inputs: Inputs, base: Path, dropped_suffixes: tuple[str, ...]) -> dict[str, Path]:
    """Each input's name in the run's folder, and where it is now."""
    found: dict[str, Path] = {}
    for entry in [inputs] if isinstance(inputs, str | PurePath) else inputs:
        path = resolve_path(base, str(inputs[str(entry)] if isinstance(inputs, Mapping) else entry))
        if not path.exists():
            raise ValueError(f"the command's input {path} does not exist")
        name = path.stem if path.suffix in dropped_suffixes else path.name
        name = _inside(str(entry)) if isinstance(inputs, Mapping) else name
        if found.setdefault(name, path) != path:
            raise ValueError(f"two inputs of the command would both be called {name}")
    return found


def _inside(name: str) -> str:
    path = PurePath(name.replace("\\", "/"))
    if path.is_absolute() or ".." in path.parts or not path.parts:
        raise ValueError(f"{name!r} must be a name inside the run's own folder")
    return path.as_posix()


def _has_folder(program: str) -> bool:
    return "/" in program or os.sep in program


def _names_a_file(argument: str, base: Path) -> bool:
    path = PurePath(argument)
    if path.is_absolute() or not os.path.isfile(base / path):  # noqa: PTH113 (any text may be an argument)
        return False
    if ".." in path.parts:
        raise ValueError(
            f"the program runs in a folder of its own: list {argument} in files, and pass {path.name}"
        )
    return True


def _contents(path: Path) -> object:
    if path.is_dir():
        return {child.name: _contents(child) for child in path.iterdir() if child.name != "__pycache__"}
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

"""Reading a TOML file into a schema, with one message that names the place of a mistake."""

import contextlib
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any, Self, TypeVar

import pydantic
from pydantic.functional_validators import ModelWrapValidatorHandler

from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.text import read_text, resolve_path
from jaxopt_mo.problems.wording import listing, suggestion

_COMMENT_OR_STRING = re.compile(r"""#.*|(?s:\"{3}.*?\"{3}|'{3}.*?'{3})|'.*?'|"(?:\\.|[^"\\\n])*\"""")
_FILE_NAME = re.compile(r'"[^"=;<>|*?]*\.[A-Za-z]\w{0,8}"')
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")


class StudyError(ValueError):
    """A study that cannot be run. The message names the file, the place in it, and the cause."""


@contextlib.contextmanager
def blaming(path: Path, place: str) -> Iterator[None]:
    """Turn the library's complaints about its arguments into complaints about a place in the study."""
    try:
        yield
    except (StudyError, FileError):
        raise
    except (ValueError, TypeError) as error:
        raise StudyError(f"{path}, {place}: {error}") from error


class Section(pydantic.BaseModel):
    """A table of a study file. Nothing is converted in silence, and unknown keys are errors."""

    model_config = pydantic.ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: object) -> object:
        if isinstance(table, dict) and cls.model_config["extra"] == "forbid":
            for key in (key for key in table if key not in cls.model_fields):
                hint = suggestion(key, cls.model_fields) or f"; the keys are {listing(cls.model_fields)}"
                raise ValueError(f"unknown key {key!r}{hint}")
        return table

    def given(self, *left_out: str) -> dict[str, Any]:
        """The keys that have a value, as keyword arguments."""
        return {key: value for key, value in self if value is not None and key not in ("kind", *left_out)}


class InputFile(Section):
    """`"name.csv"`, or a table with `file` and options for its reader."""

    file: str
    _path: Path

    @pydantic.model_validator(mode="wrap")
    @classmethod
    def _locate(
        cls, value: object, validate: ModelWrapValidatorHandler[Self], info: pydantic.ValidationInfo
    ) -> Self:
        if not isinstance(value, str | dict):
            raise ValueError(f"should be a file's name in quotes, not {value!r}")
        self = validate({"file": value} if isinstance(value, str) else value)
        context = info.context or {}
        self._path = resolve_path(context["folder"], self.file)
        if not self._path.exists():
            hint = "; paths are relative to the study file" if PureWindowsPath(self.file).drive else ""
            beside = [entry.name for entry in context["folder"].iterdir()]
            raise ValueError(f"there is no file {self._path}{hint or suggestion(self.file, beside)}")
        context["inputs"][self.file] = self._path
        return self

    @pydantic.model_serializer
    def _as_written(self) -> object:
        return self.given() if self.options else self.file

    @property
    def path(self) -> Path:
        """Where the file is."""
        return self._path

    def at(self, path: Path) -> Self:
        """Another file with the same options."""
        other = self.model_copy()
        other._path = path  # noqa: SLF001
        return other

    @property
    def options(self) -> dict[str, Any]:
        """The reader's keyword arguments."""
        return self.given("file")


Schema = TypeVar("Schema", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. Single backslashes in a path are taken as they were typed."""
    try:
        text = _COMMENT_OR_STRING.sub(_keep_backslashes, read_text(path))
        return tomllib.loads(text.replace("\xa0", " ") if _is_broken(text) else text)
    except FileError as error:
        raise StudyError(str(error)) from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(f"{path}: this is not valid TOML: {error}{_syntax_hint(text, error)}") from error


def validate(schema: type[Schema], tables: dict[str, Any], path: Path) -> tuple[Schema, dict[str, Path]]:
    """The checked settings, and every file that they name, by the name that they give it."""
    inputs = {path.name: path}
    try:
        return schema.model_validate(tables, context={"folder": path.parent, "inputs": inputs}), inputs
    except pydantic.ValidationError as error:
        mistake = error.errors()[0]
        place = _place(mistake["loc"], tables, missing=mistake["type"] == "missing")
        raise StudyError(f"{path}{', ' if place else ''}{place}: {_cause(mistake)}") from None


def _keep_backslashes(match: re.Match[str]) -> str:
    # TOML would read "data\nodes.csv" as two lines, and refuse "data\modes.csv".
    token = match.group()
    if "\\" not in token or not token.startswith('"') or token.startswith('"""'):
        return token
    is_path = _FILE_NAME.fullmatch(token) or _is_broken(f"key = {token}")
    return _BACKSLASH.sub(r"\\\\", token) if is_path else token


def _is_broken(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return True
    return False


def _syntax_hint(text: str, error: Exception) -> str:
    number = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    if re.search("[“”„‘’]", line):
        return f"; use straight quotes in: {line:.100}"
    if re.search(r"=\s*-?\d+,\d", line):
        return f"; write numbers with a decimal point in: {line:.100}"
    return f", in: {line:.100}" if line else ""


def _place(location: tuple[int | str, ...], tables: object, *, missing: bool) -> str:
    """Such as "[structure] masses, item 2". The steps that the schema adds are not in the file."""
    place, value = "", tables
    for depth, step in enumerate(location):
        if isinstance(value, list) and isinstance(step, int) and step < len(value):
            place, value = f"{place}, item {step + 1}", value[step]
        elif isinstance(value, dict) and (step in value or (missing and depth == len(location) - 1)):
            value = value.get(step)
            if depth == 0:
                place = f"[{step}]" if isinstance(value, dict | None) and "_" not in str(step) else str(step)
            else:
                place += f" {step}" if place.endswith("]") else f", {step}"
    return place


def _cause(mistake: Mapping[str, Any]) -> str:
    context, value = mistake.get("ctx", {}), mistake["input"]
    match mistake["type"]:
        case "value_error":
            return str(context["error"])
        case "missing":
            return "this is required"
        case "union_tag_not_found":
            return "kind is required"
        case "union_tag_invalid":
            return f"kind should be one of {context['expected_tags']}, not {context['tag']!r}"
        case "model_type" | "model_attributes_type" | "dict_type":
            return f"should be a table of keys, not {value!r:.60}"
        case "int_type":
            return f"should be a whole number, not {value!r:.60}"
        case "too_short" | "too_long":
            return re.sub(r"^\w+ | after validation", "", mistake["msg"])
    return f"{re.sub(r'^Input |valid ', '', mistake['msg'])}, not {value!r:.60}"

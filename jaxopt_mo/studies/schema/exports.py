"""[structure] for a model from the user's own finite-element program."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator, model_serializer, model_validator

from jaxopt_mo.studies.schema.common import TableFile
from jaxopt_mo.studies.schema.fields import Positive
from jaxopt_mo.studies.schema.reading import InputFile, Section

RigidModes = Annotated[int, Field(ge=0)]


class MatricesSection(Section):
    kind: Literal["matrices"]
    file: InputFile
    mass: str
    stiffness: Annotated[list[str], Field(min_length=1)]
    fixed_stiffness: str | None = None
    sensors: TableFile | None = None
    dofs: InputFile | None = None
    mesh: InputFile | None = None
    rigid_modes: RigidModes | None = None

    @field_validator("stiffness", mode="before")
    @classmethod
    def _each_once(cls, names: object) -> object:
        if isinstance(names, list) and (twice := [name for name in names if names.count(name) > 1]):
            raise ValueError(f"{twice[0]!r} is listed twice")
        return [names] if isinstance(names, str) else names


class MatrixInput(InputFile):
    """A matrix's file, and its `name` if the file has several."""

    name: str | None = None

    @property
    def source(self) -> tuple[Path, str | None]:
        """As `read_export` takes it."""
        return self.path, self.name


class CheckSection(Section):
    """One more export, with the parts' moduli multiplied by `factors`."""

    stiffness: MatrixInput
    factors: Annotated[dict[str, Positive], Field(min_length=1)]


class ExportsSection(Section):
    """A baseline export, and for each part one with that part's modulus multiplied by `factor`."""

    kind: Literal["exports"]
    stiffness: MatrixInput
    mass: MatrixInput | None = None
    dofs: InputFile | None = None
    parts: Annotated[dict[str, MatrixInput], Field(min_length=1)]
    factor: Positive = 2.0
    check: CheckSection | None = None
    sensors: TableFile | None = None
    mesh: InputFile | None = None
    rigid_modes: RigidModes | None = None


class MatrixOutput(Section):
    """As `MatrixInput`, for a file that a command writes."""

    file: str
    name: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"file": value} if isinstance(value, str) else value

    @model_serializer
    def _as_written(self) -> object:
        return self.given() if self.name else self.file

    @property
    def source(self) -> tuple[str, str | None]:
        """As `Exporter` takes it."""
        return self.file, self.name


class CommandSection(Section):
    """A program that exports the matrices. `parts` are the placeholders with their nominal moduli."""

    kind: Literal["command"]
    command: Annotated[list[str], Field(min_length=1)]
    templates: list[InputFile] = Field(default_factory=list)
    files: list[InputFile] = Field(default_factory=list)
    env: dict[str, str] | None = None
    timeout: Positive | None = None
    store: str | None = None
    stiffness: MatrixOutput
    mass: MatrixOutput | None = None
    dofs: str | None = None
    parts: Annotated[dict[str, Positive], Field(min_length=1)]
    sensors: TableFile | None = None
    mesh: InputFile | None = None
    rigid_modes: RigidModes | None = None


OwnModel = MatricesSection | ExportsSection | CommandSection

"""The tables of a study of a built-in curve model, or of an external command."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from jaxopt_mo.problems.wording import listing
from jaxopt_mo.studies.schema.common import MeasuredModesSection, StudyDocument, TableFile
from jaxopt_mo.studies.schema.fields import (
    Count,
    NotNegative,
    Positive,
    Range,
    check_order,
)
from jaxopt_mo.studies.schema.reading import Section


class CurveFile(TableFile):
    """A measured curve. `x` and `y` are headings, variables' names, or numbers from 1."""

    x: str | int | None = None
    y: str | int | None = None
    x_unit: str | None = None
    y_unit: str | None = None


class ObjectiveSection(Section):
    kind: Literal["rms", "point", "peak", "slope", "horizontal", "onset", "cumulative"]
    curve: str | None = None
    window: Range | None = None
    at: float | None = None
    level: float | None = None
    step: Count | None = None


Objectives = Annotated[list[ObjectiveSection], Field(min_length=1)]


class HydrationModel(Section):
    kind: Literal["hydration"]
    start: float | None = None
    points: Count | None = None
    potential_heat: Positive | None = None
    ultimate_degree: Annotated[float, Field(gt=0, le=1)] | None = None
    temperature: float | None = None
    activation_energy: NotNegative | None = None


class HydrationData(Section):
    heat: CurveFile


class HydrationDocument(StudyDocument):
    model: HydrationModel
    measured: HydrationData
    parameters: dict[str, Range] | None = None
    objectives: Objectives | None = None


class OscillatorsModel(Section):
    kind: Literal["oscillators"]
    frequencies: Annotated[list[Range], Field(min_length=1)]
    damping: Range | None = None
    gain: Range | None = None
    quantity: Literal["displacement", "velocity", "acceleration"] | None = None
    remove_offsets: bool = False


class OscillatorsData(Section):
    force: CurveFile
    response: CurveFile


class OscillatorsDocument(StudyDocument):
    model: OscillatorsModel
    measured: OscillatorsData
    objectives: Objectives | None = None


class Variable(Section):
    """`[lower, upper]`, or a table with these or with `choices`."""

    lower: float | None = None
    upper: float | None = None
    choices: list[Any] | None = None
    log: bool = False
    integer: bool = False
    nominal: float | str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: object) -> object:
        if isinstance(value, list) and len(value) == 2 and not any(isinstance(end, str) for end in value):
            return dict(zip(("lower", "upper"), value, strict=True))
        if not isinstance(value, dict):
            raise ValueError(
                f"should be [lower, upper], or a table with lower and upper or choices, not {value!r}"
            )
        return value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.choices is not None:
            return self._valid_choices(self.choices)
        if self.lower is None or self.upper is None:
            raise ValueError("needs both lower and upper, or else choices")
        if isinstance(self.nominal, str):
            raise ValueError(f"nominal should be a number, not {self.nominal!r}")
        check_order(self.lower, self.upper)
        if self.log and self.lower <= 0:
            raise ValueError("a log scale needs a positive lower bound")
        return self

    def _valid_choices(self, options: list[object]) -> Self:
        if self.log or self.integer or (self.lower, self.upper) != (None, None):
            raise ValueError("choices have no bounds and no scale: leave out lower, upper, log and integer")
        for option in options:
            if not (type(option) in (str, int) or (type(option) is float and math.isfinite(option))):
                raise ValueError(f"choices should be numbers or text in quotes, not {option!r}")
        if not options or len(set(options)) < len(options):
            raise ValueError("choices should list at least one option, and none twice")
        if self.nominal is not None and self.nominal not in options:
            raise ValueError(f"nominal should be one of {listing(options)}, not {self.nominal!r}")
        return self


class CommandModel(Section):
    kind: Literal["command"]
    command: Annotated[list[str], Field(min_length=1)]
    templates: list[str] = Field(default_factory=list)
    files: list[str] = Field(default_factory=list)
    output: str | None = None
    env: dict[str, str] | None = None
    keep: bool = False
    workers: Annotated[Count, Field(le=4096)] = 1
    timeout: Positive | None = None
    retry_failed: bool = False


class ObjectivesCommand(CommandModel):
    read: Literal["objectives"] = "objectives"
    objectives: Annotated[list[str], Field(min_length=1)]
    maximize: list[str] = Field(default_factory=list)
    constraints: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if len(set(self.objectives)) < len(self.objectives):
            raise ValueError("two objectives have the same name")
        if unknown := set(self.maximize) - set(self.objectives):
            raise ValueError(f"maximize lists {min(unknown)!r}, which is not among objectives")
        return self


class CurveCommand(CommandModel):
    read: Literal["curve"]
    x: str | int | None = None
    y: str | int | None = None


class ModesCommand(CommandModel):
    read: Literal["modes"]


class CommandDocument(StudyDocument):
    model: CommandModel
    parameters: Annotated[dict[str, Variable], Field(min_length=1)]


class ObjectivesCommandDocument(CommandDocument):
    model: ObjectivesCommand


class CurveCommandDocument(CommandDocument):
    model: CurveCommand
    measured: Annotated[dict[str, CurveFile], Field(min_length=1)]
    objectives: Objectives | None = None

    @model_validator(mode="after")
    def _one_column_a_curve(self) -> Self:
        if self.model.y is not None and len(self.measured) > 1:
            raise ValueError(
                "with several curves, each is read from the column of its name: leave out [model] y"
            )
        return self


class ModesCommandDocument(CommandDocument):
    model: ModesCommand
    measured: MeasuredModesSection

"""The kinds of value, and the tables, that every kind of study shares."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from jaxopt_mo.studies.schema.limits import MAX_EVALS, MAX_POPULATION, check_limit
from jaxopt_mo.studies.schema.reading import InputFile, Section


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _budget(count: int) -> int:
    check_limit(count, MAX_EVALS, "evaluations", "lower max_evals")
    return count


def _ascending(pair: list[float]) -> list[float]:
    check_order(*pair)
    return pair


def _shape(value: Any) -> str:
    return "list" if isinstance(value, list) else "one"


def check_order(lower: Any, upper: Any) -> None:
    """Refuse bounds that are the wrong way round. Each is a number or a list."""
    if np.ndim(lower) == np.ndim(upper) == 1 and len(lower) != len(upper):
        raise ValueError(f"lower has {len(lower)} values and upper has {len(upper)}")
    lower, upper = np.broadcast_arrays(lower, upper)
    for i in np.flatnonzero(lower > upper):
        item = f" in item {i + 1}" if lower.ndim else ""
        raise ValueError(
            f"the bounds are reversed{item}: lower is {lower.flat[i]:g}, upper {upper.flat[i]:g}"
        )


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
Budget = Annotated[Count, AfterValidator(_budget)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Range = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
PositiveList = Annotated[list[Positive], Field(min_length=1)]
Positives = Annotated[
    Annotated[Positive, Tag("one")] | Annotated[PositiveList, Tag("list")], Discriminator(_shape)
]
NotNegatives = Annotated[
    Annotated[NotNegative, Tag("one")] | Annotated[list[NotNegative], Field(min_length=1), Tag("list")],
    Discriminator(_shape),
]
Numbers = Annotated[Annotated[float, Tag("one")] | Annotated[list[float], Tag("list")], Discriminator(_shape)]


class TableFile(InputFile):
    """A table, with what its reader cannot always work out."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None


class ModesFile(TableFile):
    """Measured modes. The names are those of columns, or of a .mat or .npz file's variables."""

    frequencies: str | None = None
    shapes: str | None = None
    frequency_std: str | None = None
    shape_std: str | None = None
    unit: str | None = None
    modes_in: Literal["rows", "columns"] | None = None


class MeasuredModesSection(Section):
    """[measured], for modes."""

    current: ModesFile
    reference: ModesFile | None = None
    frequency_std: Positives | str | None = None
    shape_std: Positives | None = None
    use_shapes: bool = True
    objective: Literal["separate", "sum", "rms", "misfit"] = "separate"
    search_modes: Count | None = None
    repeated: Share | None = None

    @field_validator("frequency_std")
    @classmethod
    def _percentage(cls, value: Any) -> Any:
        if isinstance(value, str) and not re.fullmatch(r"(?=.*[1-9])\d*\.?\d+ *%", value):
            raise ValueError(f'should be a number of Hz, a list, or a share such as "0.1%", not {value!r}')
        return value


class Named(Section):
    """`"name"`, or a table with `name` and that thing's own settings."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _population_within_limit(self) -> Self:
        if isinstance(size := self.settings.get("pop_size"), int):
            check_limit(size, MAX_POPULATION, "points in the population", "lower pop_size")
        return self

    @property
    def settings(self) -> dict[str, Any]:
        """The keys that the schema leaves to the named thing."""
        return dict(self.model_extra or {})


class OptimiserSection(Named):
    """[optimiser]"""

    name: str | None = None
    max_evals: Budget | None = None
    seed: Seed = 0
    target: Numbers | None = None

    @model_validator(mode="after")
    def _settings_need_a_name(self) -> Self:
        for key in self.settings if self.name is None else ():
            raise ValueError(
                f"unknown key {key!r}; without an algorithm's name the keys are max_evals, seed and target"
            )
        return self


class Document(Section):
    """What every study or sweep file may begin with."""

    format: Literal[1] = 1
    title: str | None = None

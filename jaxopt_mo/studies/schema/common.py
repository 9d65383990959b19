"""The tables that several kinds of study share."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, field_validator, model_serializer, model_validator

from jaxopt_mo.problems.checks import is_whole
from jaxopt_mo.problems.wording import listing, suggestion
from jaxopt_mo.studies.schema.fields import (
    Budget,
    Count,
    Numbers,
    Positive,
    Positives,
    Range,
    Seed,
    Share,
    shape_tag,
)
from jaxopt_mo.studies.schema.limits import MAX_EVALS, MAX_POPULATION, check_limit
from jaxopt_mo.studies.schema.reading import InputFile, Section


class TableFile(InputFile):
    """A table, with what its reader cannot always work out."""

    sheet: str | int | None = None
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


class RecordFile(TableFile):
    """A record to find modes in: a table with `record` in place of `file`, and arguments of `identify`."""

    rate: Positive | None = None
    channels: Annotated[list[str | int], Field(min_length=1)] | None = None
    time: str | int | None = None
    ranges: Annotated[list[Range], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _record_is_the_file(cls, table: dict[str, Any]) -> dict[str, Any]:
        if "file" in table:
            raise ValueError("give either file, for modes, or record")
        return {"file" if key == "record" else key: value for key, value in table.items()}

    @model_serializer
    def _as_a_record(self) -> object:
        return {"record": self.file, **self.options}


def _source_tag(value: object) -> str:
    is_record = isinstance(value, RecordFile) or (isinstance(value, dict) and "record" in value)
    return "a record" if is_record else "modes"


Source = Annotated[
    Annotated[ModesFile, Tag("modes")] | Annotated[RecordFile, Tag("a record")], Discriminator(_source_tag)
]

#: One state of a structure: a file, or several with repeated identifications.
State = Annotated[
    Annotated[Source, Tag("one")] | Annotated[list[Source], Field(min_length=1), Tag("list")],
    Discriminator(shape_tag),
]


def files_of(state: State) -> list[Source]:
    """A state's files."""
    return state if isinstance(state, list) else [state]


#: The keys of [measured] that say how a built-in structure's modes are paired with the measured ones.
PAIRING_KEYS = ("search_modes", "repeated")


class MeasuredModesSection(Section):
    """[measured], for modes."""

    current: State
    reference: State | None = None
    frequency_std: Positives | str | None = None
    shape_std: Positives | None = None
    use_shapes: bool = True
    objective: Literal["separate", "sum", "rms", "misfit"] = "separate"
    search_modes: Count | None = None
    repeated: Share | None = None

    @field_validator("frequency_std")
    @classmethod
    def _percentage(cls, value: object) -> object:
        if isinstance(value, str) and not re.fullmatch(r"(?=.*[1-9])\d*\.?\d+ *%", value):
            raise ValueError(f'should be a number of Hz, a list, or a share such as "0.1%", not {value!r}')
        return value


class Named(Section):
    """`"name"`, or a table with `name` and that thing's own settings."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _population_within_limit(self) -> Self:
        if is_whole(size := self.settings.get("pop_size")):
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
    max_time: Positive | None = None
    stall_evals: Annotated[Count, Field(le=MAX_EVALS)] | None = None

    @model_validator(mode="after")
    def _settings_need_a_name(self) -> Self:
        for key in self.settings if self.name is None else ():
            keys = [own for own in type(self).model_fields if own != "name"]
            known = f"without an algorithm's name the keys are {listing(keys)}"
            raise ValueError(f"unknown key {key!r}{suggestion(key, keys)}; {known}")
        return self

    @property
    def limits(self) -> list[str]:
        """Which of the keys that end a search early are given."""
        return [key for key in ("max_time", "stall_evals") if getattr(self, key) is not None]


class Document(Section):
    """What every study or sweep file may begin with."""

    format: Literal[1] = 1
    title: str | None = None


class StudyDocument(Document):
    """The checked content of a study file. Each kind of study adds its own tables."""

    optimiser: OptimiserSection = Field(default_factory=OptimiserSection)

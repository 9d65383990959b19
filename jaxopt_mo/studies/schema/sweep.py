"""The tables of a sweep file."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from jaxopt_mo.studies.schema.common import Document, Named
from jaxopt_mo.studies.schema.fields import Budget, Count, Numbers, Seed, shape_tag
from jaxopt_mo.studies.schema.limits import MAX_RUNS, check_limit
from jaxopt_mo.studies.schema.reading import InputFile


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
        Discriminator(shape_tag),
    ] = 10
    marks: Annotated[Count, Field(le=1000)] = 10
    target: Numbers | None = None
    stall_evals: Count | None = None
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

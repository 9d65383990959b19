"""The kinds of value that every kind of study shares."""

from typing import Annotated

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
)

from jaxopt_mo.problems.checks import is_whole
from jaxopt_mo.studies.schema.limits import MAX_EVALS, check_limit


def _whole(value: object) -> object:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _budget(count: int) -> int:
    check_limit(count, MAX_EVALS, "evaluations", "lower max_evals")
    return count


def _ascending(pair: list[float]) -> list[float]:
    check_order(*pair)
    return pair


def shape_tag(value: object) -> str:
    """Which form of "a number or a list" a value has, so that a mistake is reported for that form alone."""
    return "list" if isinstance(value, list) else "one"


def check_order(lower: float | list[float], upper: float | list[float]) -> None:
    """Refuse bounds that are the wrong way round."""
    if isinstance(lower, list) and isinstance(upper, list) and len(lower) != len(upper):
        raise ValueError(f"lower has {len(lower)} values and upper has {len(upper)}")
    low, high = np.broadcast_arrays(lower, upper)
    for i in np.flatnonzero(low > high):
        item = f" in item {i + 1}" if low.ndim else ""
        raise ValueError(f"the bounds are reversed{item}: lower is {low.flat[i]:g}, upper {high.flat[i]:g}")


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_whole)]
Budget = Annotated[Count, AfterValidator(_budget)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
Label = Annotated[str, BeforeValidator(lambda value: str(value) if is_whole(value) else value)]
Range = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_ascending)]
PositiveList = Annotated[list[Positive], Field(min_length=1)]
Positives = Annotated[
    Annotated[Positive, Tag("one")] | Annotated[PositiveList, Tag("list")], Discriminator(shape_tag)
]
NotNegatives = Annotated[
    Annotated[NotNegative, Tag("one")] | Annotated[list[NotNegative], Field(min_length=1), Tag("list")],
    Discriminator(shape_tag),
]
Numbers = Annotated[
    Annotated[float, Tag("one")] | Annotated[list[float], Tag("list")], Discriminator(shape_tag)
]

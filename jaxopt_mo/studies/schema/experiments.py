"""The tables of a study of nanoindentation, or of flow through a soil column."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from jaxopt_mo.problems.calibration.column import BoundaryKind
from jaxopt_mo.studies.schema.common import StudyDocument
from jaxopt_mo.studies.schema.fields import Count, NotNegative, Numbers, Positive, Range, shape_tag
from jaxopt_mo.studies.schema.model import CurveFile, Objectives
from jaxopt_mo.studies.schema.reading import Section


class IndentationModel(Section):
    kind: Literal["indentation"]
    poisson_ratio: float
    creep: bool = True
    window: Range | None = None
    points: Count | None = None
    area_factor: Positive | None = None
    beta: Positive | None = None
    epsilon: Positive | None = None


class IndentationData(Section):
    load: CurveFile
    depth: CurveFile


class IndentationDocument(StudyDocument):
    model: IndentationModel
    measured: IndentationData
    parameters: dict[str, Range] | None = None
    objectives: Objectives | None = None


class BoundarySection(Section):
    kind: BoundaryKind
    value: Numbers | None = None
    times: list[float] | None = None
    resistance: NotNegative | None = None


class SoilModel(Section):
    kind: Literal["soil"]
    time_unit: Literal["s", "min", "h", "d"]
    length: Positive
    initial: Numbers
    top: BoundarySection
    bottom: BoundarySection
    cells: Count | None = None
    graded: bool | None = None
    steps: Count | None = None


class WeightedCurveFile(CurveFile):
    weight: Positive | None = None


ValueOrRange = Annotated[
    Annotated[float, Tag("one")] | Annotated[Range, Tag("list")], Discriminator(shape_tag)
]


class SoilDocument(StudyDocument):
    model: SoilModel
    measured: Annotated[dict[str, WeightedCurveFile], Field(min_length=1)]
    parameters: dict[str, ValueOrRange]
    objectives: Objectives | None = None

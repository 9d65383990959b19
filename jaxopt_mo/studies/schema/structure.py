"""The tables of a study of a structure."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from jaxopt_mo.studies.schema.allowances import AllowancesSection
from jaxopt_mo.studies.schema.common import MeasuredModesSection, StudyDocument, TableFile
from jaxopt_mo.studies.schema.exports import OwnModel
from jaxopt_mo.studies.schema.fields import (
    Count,
    Label,
    NotNegative,
    NotNegatives,
    Positive,
    PositiveList,
    Positives,
    Share,
    check_order,
)
from jaxopt_mo.studies.schema.limits import MAX_ELEMENTS, check_limit
from jaxopt_mo.studies.schema.reading import Section

Theory = Literal["euler-bernoulli", "timoshenko"]
PoissonRatio = Annotated[float, Field(gt=-1, le=0.5)]


def _text_or_not(value: object) -> str:
    return "text" if isinstance(value, str) else "other"


class BeamSupport(Section):
    position: NotNegative
    kind: Literal["clamped", "pinned", "sliding"]


class PointMass(Section):
    position: NotNegative
    mass: NotNegative


class BeamSpring(Section):
    position: NotNegative
    translation: NotNegative = 0.0
    rotation: NotNegative = 0.0


class BeamSection(Section):
    kind: Literal["beam"]
    length: Positive
    elements: Count
    supports: Annotated[
        Annotated[str, Tag("text")] | Annotated[list[BeamSupport], Tag("other")], Discriminator(_text_or_not)
    ]
    youngs_modulus: Positives
    density: Positives
    width: Positives | None = None
    thickness: Positives | None = None
    area: Positives | None = None
    inertia: Positives | None = None
    theory: Theory = "euler-bernoulli"
    poisson_ratio: PoissonRatio | None = None
    shear_factor: Positive | None = None
    added_mass: NotNegatives | None = None
    point_masses: list[PointMass] | None = None
    springs: list[BeamSpring] | None = None
    sensors: TableFile | None = None

    @field_validator("elements")
    @classmethod
    def _within_limit(cls, count: int) -> int:
        check_limit(count, MAX_ELEMENTS, "elements", "a few hundred resolve the lowest modes")
        return count


class ShearSection(Section):
    kind: Literal["shear"]
    masses: PositiveList
    stiffnesses: Positives
    heights: Positives | None = None
    sensors: TableFile | None = None


class NodeSpring(Section):
    node: Label
    x: NotNegative | None = None
    y: NotNegative | None = None
    z: NotNegative | None = None
    rx: NotNegative | None = None
    ry: NotNegative | None = None
    rz: NotNegative | None = None


class LatticeSection(Section):
    """What trusses and frames share. A property given here fills the empty cells of its column."""

    kind: str
    nodes: TableFile
    members: TableFile
    youngs_modulus: Positive | None = None
    density: NotNegative | None = None
    groups: dict[str, list[Label]] | None = None
    springs: list[NodeSpring] | None = None
    free: bool = False
    loses_mass: bool = False
    sensors: TableFile | None = None


class TrussSection(LatticeSection):
    kind: Literal["truss"]
    area: Positive | None = None


class Tube(Section):
    kind: Literal["tube"]
    diameter: Positive
    wall: Positive


class Round(Section):
    kind: Literal["round"]
    diameter: Positive


class Rectangle(Section):
    kind: Literal["rectangle"]
    width: Positive
    height: Positive


CrossSection = Annotated[Tube | Round | Rectangle, Field(discriminator="kind")]


class FrameSection(LatticeSection):
    kind: Literal["frame"]
    section: CrossSection | None = None
    sections: dict[str, CrossSection] | None = None
    theory: Theory = "euler-bernoulli"
    poisson_ratio: PoissonRatio = 0.3
    divisions: Count = 1
    up: Annotated[list[float], Field(min_length=3, max_length=3)] | None = None


class BundledSection(Section):
    kind: Literal["bundled"]
    name: Literal["truss25", "truss72", "laboratory_beam", "lattice_mast"]
    loses_mass: bool | None = None


Grouping = Annotated[
    Annotated[Literal["part", "element", "member", "bay", "group"], Tag("text")]
    | Annotated[list[str], Tag("list")]
    | Annotated[dict[str, list[str]], Tag("table")],
    Discriminator(lambda value: {list: "list", dict: "table"}.get(type(value), "text")),
]


class GaussianSection(Section):
    kind: Literal["gaussian"]
    max_severity: Annotated[float, Field(gt=0, le=1)] = 0.3
    min_stiffness: Share = 0.15
    max_extent: Positive | None = None
    by: Literal["element", "member", "bay"] | None = None


class CrackSection(Section):
    kind: Literal["crack"]
    max_cracks: Annotated[Count, Field(le=8)] = 2
    max_depth: Positive | None = None
    max_flexibility: Positive | None = None


class PartsSection(Section):
    kind: Literal["parts"]
    lower: NotNegatives = 0.1
    upper: Positives = 2.0
    by: Grouping | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        check_order(self.lower, self.upper)
        return self


class SparseSection(Section):
    kind: Literal["sparse"]
    max_damaged: Count = 2
    min_stiffness: Annotated[float, Field(gt=0, lt=1)] = 0.001
    model_error: Share | None = None
    max_sets: Count | None = None
    by: Grouping = "member"


AnyStructure = BeamSection | ShearSection | OwnModel | TrussSection | FrameSection | BundledSection


class MeasuredStructureSection(MeasuredModesSection):
    """With `series`, `current` holds many measurements, each of which is diagnosed on its own."""

    series: bool | None = None


class StructureDocument(StudyDocument):
    """A study that updates a structure to measured modes."""

    structure: Annotated[AnyStructure, Field(discriminator="kind")]
    measured: MeasuredStructureSection
    parameters: Annotated[
        GaussianSection | CrackSection | PartsSection | SparseSection, Field(discriminator="kind")
    ]
    allowances: AllowancesSection | None = None

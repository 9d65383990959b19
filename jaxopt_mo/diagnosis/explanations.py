"""The outcome of a search for a few damaged members."""

import dataclasses

import numpy as np

from jaxopt_mo.diagnosis.regions import Region
from jaxopt_mo.diagnosis.verdict import Diagnosis, Verdict
from jaxopt_mo.problems.updating.problem import UpdatingProblem
from jaxopt_mo.problems.wording import counted

_MOST_NAMED = 24


@dataclasses.dataclass(frozen=True, eq=False)
class Candidate:
    """One explanation of the measurement: a set of damaged members with their losses.

    Attributes:
        damage: The fraction of its stiffness that each damaged member has lost, by name.
        std: The standard deviation of each loss.
        misfit: The root mean square of the remaining errors, in standard deviations. A good fit has about 1.
        x: (n,) every member's stiffness factor, as a point of `SparseDiagnosis.problem`.
        probability: Its probability among the explanations that it is listed with.
    """

    damage: dict[str, float]
    std: dict[str, float]
    misfit: float
    x: np.ndarray = dataclasses.field(repr=False)
    probability: float = 1.0

    def __str__(self) -> str:
        return " together with ".join(
            f"{name} ({100 * loss:.1f} % softer)" for name, loss in self.damage.items()
        )


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class SparseDiagnosis:
    """What `sparse` found. An explanation is a set of damaged members with their losses.

    Attributes:
        verdict: "no damage"; "located" if one set holds 90 % of the probability; "ambiguous" if that takes
            several; or "no fit" if none explains the data.
        candidates: Every smallest explanation that fits, the likeliest first. It is empty for "no damage" and
            "no fit".
        closest: The best few explanations of the largest size that was searched, whether they fit or not.
        warnings: Sentences about reasons to doubt the result.
        evals: The number of model evaluations that the search took.
        problem: The misfit as a function of one stiffness factor for each member.
        diagnosis: The probabilities, the uniform drift and the limits of detection.
    """

    verdict: Verdict
    candidates: list[Candidate]
    closest: list[Candidate]
    warnings: list[str]
    evals: int
    problem: UpdatingProblem = dataclasses.field(repr=False)
    diagnosis: Diagnosis | None = dataclasses.field(default=None, repr=False)

    @property
    def places(self) -> list[Region]:
        """The smallest region that holds 90 % of the probability, likeliest first."""
        return self.diagnosis.places if self.diagnosis else []

    @property
    def message(self) -> str:
        """The finding in words."""
        if self.verdict == "no damage":
            return "No damage is found: the undamaged model fits the data within the measurement uncertainty."
        if (
            self.diagnosis
            and self.places
            and (self.places[0].start is not None or len(self.candidates) > _MOST_NAMED)
        ):
            return f"{self.diagnosis.message} The likeliest damage is in {self.candidates[0]}."
        if self.verdict == "located" and len(self.candidates) == 1:
            return f"The damage is in {self.candidates[0]}. No other set of as many members fits the data."
        if self.verdict == "located":
            first, *others = self.candidates
            return f"The damage is in {first}. Less likely, it is in {'; or in '.join(map(str, others))}."
        if self.verdict == "ambiguous":
            sets, count = "; or ".join(map(str, self.candidates)), len(self.candidates)
            return f"{count} sets of damaged members fit, and the data cannot tell them apart: {sets}."
        if not self.closest:
            return "No set of damaged members fits the data within the measurement uncertainty."
        nearest = self.closest[0]
        return (
            f"No set of up to {counted(len(nearest.damage), 'damaged member')} fits the data within the "
            f"measurement uncertainty. The closest, {nearest}, misses by {nearest.misfit:.1f} standard "
            "deviations."
        )

"""What may change a structure's modes without being damage."""

import dataclasses
from collections.abc import Sequence

import numpy as np


@dataclasses.dataclass(frozen=True)
class UnknownMass:
    """A mass of unknown size that the model lacks, such as equipment or ice. A diagnosis estimates it.

    Args:
        at: A position along a beam in m, or the name of the sensor at which the mass sits. It moves in that
            sensor's direction.
        lower: The least that it may be, in kg.
        upper: The most that it may be, in kg.
        new: Whether it was added after the reference state was measured. Otherwise both states have it.
    """

    at: float | str
    lower: float
    upper: float
    new: bool = True

    def __post_init__(self) -> None:
        if not 0 <= self.lower < self.upper < np.inf:
            raise ValueError(f"an unknown mass needs 0 <= lower < upper, not {self.lower} and {self.upper}")

    def value(self, share: np.ndarray) -> np.ndarray:
        """Return the mass in kg at a point of its range.

        Args:
            share: From 0 for `lower` to 1 for `upper`.
        """
        return self.lower + share * (self.upper - self.lower)


@dataclasses.dataclass(frozen=True)
class UnknownSpring:
    """A beam's support or spring whose stiffness is unknown. A diagnosis estimates it.

    Args:
        at: The position in m of a support or a spring that the model has.
        lower: The least stiffness, in N/m or N m/rad.
        upper: The greatest stiffness.
        rotation: Whether it resists rotation (N m/rad) rather than deflection (N/m).
        new: Whether it changed after the reference state, which then has the model's stiffness. Otherwise
            both states have the unknown one.
    """

    at: float
    lower: float
    upper: float
    rotation: bool = False
    new: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.lower < self.upper < np.inf:
            raise ValueError(f"an unknown spring needs 0 < lower < upper, not {self.lower} and {self.upper}")

    def value(self, share: np.ndarray) -> np.ndarray:
        """Return the stiffness at a point of its range, on a logarithmic scale.

        Args:
            share: From 0 for `lower` to 1 for `upper`.
        """
        return np.asarray(self.lower * (self.upper / self.lower) ** share)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Allowances:
    """What a diagnosis allows for besides damage, so that it raises no false alarm. Zero switches one off.

    Args:
        drift: The largest uniform change of stiffness, such as temperature causes, as a fraction. The default
            is 0.1 between two measured states, and 0.2 between the model and a single state.
        model_error: The largest fraction of a predicted change in the modes that the model may get wrong. A
            fifth of this bound is taken as typical. Without a reference state it also scales the errors of
            the model's parts and supports. The default is 0.25, or zero if the frequencies are stated to
            better than 1e-5 of their value, since such frequencies can only have been computed.
        masses: Masses to estimate. The results call them `mass_1`, `mass_2` and so on.
        springs: Stiffnesses of supports to estimate, called `spring_1` and so on.
    """

    drift: float | None = None
    model_error: float | None = None
    masses: Sequence[UnknownMass] = ()
    springs: Sequence[UnknownSpring] = ()

    def __post_init__(self) -> None:
        for name, share in (("drift", self.drift), ("model_error", self.model_error)):
            if share is not None and not 0 <= share < 1:
                raise ValueError(f"{name} is a share from 0 to below 1, not {share}")

    @property
    def unknowns(self) -> dict[str, UnknownMass | UnknownSpring]:
        """The masses and then the springs, by name."""
        masses = {f"mass_{number}": mass for number, mass in enumerate(self.masses, 1)}
        return {**masses, **{f"spring_{number}": spring for number, spring in enumerate(self.springs, 1)}}

"""Which damage a measurement can detect, and which places it can tell apart."""

import dataclasses
from typing import Self

import numpy as np

from jaxopt_mo.diagnosis.damage import STRETCH, Cracks
from jaxopt_mo.diagnosis.regions import runs
from jaxopt_mo.diagnosis.survey import Survey
from jaxopt_mo.problems.wording import number, percent, series, span

# The sensors are blind where a part, or a stretch of a beam, could lose more than this unseen.
_BLIND_PART, _BLIND_STRETCH = 0.9, 0.7
# Damage of ten standard deviations then differs by less than two between the sites.
_ALIKE = 0.98


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Detection:
    """The smallest damage that would be detected nine times in ten, at each of S sites.

    A site is a position along a beam, or a part of any other structure. It is blind if a part could lose 90 %
    of its stiffness there unseen, or a stretch of a beam 70 %.

    Attributes:
        positions: (S,) the sites in m along a beam, or None.
        names: The names of the S sites if they are parts, or None.
        loss: (S,) the fraction of its stiffness that the part, or a twentieth of the beam's length, must
            lose. It is NaN at a blind site.
        depth: (S,) the same limit as the depth of a crack in m, or None unless cracks of a known section are
            looked for.
        directions: (S, p) unit vectors that say how damage at each site changes the p measured values.
    """

    positions: np.ndarray | None
    names: tuple[str, ...] | None
    loss: np.ndarray
    depth: np.ndarray | None
    directions: np.ndarray = dataclasses.field(repr=False)

    @classmethod
    def of(cls, survey: Survey, significance: float) -> Self:
        """Work out the limits. Users call `detectability` instead.

        Args:
            survey: The effect on the modes of damage at each site.
            significance: The test's rate of false alarms.
        """
        damage, amounts = survey.damage, survey.detectable(significance)
        positions, loss, depth = None if damage.names else damage.sites[:, 0], damage.loss(amounts), None
        loss = np.where(loss <= (_BLIND_PART if damage.names else _BLIND_STRETCH), loss, np.nan)
        if isinstance(damage, Cracks) and damage.parameters.thickness is not None:
            depth = np.where(np.isnan(loss), np.nan, damage.parameters.size_of(damage.sites[:, 0], amounts))
        signatures = survey.signatures[:, 0]
        directions = signatures / (np.linalg.norm(signatures, axis=1, keepdims=True) + 1e-300)
        return cls(positions=positions, names=damage.names, loss=loss, depth=depth, directions=directions)

    def rivals(self, site: int) -> np.ndarray:
        """Find the sites at which damage would change the modes as it does at this one.

        Args:
            site: The site's index.

        Returns:
            A mask (S,). On a beam it includes the site itself, with the neighbours that it cannot be told
                from.
        """
        alike = (self.directions @ self.directions[site] > _ALIKE) & ~np.isnan(self.loss)
        alike[site] = self.names is None
        return np.asarray(alike)

    def stretches(self, marked: np.ndarray) -> list[tuple[float, float]]:
        """Join neighbouring sites of a beam into stretches, each with its start and end in m.

        Args:
            marked: (S,) a mask of sites.
        """
        assert self.positions is not None
        return [(2 * a * float(self.positions[0]), 2 * b * float(self.positions[0])) for a, b in runs(marked)]

    def listed(self, marked: np.ndarray) -> str:
        """Name some sites in words.

        Args:
            marked: (S,) a mask of sites.
        """
        if self.names is not None:
            return series(np.array(self.names)[marked].tolist(), 12)
        return series((f"{span(*ends)} m" for ends in self.stretches(marked)), 12)

    @property
    def message(self) -> str:
        """The limits and the blind places as sentences."""
        blind = np.isnan(self.loss)
        if blind.all():
            return "With these modes and sensors, even severe damage could go unseen anywhere."
        sizes = (self.loss if self.depth is None else self.depth)[~blind]
        least, usual, most = (
            percent(size) if self.depth is None else f"{number(1e3 * size, 2)} mm"
            for size in np.quantile(sizes, [0, 0.5, 1])
        )
        what = f"a crack {usual} deep"
        if self.depth is None:
            where = "in one part" if self.names else f"over {STRETCH:.0%} of the length".replace("%", " %")
            what = f"a loss of {usual} of the stiffness {where}"
        unseen = "There is no blind spot: severe damage would be detected wherever it is."
        if blind.any():
            where = f"{'in' if self.names else 'from'} {self.listed(blind)}"
            unseen = f"Even severe damage could go unseen {where}, where these modes and sensors are blind."
        return (
            f"The smallest damage that would be detected nine times in ten is typically {what} (from {least} "
            f"to {most}, depending on the place). {unseen}"
        )

"""The ranges of frequency in which a user wants modes."""

from typing import NamedTuple, Self

import numpy as np

from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.wording import number


class Ranges(NamedTuple):
    """Pairs of frequencies in Hz. Without any, every frequency is wanted."""

    pairs: list[list[float]]

    @classmethod
    def of(cls, given: ArrayLike | None, rate: float) -> Self:
        """From one pair or several, for a record of this rate."""
        if given is None:
            return cls([])
        pairs = np.atleast_2d(np.asarray(given, float))
        if pairs.shape[1:] != (2,) or not ((pairs[:, 0] >= 0) & (pairs[:, 0] < pairs[:, 1])).all():
            raise ValueError(f"a range is two rising frequencies in Hz, such as (1, 20), not {given!r}")
        if (pairs[:, 0] >= rate / 2).any():
            limit = (
                f"a record of {number(rate, 6)} samples a second holds nothing above {number(rate / 2, 6)} Hz"
            )
            raise ValueError(f"a range begins at {number(pairs[:, 0].max(), 6)} Hz, but {limit}")
        return cls(pairs.tolist())

    def hold(self, frequency: float) -> bool:
        return not self.pairs or any(low <= frequency <= high for low, high in self.pairs)

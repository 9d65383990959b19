"""Grouping the solutions of a front by the place that they point to."""

import dataclasses

import numpy as np
from scipy.sparse.csgraph import connected_components

from jaxopt_mo.problems.updating import Crack, Gaussian, UpdatingProblem

_NO_LOSS = 1e-3
_GAP = 0.05


@dataclasses.dataclass(frozen=True, eq=False)
class Place:
    """A group of a front's solutions that put the damage in the same place.

    Attributes:
        rows: Their rows in the result.
        share: The fraction of the front that they make up. It is no probability; `Region` has those.
        best: The parameters, by name, of the solution whose errors have the least sum once each is scaled to
            its range on the front.
        label: The place in words.
    """

    rows: np.ndarray
    share: float
    best: dict[str, float]
    label: str


def places(problem: UpdatingProblem, x: np.ndarray, f: np.ndarray) -> list[Place]:
    """The groups of a front, largest first.

    Gaussians and cracks are apart where a gap of a twentieth of the structure lies between them. Factors are
    grouped by the lowest one.
    """
    parameters, centres = problem.parameters, None
    if isinstance(parameters, Gaussian):
        centres, size, loses = x[:, 1:-1], parameters.size, x[:, 0] > _NO_LOSS / len(parameters.parts)
    elif isinstance(parameters, Crack):
        centres, size, loses = x[:, :1], parameters.upper[0], problem.scale(x).min(1) < 1 - _NO_LOSS
    if centres is not None:
        # Rounding leaves few distinct centres, however large the front.
        cells, cell = np.unique(np.round(centres / (_GAP * size / 5)), axis=0, return_inverse=True)
        squares = (cells**2).sum(1)
        near = squares[:, None] + squares - 2 * cells @ cells.T <= 5**2
        group = connected_components(near)[1][cell.ravel()]
        group = np.where(loses, group, -1)
    else:
        group = np.where(x.min(1) < 1 - _NO_LOSS, x.argmin(1), -1)
    spread = np.ptp(f, axis=0)
    total = ((f - f.min(0)) / np.where(spread > 0, spread, 1)).sum(1)

    def place(number: int) -> Place:
        rows = np.flatnonzero(group == number)
        row = rows[total[rows].argmin()]
        if number < 0:
            label = "no loss of stiffness"
        elif centres is not None:
            centre = ", ".join(f"{value:.3g}" for value in centres[row])
            label = f"near ({centre}) m" if centres.shape[1] > 1 else f"near {centre} m"
        else:
            label = problem.names[number]
        return Place(rows, len(rows) / len(x), dict(zip(problem.names, x[row].tolist(), strict=True)), label)

    return sorted(map(place, np.unique(group)), key=lambda found: -found.share)

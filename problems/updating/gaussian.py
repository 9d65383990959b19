"""Damage that is spread around one place as a normal distribution."""

from typing import Literal

import numpy as np
import scipy
from jax import lax

from jaxopt_mo.kernels.platform import materialised
from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures import Structure
from jaxopt_mo.problems.structures.named import Named
from jaxopt_mo.problems.updating.parameters import Parameters, divided, part_sets


class Gaussian(Parameters):
    """A bell-shaped loss of stiffness around one place, with the parameters `severity`, `centre` and
    `extent`.

    The extent is the bell's standard deviation in m, and an extent of zero puts the whole loss into one part.
    Along a beam or a shear building, each part loses the normal distribution's weight over its length, and
    the severity is the mean loss of the whole structure (Günther et al., Damage location in mechanical
    structures by multi-objective pattern search, eq. 12).

    In a truss or a frame the centre is a point (`centre_x`, `centre_y`, `centre_z`), and a part's loss falls
    with the distance of its middle from that point. The severity is again the mean loss, weighted by length.
    With `by="bay"` whole bays are weakened, and the severity is the sum of their losses (Hofmeister et al.,
    Multi-Objective Global Pattern Search, eq. 16).

    Args:
        structure: A structure with a geometry, which `Matrices` lack.
        max_severity: The upper bound of the severity.
        min_stiffness: A point that leaves any part less than this fraction of its stiffness is infeasible.
        max_extent: The upper bound of the extent in m. The default is the length of a beam or a shear
            building, and a quarter of the size of another structure.
        by: What is weakened as a whole. None means the structure's parts, "element" the single elements of a
            frame's members, and "bay" the groups whose names begin with "bay".
    """

    places: np.ndarray
    shares: np.ndarray
    size: float
    min_stiffness: float
    layout: Literal["line", "bays", "space"] = static()

    def __init__(
        self,
        structure: Structure,
        max_severity: float = 0.3,
        min_stiffness: float = 0.15,
        *,
        max_extent: float | None = None,
        by: str | None = None,
    ) -> None:
        if by not in (None, "part", "member", "element", "bay"):
            raise ValueError(f"Gaussian damage can be by 'element', 'member' or 'bay', not {by!r}")
        if not 0 < max_severity < np.inf:
            raise ValueError(f"max_severity must be positive, not {max_severity}")
        if not 0 < min_stiffness < 1:
            raise ValueError(f"min_stiffness must lie between 0 and 1, not {min_stiffness}")
        if max_extent is not None and not 0 <= max_extent < np.inf:
            raise ValueError(f"max_extent must be a length of zero or more, not {max_extent}")
        structure = divided(structure, by)
        if structure.ends is None:
            raise ValueError(
                "Gaussian damage needs a geometry, and matrices have none; use one factor a part"
            )
        ends, lengths = np.asarray(structure.ends), np.asarray(structure.lengths)
        low, high = ends.min((0, 1)), ends.max((0, 1))
        size, axis = (high - low).max(), (high - low).argmax()
        centre: tuple[str, ...] = ("centre",)
        if by == "bay":
            layout, (places, shares) = "bays", _bays(structure, ends)
            low, high = places[:1], places[-1:]
        elif np.count_nonzero(high - low > 1e-9 * size) == 1:
            layout, places, shares = "line", np.sort(ends[:, :, axis]), size / lengths
            low, high = low[[axis]], high[[axis]]
        else:
            layout, places, shares = "space", ends.mean(1), lengths / lengths.sum()
            centre = ("centre_x", "centre_y", "centre_z")
        if max_extent is None:
            max_extent = size if layout == "line" else size / 4
        set_fields(
            self,
            lower=np.r_[0, low, 0],
            upper=np.r_[max_severity, high, max_extent],
            undamaged=np.r_[0, (low + high) / 2, max_extent / 2],
            least=np.full(len(ends), float(min_stiffness)),
            most=np.ones(len(ends)),
            names=("severity", *centre, "extent"),
            parts=tuple(structure.parts),
            places=places,
            shares=shares,
            size=size,
            min_stiffness=np.float64(min_stiffness),
            layout=layout,
        )

    def scale(self, x: Named) -> AnyArray:
        """Return the stiffness factor of every part (..., parts). It works on NumPy and JAX arrays.

        Args:
            x: Points (..., n), or the values of the parameters by name.
        """
        x = self._points(x)
        xp = x.__array_namespace__()

        def spread(values: np.ndarray) -> AnyArray:
            return xp.broadcast_to(values, (*x.shape[:-1], *values.shape))

        severity, centre, extent = x[..., :1], x[..., 1:-1], xp.maximum(x[..., -1:], 1e-9 * self.size)
        if self.layout == "space":
            squared = ((spread(self.places) - centre[..., None, :]) ** 2).sum(-1)
            weight = xp.exp((squared.min(-1, keepdims=True) - squared) / (2 * extent**2))
            return 1 - severity * weight / (weight * spread(self.shares)).sum(-1, keepdims=True)

        def below(edges: np.ndarray) -> AnyArray:
            return _half_erfc((centre - spread(edges)) * (0.5**0.5 / extent))

        if self.layout == "line":
            if xp is np and np.array_equal(self.places[1:, 0], self.places[:-1, 1]):  # half of the work
                return 1 - severity * self.shares * np.diff(
                    below(np.append(self.places[:, 0], self.places[-1, 1]))
                )
            starts, ends = xp.split(below(self.places.T.ravel()), 2, axis=-1)
            return 1 - severity * spread(self.shares) * (ends - starts)
        weight = xp.diff(below(self.places), axis=-1)
        return 1 - severity * (weight / weight.sum(-1, keepdims=True)) @ self.shares


def _half_erfc(z: AnyArray) -> AnyArray:
    if not isinstance(z, np.ndarray):
        return materialised(lax.erfc(z) / 2)
    values, near = (z < 0).astype(z.dtype), ~(np.abs(z) > 6)  # most of a structure is far from the damage
    values[near] = scipy.special.erfc(z[near]) / 2
    return values


def _bays(structure: Structure, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges (bays + 1,) along the structure's axis, and which parts (bays, parts) each bay holds."""
    bays = [list(parts) for parts in part_sets(structure, "bay").values()]
    axis = np.ptp([ends[parts].mean((0, 1)) for parts in bays], axis=0).argmax()
    bays.sort(key=lambda parts: ends[parts, :, axis].mean())
    edges = np.r_[ends[bays[0], :, axis].min(), [ends[parts, :, axis].max() for parts in bays]]
    if len(bays) < 2 or (np.diff(edges) <= 0).any():
        raise ValueError(
            "Gaussian damage by bay needs two or more bays that follow one another along an axis"
        )
    return edges, np.array([np.isin(np.arange(len(ends)), parts) for parts in bays], float)

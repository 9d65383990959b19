"""A crack in a beam: a local flexibility at any position."""

import numpy as np

from jaxopt_mo.kernels.pytree import set_fields
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.structures import Beam, Structure
from jaxopt_mo.problems.structures.checks import positive
from jaxopt_mo.problems.structures.named import Named
from jaxopt_mo.problems.updating.parameters import Parameters

_DEEPEST = 0.85


class Crack(Parameters):
    """An open crack across a beam, with the parameters `position` and `depth` in m, or `flexibility`.

    The crack acts as a hinge with a spring, which turns by its flexibility, in rad/(N m), times the bending
    moment. For a rectangular section the flexibility follows from the depth (Tada, Paris and Irwin, The
    Stress Analysis of Cracks Handbook: an edge crack in pure bending, in plane stress).

    For a search, `scale` shares the flexibility between the two nearest elements. A diagnosis puts it at the
    exact position, and also tries several cracks.

    Args:
        structure: The `Beam`.
        thickness: The thickness in m of a rectangular section, as one number or one for each element. With it
            the second parameter is `depth`, and without it `flexibility`.
        max_depth: The upper bound of the depth in m. The default is 85 % of the thickness.
        max_flexibility: The upper bound of the flexibility. The default is that of half the beam's length.
    """

    edges: np.ndarray
    rigidity: np.ndarray
    thickness: np.ndarray | None

    def __init__(
        self,
        structure: Structure,
        thickness: ArrayLike | None = None,
        *,
        max_depth: float | None = None,
        max_flexibility: float | None = None,
    ) -> None:
        if not isinstance(structure, Beam):
            raise ValueError("a crack needs a beam; in another structure, look for weakened parts")
        edges, rigidity = np.asarray(structure.edges), np.asarray(structure.eigenproblem.elements.rigidity)
        if thickness is None:
            if max_depth is not None:
                raise ValueError("max_depth needs a rectangular section's thickness; give max_flexibility")
            default = edges[-1] / 2 / rigidity.min()
            most = positive("max_flexibility", default if max_flexibility is None else max_flexibility, 1)[0]
        else:
            if max_flexibility is not None:
                raise ValueError(
                    "a crack in a rectangular section is bounded by max_depth, not max_flexibility"
                )
            thickness = positive("thickness", thickness, len(rigidity), "element")
            most = positive("max_depth", _DEEPEST * thickness.max() if max_depth is None else max_depth, 1)[0]
            if most >= thickness.max():
                raise ValueError(f"max_depth must be less than the thickness of {thickness.max():g} m")
        set_fields(self, edges=edges, rigidity=rigidity, thickness=thickness, parts=tuple(structure.parts))
        set_fields(
            self,
            names=("position", "flexibility" if thickness is None else "depth"),
            lower=np.zeros(2),
            upper=np.array([edges[-1], most]),
            undamaged=np.array([edges[-1] / 2, 0]),
            most=np.ones(len(rigidity)),
        )
        set_fields(self, least=1 / (1 + self.added_length(self.upper[1:]) / np.diff(edges)))

    def scale(self, x: Named) -> AnyArray:
        """Return the stiffness factor of every part (..., parts). It works on NumPy and JAX arrays.

        Args:
            x: Points (..., n), or the values of the parameters by name.
        """
        x = self._points(x)
        xp = x.__array_namespace__()

        def spread(values: AnyArray) -> AnyArray:
            return xp.broadcast_to(values, (*x.shape[:-1], len(values)))

        middles, steps = (self.edges[1:] + self.edges[:-1]) / 2, xp.diff(self.edges)
        passed = xp.clip((x[..., :1] - spread(middles[:-1])) / spread(xp.diff(middles)), 0, 1)
        one = xp.ones_like(x[..., :1])
        shares = -xp.diff(xp.concatenate([one, passed, 0 * one], axis=-1), axis=-1)
        return 1 / (1 + shares * self.added_length(x[..., 1:]) / spread(steps))

    def added_length(self, size: AnyArray) -> AnyArray:
        """Return the length of beam in m (..., elements) that is as flexible as a crack in each element.

        Args:
            size: (..., 1) the crack's depth, or its flexibility if there is no thickness.
        """
        xp = size.__array_namespace__()
        section = self.rigidity if self.thickness is None else self.thickness
        section = xp.broadcast_to(section, (*size.shape[:-1], len(section)))
        if self.thickness is None:
            return size * section
        return section * _hinge(xp.minimum(size / section, self.upper[1] / self.thickness.max()))

    def size_of(self, positions: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """Return the depth, or the flexibility, of cracks that are as flexible as given lengths of the beam.

        Args:
            positions: (N,) where the cracks are, in m.
            lengths: (N,) those lengths, in m.
        """
        element = np.searchsorted(self.edges[1:-1], positions, "right")
        if self.thickness is None:
            return np.asarray(lengths / self.rigidity[element])
        thickness, shares = self.thickness[element], np.linspace(0, 0.99, 500)
        return np.asarray(
            thickness * np.interp(np.sqrt(lengths / thickness), np.sqrt(_hinge(shares)), shares)
        )


def _hinge(share: AnyArray) -> AnyArray:
    """Flexibility × EI / thickness, for a crack through this share of the thickness."""
    series = 5.93 + share * (-19.69 + share * (37.14 + share * (-35.84 + share * 13.12)))
    return 2 * (share / (1 - share)) ** 2 * series

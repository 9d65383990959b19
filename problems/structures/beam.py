"""Straight beams bending in one plane."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.structures import bending, checks
from jaxopt_mo.problems.structures.beam_solver import BeamEigenproblem, Elements
from jaxopt_mo.problems.structures.checks import Groups, Sensors, StructureError
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem
from jaxopt_mo.problems.structures.structure import Structure

_HOLDS = {"clamped": (0, 1), "fixed": (0, 1), "pinned": (0,), "sliding": (1,), "free": ()}
_USUAL = {"cantilever": "clamped-free", "simply-supported": "pinned-pinned"} | {
    kind: f"{kind}-{kind}" for kind in ("free", "clamped", "fixed", "pinned")
}
# A restraint this near a node, in element lengths, is at the node.
_AT_NODE = 1e-3

#: A position, and the stiffnesses there against deflection and rotation; infinite at a support.
_Restraint = tuple[float, Sequence[float]]


class Beam(Structure):
    """A straight beam that bends in one plane. Its parts are its elements, and a factor scales Young's
    modulus.

    The beam runs along x from 0. Each property of the section and the material is one number, or one for each
    element. Supports, springs, masses and sensors may lie anywhere. The elements are of equal length, unless
    a support or a spring falls between two nodes. The nearer node then moves there, and the elements are
    equal within each span.

    The elements have consistent mass (Przemieniecki, Theory of Matrix Structural Analysis). The work of a
    solve is proportional to their number.

    Args:
        length: The length in m.
        elements: The number of elements.
        youngs_modulus: In Pa.
        density: In kg/m³.
        width: The width in m of a rectangular section. Give it with `thickness`, or else `area` and
            `inertia`.
        thickness: The section's depth in m, in the plane of bending.
        area: The area in m² of a section of any shape.
        inertia: Its second moment of area in m⁴.
        supports: "cantilever" (clamped at 0), "simply-supported" or "free"; or a word for each end, out of
            clamped, pinned, sliding and free, as in "clamped-pinned"; or, for several spans, a dict of such
            words by position.
        theory: "euler-bernoulli", or "timoshenko" to include shear deformation and rotary inertia. The shear
            modulus keeps its nominal value, so a factor also changes a Timoshenko element's mass matrix.
        poisson_ratio: It gives the shear modulus of a Timoshenko beam.
        shear_factor: The shear correction factor κ of a Timoshenko beam.
        added_mass: A mass in kg/m that the beam carries, and that adds no stiffness.
        point_masses: Pairs of a position and a mass in kg, or triples that add a rotary inertia in kg m².
        springs: Springs to the ground, as pairs of a position and a stiffness in N/m, or as triples that add
            a stiffness against rotation in N m/rad.
        sensors: The positions at which the deflection is read, as a list or by name. By default it is read at
            every node.
        groups: Named sets of elements, as indices from 0.
        tolerance: The relative error allowed in the frequencies. Below 1e-7, and under differentiation, they
            are solved to 1e-12, which takes several times as long.

    Example:
        ```python
        import jaxopt_mo as mo

        steel = {"youngs_modulus": 210e9, "density": 7850, "width": 0.06, "thickness": 0.01}
        beam = mo.problems.structures.Beam(1.0, 4, supports="cantilever", **steel)
        print(beam.modes({"element_1": 0.8}, 5).frequencies.round(1))
        ```
    """

    ends: np.ndarray
    sensor_positions: np.ndarray
    eigenproblem: BeamEigenproblem
    tolerance: float = static()

    def __init__(
        self,
        length: float,
        elements: int,
        *,
        youngs_modulus: ArrayLike,
        density: ArrayLike,
        width: ArrayLike | None = None,
        thickness: ArrayLike | None = None,
        area: ArrayLike | None = None,
        inertia: ArrayLike | None = None,
        supports: str | Mapping[float, str] = "cantilever",
        theory: str = "euler-bernoulli",
        poisson_ratio: ArrayLike = 0.3,
        shear_factor: ArrayLike = 5 / 6,
        added_mass: ArrayLike = 0.0,
        point_masses: Sequence[Sequence[float]] = (),
        springs: Sequence[Sequence[float]] = (),
        sensors: Sensors[float] | None = None,
        groups: Groups = None,
        tolerance: float = 1e-5,
    ) -> None:
        count = checks.whole("elements", elements)
        each = partial(checks.positive, size=count, item="element")
        length = checks.positive("length", length, 1)[0]
        restraints = _restraints(supports, springs, length)
        edges, step = _mesh(length, count, [position for position, _ in restraints])
        points, steps = np.outer(edges, [1, 0, 0]), np.full(count, step)
        area, inertia = _section(each, width, thickness, area, inertia)
        modulus, density = each("youngs_modulus", youngs_modulus), each("density", density)
        timoshenko = checks.is_timoshenko(theory)
        shear_modulus = modulus * checks.shear_ratio(poisson_ratio, count, "element")
        line_mass = density * area + each("added_mass", added_mass, zero=True)
        terms = bending.mass_terms(steps, line_mass, timoshenko * density * inertia)
        chain = Elements(
            step=step,
            rigidity=modulus * inertia,
            shear_give=timoshenko * steps / (each("shear_factor", shear_factor) * shear_modulus * area),
            inertia=terms if timoshenko else terms.sum(axis=0, keepdims=True),
        )
        named = checks.named_sensors(edges if sensors is None else sensors)
        parts, ends = (
            (f"element_{number + 1}" for number in range(count)),
            np.stack([points[:-1], points[1:]], 1),
        )
        self._describe(parts, named, checks.named_groups(groups, count, "element"), ends)
        for position, *amounts in _attachments("point_masses", point_masses):
            element, fields = chain.locate(_along("a point mass", position, edges, step))
            chain.inertia[0, element] += np.einsum("f,fi,fj->ij", amounts, fields, fields)
        located = [chain.locate(_along(f"sensor {name}", at, edges, step)) for name, at in named.items()]
        rows = 2 * np.array([element for element, _ in located], int)[:, None] + np.arange(4)
        taps = rows, np.array([fields[0] for _, fields in located]).reshape(-1, 4)
        tolerance = float(checks.positive("tolerance", tolerance, 1)[0])
        set_fields(
            self,
            sensor_positions=np.outer(np.array(list(named.values()), float), [1, 0, 0]),
            tolerance=tolerance,
            eigenproblem=BeamEigenproblem(chain, edges, _at_nodes(restraints, edges), taps, tolerance),
        )

    @property
    def length(self) -> float:
        """The length in m."""
        return self.ends[-1, 1, 0]

    @property
    def edges(self) -> np.ndarray:
        """(elements + 1,) the positions of the nodes."""
        return np.append(self.ends[:, 0, 0], self.length)

    @property
    def support_positions(self) -> np.ndarray:
        return np.outer(self.edges[np.unique(np.array(self.eigenproblem.restrained, int) // 2)], [1, 0, 0])

    def _serving(self, scale: AnyArray, k: int) -> Eigenproblem:
        return self.eigenproblem.replace(tolerance=self.tolerance)  # which `replace` may have changed


def _on_beam(owner: str, position: float, length: float) -> float:
    at = checks.numbers(f"the position of {owner}", position)
    if at.ndim or not -1e-9 <= at / length <= 1 + 1e-9:
        raise StructureError(f"{owner} is at {at} m, off the beam (0 to {length:g} m)")
    return float(at)


def _along(owner: str, position: float, edges: np.ndarray, step: np.ndarray) -> float:
    """A position in elements."""
    at = _on_beam(owner, position, edges[-1])
    return float(np.interp(at, edges, np.arange(len(edges))) if step.ndim else at / step)


def _restraints(
    supports: str | Mapping[float, str], springs: Sequence[Sequence[float]], length: float
) -> list[_Restraint]:
    found: list[_Restraint] = [
        (_on_beam("a spring", position, length), amounts)
        for position, *amounts in _attachments("springs", springs)
    ]
    if not isinstance(supports, Mapping):
        pairs = [f"{left}-{right}" for left in _HOLDS for right in _HOLDS]
        word = checks.choice("supports", supports, [*_USUAL, *pairs])
        supports = dict(zip((0.0, length), _USUAL.get(word, word).split("-"), strict=True))
    for position, kind in supports.items():
        held = _HOLDS[checks.choice("a support", kind, list(_HOLDS))]
        found.append(
            (_on_beam("a support", position, length), [np.inf if i in held else 0.0 for i in (0, 1)])
        )
    return found


def _mesh(length: float, count: int, positions: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Nodes (count + 1,) with one at each of the positions, and the elements' length or lengths."""
    edges = np.linspace(0, length, count + 1)
    along = np.sort(positions) / edges[1]
    if (np.abs(along - along.round()) <= _AT_NODE).all():
        return edges, edges[1]
    inner = along[(np.diff(along, prepend=0) > _AT_NODE) & (along < count - _AT_NODE)]
    if len(inner) >= count:
        raise StructureError(f"the supports and springs make {len(inner) + 1} spans; use more elements")
    # Each takes the nearest node that leaves an element to every span.
    rank = np.arange(1, len(inner) + 1)
    nodes = rank + np.maximum.accumulate(inner.round() - rank).clip(0, count - 1 - len(inner))
    edges = np.interp(np.arange(count + 1), np.r_[0, nodes, count], np.r_[0, inner * edges[1], length])
    return edges, np.diff(edges)


def _at_nodes(restraints: Sequence[_Restraint], edges: np.ndarray) -> np.ndarray:
    """(nodes, 2) stiffnesses against deflection and rotation."""
    stiffness = np.zeros((len(edges), 2))
    for position, amounts in restraints:
        stiffness[np.abs(edges - position).argmin()] += amounts
    if np.isinf(stiffness).all():
        raise StructureError("the supports hold every node; use more elements")
    return stiffness


def _section(
    each: Callable[[str, object], np.ndarray], width: object, thickness: object, area: object, inertia: object
) -> tuple[np.ndarray, np.ndarray]:
    given = [value is not None for value in (width, thickness, area, inertia)]
    if given == [False, False, True, True]:
        return each("area", area), each("inertia", inertia)
    if given != [True, True, False, False]:
        raise StructureError("give the beam's section either as width and thickness, or as area and inertia")
    width, thickness = each("width", width), each("thickness", thickness)
    return width * thickness, width * thickness**3 / 12


def _attachments(name: str, rows: Sequence[Sequence[float]]) -> list[list[float]]:
    """Rows of a position, an amount for deflection and one for rotation."""
    checked = [checks.numbers(name, row) for row in (rows if np.iterable(rows) else [rows])]
    if any(row.shape not in ((2,), (3,)) or np.any(row[1:] < 0) for row in checked):
        raise StructureError(f"each of {name} must be a position and one or two amounts, none negative")
    return [[*row, 0.0][:3] for row in checked]

"""A model from a finite-element program: its rows have nodes and directions, and it may have a mesh."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jaxopt_mo.kernels.pytree import Node, set_fields
from jaxopt_mo.problems.structures.matrices import Matrices, Matrix


class Surface(Node):
    """What can be seen of a mesh.

    Attributes:
        points: (p, 3).
        faces: (f, 4) rows of points, anticlockwise from outside. A triangle is a, b, c, c; a line a, b, b, a.
        parts: (f,) the part of each face, or −1.
        borders: (f, 4) whether the edge that starts at each corner ends a part.
        sensors: (s, 3) the places of those that are at a node of the mesh.
    """

    points: np.ndarray
    faces: np.ndarray
    parts: np.ndarray
    borders: np.ndarray
    sensors: np.ndarray


class Reading(NamedTuple):
    """A sensor reads the mean of these rows, times its sense of ±1."""

    rows: np.ndarray
    sense: float = 1.0


class Exported(Matrices):
    """`Matrices` whose empty rows are left out like held ones. `name` gives a row's node and direction."""

    surface: Surface | None

    def __init__(
        self,
        mass: Matrix,
        stiffness: Mapping[str, Matrix],
        fixed_stiffness: Matrix | None,
        *,
        sensors: Mapping[str, Reading],
        name: Callable[[int], str],
        rigid_modes: int | None,
        surface: Surface | None,
    ) -> None:
        width = max((len(reading.rows) for reading in sensors.values()), default=1)
        rows, weights = np.zeros((len(sensors), width), int), np.zeros((len(sensors), width))
        for number, (own, sense) in enumerate(sensors.values()):
            rows[number], weights[number, : len(own)] = np.resize(own, width), sense / len(own)
        matrices = self._checked(mass, stiffness, fixed_stiffness)
        self._describe(stiffness, sensors)
        self._pose(matrices, (rows, weights), name, rigid_modes, drop_empty=True)
        set_fields(self, surface=surface)

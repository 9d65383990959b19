"""Tables of nodes and members."""

import dataclasses
import functools
import re
from pathlib import Path
from typing import Unpack

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike, refuse_options, warn
from jaxopt_mo.files.headings import fold
from jaxopt_mo.files.labels import DIRECTIONS, natural_order, read_labels, unique_labels
from jaxopt_mo.files.table import Table, TableOptions, open_table
from jaxopt_mo.files.universal import UNIVERSAL_SUFFIXES, read_data_sets

_NUMBER = ("id", "number", "no", "nr", "#", "label", "name")
_NODE = ("node", "node id", "node number", "node no", "joint", "point", *_NUMBER)
_AXES = [(axis, f"{axis} coordinate", f"{axis} coord", f"coordinate {axis}") for axis in "xyz"]
_FIXED = ("fixed", "fix", "fixity", "support", "supports", "restraint", "restraints")
_MASS = ("mass", "added mass", "point mass", "lumped mass")
_MEMBER = ("member", "member id", "member number", "member no", "element", "element id", "bar", *_NUMBER)
_START = ("start", "start node", "node1", "node i", "from", "from node", "n1", "i")
_END = ("end", "end node", "node2", "node j", "to", "to node", "n2", "j")
_PROPERTIES = {
    "area": ("m^2", "a", "cross section", "cross sectional area"),
    "youngs_modulus": ("Pa", "e", "elastic modulus", "modulus", "e modulus"),
    "density": ("kg/m^3", "rho", "ρ"),
    "diameter": ("m", "outer diameter"),
    "wall": ("m", "wall thickness"),
    "width": ("m",),
    "height": ("m",),
}
_SUPPORTS = dict.fromkeys(("free", "none", "no", "false", "0", "-", "nan"), "") | {
    "pinned": "xyz",
    "pin": "xyz",
}
_SUPPORTS |= dict.fromkeys(("all", "clamped", "fixed", "yes", "true"), "".join(DIRECTIONS))


@dataclasses.dataclass(frozen=True, eq=False)
class Nodes:
    """The n nodes of a truss or a frame, sorted by their labels so that "2" comes before "10".

    Attributes:
        labels: The n labels, as the file gives them.
        coordinates: (n, 3) in m. The z coordinate is zero if the file has none.
        fixed: (n, 6) whether a support holds each of x, y, z, rx, ry and rz.
        mass: (n,) the added mass in kg.
    """

    labels: tuple[str, ...]
    coordinates: np.ndarray
    fixed: np.ndarray
    mass: np.ndarray

    def index(self, label: str | int) -> int:
        """Find a node's row in these arrays, counted from 0.

        Args:
            label: The node's label. Letter case does not count.
        """
        if fold(str(label)) not in self._rows:
            raise ValueError(f"there is no node {label!r}")
        return self._rows[fold(str(label))]

    @functools.cached_property
    def _rows(self) -> dict[str, int]:
        return {fold(label): row for row, label in enumerate(self.labels)}


@dataclasses.dataclass(frozen=True, eq=False)
class Members:
    """The e members of a truss or a frame, sorted by their labels so that "2" comes before "10".

    Attributes:
        labels: The e labels, as the file gives them.
        ends: (e, 2) each member's two nodes, as rows of `Nodes` counted from 0.
        properties: An array (e,) in SI units for each of these columns that the file has: `area`,
            `youngs_modulus`, `density`, `diameter`, `wall`, `width` and `height`. Empty cells are NaN.
        section: The name of each member's section, with "" for an empty cell, or None without that column.
        group: The name of each member's group, likewise.
        bay: (e,) the number of each member's bay, or None without that column.
    """

    labels: tuple[str, ...]
    ends: np.ndarray
    properties: dict[str, np.ndarray]
    section: tuple[str, ...] | None
    group: tuple[str, ...] | None
    bay: np.ndarray | None
    _table: Table = dataclasses.field(repr=False)
    _order: list[int] = dataclasses.field(repr=False)

    def error(self, member: int, column: str, cause: str) -> FileError:
        """Make a `FileError` that points to a member's place in the file.

        Args:
            member: The member's row in these arrays, counted from 0.
            column: The column at fault. It is named only if the file has it.
            cause: What is wrong.
        """
        names = (column, *_PROPERTIES.get(column, ())[1:])
        return self._table.error(cause, self._order[member], self._table.find(*names))


def read_nodes(path: PathLike, **options: Unpack[TableOptions]) -> Nodes:
    """Read a table of nodes, with the columns `node`, `x` and `y`, and optionally `z`, `fixed` and `mass`.

    Args:
        path: The table, or a Universal File, whose data sets 15 and 2411 give nodes without supports or
            masses.
        **options: `sheet`, `encoding` and `decimal`, as for `read_table`.
    """
    if Path(path).suffix.lower() in UNIVERSAL_SUFFIXES:
        refuse_options("a Universal File", **options)
        return _from_universal(path)
    table = open_table(path, (*_NODE, *sum(_AXES, ()), *_FIXED, *_MASS), **options)
    labels, zeros = unique_labels(table, _NODE), np.zeros(len(table))
    x, y = (table.numbers(*names, unit="m") for names in _AXES[:2])
    z = table.numbers(*_AXES[2], unit="m") if table.find(*_AXES[2]) else zeros
    units = {found: table.unit(found) for names in _AXES if (found := table.find(*names))}
    if (bare := [name for name, unit in units.items() if not unit]) and set(units.values()) - {"", "m"}:
        raise table.error("another coordinate states a unit and this one does not", None, bare[0])
    mass = table.numbers(*_MASS, unit="kg", empty=0.0) if table.find(*_MASS) else zeros
    if (mass < 0).any():
        raise table.error("a mass cannot be negative", int(mass.argmin()), table.find(*_MASS))
    order, fixed = natural_order(labels), _supports(table)
    table.warn_of_unused()
    return Nodes(tuple(labels[i] for i in order), np.stack([x, y, z], 1)[order], fixed[order], mass[order])


def _from_universal(path: PathLike) -> Nodes:
    points: dict[int, np.ndarray] = {}
    for data, units in read_data_sets(path, (15, 2411), "nodes"):
        if data["type"] == 15 and np.any(data["def_cs"]):
            warn(path, "some nodes are defined in a coordinate system of their own, but are read as global")
        coordinates = np.stack([data[axis] for axis in "xyz"], 1) * (units.length if units else 1.0)
        for node, point in zip(map(int, data["node_nums"]), coordinates, strict=True):
            if (points.setdefault(node, point) != point).any():
                raise FileError(path, f"node {node} appears twice, in different places")
    nodes, free = sorted(points), np.zeros((len(points), len(DIRECTIONS)), bool)
    return Nodes(
        tuple(map(str, nodes)), np.array([points[node] for node in nodes]), free, np.zeros(len(nodes))
    )


def _supports(table: Table) -> np.ndarray:
    fixed = np.zeros((len(table), len(DIRECTIONS)), bool)
    for row, cell in enumerate(table.texts(*_FIXED, empty="") if table.find(*_FIXED) else []):
        text = fold(cell).rstrip(".")
        text = re.sub(r"[\s,;+/]+|[ut](?=[xyz])", "", _SUPPORTS.get(text, text))
        if not re.fullmatch("(r?[xyz])*", text):
            cause = f"{cell!r} is not a support; list directions, as in 'xyz' or 'z rx', or write 'all'"
            raise table.error(cause, row, table.find(*_FIXED))
        fixed[row, [DIRECTIONS.index(name) for name in re.findall("r?[xyz]", text)]] = True
    return fixed


def read_members(path: PathLike, nodes: Nodes, **options: Unpack[TableOptions]) -> Members:
    """Read a table of members, with the columns `member`, `start` and `end`, and any that `Members` lists.

    Args:
        path: The table.
        nodes: The nodes whose labels stand in `start` and `end`, from `read_nodes`.
        **options: `sheet`, `encoding` and `decimal`, as for `read_table`.
    """
    table = open_table(path, (*_MEMBER, *_START, *_END, *_PROPERTIES), **options)
    labels, ends = unique_labels(table, _MEMBER), np.zeros((len(table), 2), int)
    for side, names in enumerate((_START, _END)):
        for row, label in enumerate(read_labels(table, names)):
            try:
                ends[row, side] = nodes.index(label)
            except ValueError as error:
                raise table.error(str(error), row, table.find(*names)) from None
    no_length = (nodes.coordinates[ends[:, 0]] == nodes.coordinates[ends[:, 1]]).all(1)
    if no_length.any():
        raise table.error("both ends lie at one point", int(no_length.argmax()), table.find(*_END))
    order, properties = natural_order(labels), {}
    for name, (unit, *aliases) in _PROPERTIES.items():
        if found := table.find(name, *aliases):
            values = table.numbers(found, unit=unit, empty=np.nan)
            if (values <= 0).any():
                raise table.error("the value must be positive", int((values <= 0).argmax()), found)
            properties[name] = values[order]
    section, group = (
        tuple(np.array(table.texts(name, empty=""), object)[order]) if table.find(name) else None
        for name in ("section", "group")
    )
    bay = table.integers("bay")[order] if table.find("bay") else None
    table.warn_of_unused()
    return Members(
        tuple(labels[i] for i in order), ends[order], properties, section, group, bay, table, order
    )

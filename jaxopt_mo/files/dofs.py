"""Maps from nodes and directions to the rows of a model's matrices."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.labelled import labels_of, nodes_and_directions
from jaxopt_mo.files.labels import DIRECTIONS, canonical, parse_direction
from jaxopt_mo.files.table import Name, Table, open_table
from jaxopt_mo.files.text import read_text, reading
from jaxopt_mo.problems.wording import series

_NODE = ("node", "node id", "node number", "grid", "joint")
_DIRECTION = ("direction", "dir", "component", "axis")
_ROW = tuple(
    f"{name} {suffix}".strip()
    for name in ("row", "equation", "eqn", "eq", "matrix row", "matrix eqn")
    for suffix in ("", "number", "no", "id")
)


@dataclasses.dataclass(frozen=True, eq=False)
class Dofs:
    """A map of d degrees of freedom: which row of a model's matrices holds which motion of which node.

    Attributes:
        nodes: (d,) the number of each one's node.
        directions: (d,) 1 to 6 for x, y, z, rx, ry and rz. Other numbers stand for other quantities, such as
            a temperature.
        rows: (d,) each one's row in the matrices, counted from 0.
    """

    nodes: np.ndarray
    directions: np.ndarray
    rows: np.ndarray

    def find(self, node: int, direction: str) -> np.ndarray:
        """Find the rows that hold a node's motion in one direction.

        Args:
            node: The node's number.
            direction: "x", "y", "z", "rx", "ry" or "rz".

        Returns:
            The rows, counted from 0. There is one, except in a shell or a beam of CalculiX, where the node's
                motion is the mean of several.

        Raises:
            ValueError: If the matrices have no such row, as for a node that a support holds.
        """
        if direction not in DIRECTIONS:
            raise ValueError(f"direction must be one of {', '.join(DIRECTIONS)}, not {direction!r}")
        if not (own := self.nodes == node).any():
            raise ValueError(
                f"the matrices have no row for node {node}: it is held, tied, or not in the model"
            )
        if not len(rows := self.rows[own & (self.directions == DIRECTIONS.index(direction) + 1)]):
            others = series(map(_spoken, np.unique(self.directions[own])))
            raise ValueError(f"the matrices have no row for node {node} in {direction}, only in {others}")
        return rows

    def name(self, row: int) -> str:
        """Describe a row in words, such as "node 7 in z".

        Args:
            row: The row, counted from 0.
        """
        for at in np.flatnonzero(self.rows == row):
            return f"node {self.nodes[at]} in {_spoken(self.directions[at])}"
        return f"row {row + 1}"


def _spoken(direction: int) -> str:
    return DIRECTIONS[direction - 1] if 1 <= direction <= len(DIRECTIONS) else f"direction {direction}"


def dofs_of(labels: np.ndarray) -> Dofs:
    """From the label of each row."""
    return Dofs(*nodes_and_directions(labels), np.arange(len(labels)))


def calculix_labels(path: Path) -> np.ndarray:
    """From a line "node.direction" for each row."""
    with reading(path, "CalculiX's map of degrees of freedom"):
        return labels_of(*np.array(read_text(path).replace(".", " ").split(), np.int64).reshape(-1, 2).T)


def read_dofs(path: PathLike, size: int) -> Dofs:
    """For matrices of `size` rows: CalculiX's .dof, ANSYS's mapping or vector of nodes, or a table."""
    path = Path(path)
    text = "" if path.suffix.lower() in (".xlsx", ".xlsm") else read_text(path).lstrip()
    if re.match(r"\d+\.\d\s*(\n|\Z)", text):
        dofs = dofs_of(calculix_labels(path))
    elif text.lower().startswith("%%matrixmarket"):
        with reading(path, "a Matrix Market vector of nodes"):
            nodes = np.array(re.sub(r"%.*", "", text).split()[2:], float).astype(np.int64)
        dofs = _node_by_node(path, nodes, size)
    elif text.lower().startswith("matrix eqn"):
        with reading(path, "ANSYS's mapping file"):
            rows, nodes, names = np.array(text.partition("\n")[2].split()).reshape(-1, 3).T
            directions = [_direction(name) or 0 for name in names]
            dofs = Dofs(nodes.astype(np.int64), np.array(directions), rows.astype(np.int64) - 1)
    else:
        return _from_table(path, size)
    return _complete(path, dofs, size)


def _complete(path: Path, dofs: Dofs, size: int) -> Dofs:
    if not np.array_equal(np.sort(dofs.rows), np.arange(size)):
        raise FileError(path, f"this lists {len(dofs.rows):,} rows, but the matrices have {size:,}")
    return dofs


def _direction(text: str) -> int | None:
    """From "3", "z", "UZ" or "ROTZ"."""
    if (number := canonical(text)).isdecimal():
        return int(number)
    direction = parse_direction(text.lower().replace("rot", "r").replace("ur", "r"))
    return DIRECTIONS.index(direction) + 1 if direction in DIRECTIONS else None


def _node_by_node(path: Path, nodes: np.ndarray, size: int) -> Dofs:
    """Each node in turn has the same first directions."""
    if size not in (2 * len(nodes), 3 * len(nodes), 6 * len(nodes)) or len(np.unique(nodes)) < len(nodes):
        raise FileError(
            path,
            f"the matrices' {size:,} rows are not 2, 3 or 6 for each of these {len(nodes):,} nodes; give a "
            "table of each row's node and direction",
        )
    rows = np.arange(size)
    place, direction = np.divmod(rows, size // len(nodes))
    return Dofs(nodes[place], direction + 1, rows)


def _from_table(path: Path, size: int) -> Dofs:
    table = open_table(path, (*_NODE, *_DIRECTION, *_ROW))
    nodes, direction = table.integers(*_NODE), table.find(*_DIRECTION)
    # Programs use "dof" for a node's direction, and for the row. Beside a column of directions it is the row.
    row = table.find(*_ROW) or (table.find("dof") if direction else None)
    direction = direction or table.find("dof")
    rows = None if row is None else table.integers(row) - 1
    if rows is None and direction is None:
        table.warn_of_unused()
        return _node_by_node(path, nodes, size)
    directions = _directions(table, direction or _DIRECTION[0], nodes)
    if rows is None:
        table.warn_of_unused()  # one of them may be the rows, under a heading that is not known here
        return _complete(path, Dofs(nodes, directions, np.arange(len(nodes))), size)
    for at in np.flatnonzero((rows < 0) | (rows >= size)).tolist():
        raise table.error(f"the matrices' rows run from 1 to {size:,}", at, row)
    return Dofs(nodes, directions, rows)


def _directions(table: Table, column: Name, nodes: np.ndarray) -> np.ndarray:
    cells = table.texts(column)
    known = {cell: _direction(cell) for cell in set(cells)}
    for at, cell in enumerate(cells):
        if known[cell] is None:
            raise table.error(
                f"{cell!r} is not a direction such as z, rx or a number from 1 to 6", at, column
            )
    directions = np.array([known[cell] for cell in cells])
    # Only a scalar point of Nastran has the direction 0, and it has no other.
    for at in np.flatnonzero((directions == 0) & np.isin(nodes, nodes[directions > 0])).tolist():
        raise table.error("directions count from 1, which is x, and not from 0", at, column)
    return directions

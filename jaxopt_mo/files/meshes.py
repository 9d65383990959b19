"""Meshes, as far as a drawing needs them: from an Abaqus or CalculiX deck, or whatever meshio reads."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.extras import imported
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, checked_file, read_text, reading, resolve_path

CORNERS = {"line": 2, "triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge", 8: "hexahedron", 20: "hexahedron"}
_SHEETS = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_DEEPEST_INCLUDE = 16


class Cells(NamedTuple):
    """Elements of one shape, a key of `CORNERS`: their numbers (e,), and their corner nodes' (e, c)."""

    shape: str
    numbers: np.ndarray
    corners: np.ndarray


class Mesh(NamedTuple):
    """Nodes' numbers (p,) and places (p, 3), elements, and sets of their numbers by lower-case name."""

    nodes: np.ndarray
    points: np.ndarray
    cells: list[Cells]
    sets: dict[str, np.ndarray]


def read_mesh(path: PathLike) -> Mesh:
    """The mesh of a file. Where the format keeps no numbers, nodes count from 1."""
    path = checked_file(path, MAX_ARRAY_BYTES)
    with reading(path, "a mesh"), path.open("rb") as file:
        is_deck = re.search(rb"(?im)^\*(node|include|heading)\b", file.read(2**16))
        mesh = _deck(path) if is_deck else _by_meshio(path)
    if not mesh.cells or not np.isfinite(mesh.points).all():
        raise FileError(path, "this holds no solids, shells or beams that can be drawn")
    if len(np.unique(mesh.nodes)) < len(mesh.nodes):
        raise FileError(path, "node numbers repeat; write the deck without parts and assemblies")
    for cells in mesh.cells:
        for node in np.setdiff1d(cells.corners, mesh.nodes):
            raise FileError(path, f"an element uses node {node}, which is not defined")
    return mesh


def _deck(path: Path) -> Mesh:
    """meshio drops the nodes' numbers, by which the matrices know them."""
    nodes, cells, sets = list[list[float]](), list[Cells](), dict[str, list[int]]()
    for keyword, options, lines in _keywords(path):
        members = []
        if keyword == "node":
            nodes += [[float(field or 0) for field in [*line, "", "", ""][:4]] for line in lines]
        elif keyword == "element" and (found := _elements(options["type"], lines)):
            cells.append(found)
            members = found.numbers.tolist()
        elif keyword == "elset" and "generate" in options:
            for first, last, step, *_ in (map(int, [*filter(None, line), "1"]) for line in lines):
                members += range(first, last + 1, step)
        elif keyword == "elset":
            for field in (field for line in lines for field in line):
                members += [int(field)] if field.isdecimal() else sets.get(field.strip('"'), [])
        if members and "elset" in options:
            sets.setdefault(options["elset"], []).extend(members)
    table = np.reshape(nodes, (-1, 4))
    return Mesh(table[:, 0].astype(np.int64), table[:, 1:], cells, {n: np.array(s) for n, s in sets.items()})


def _keywords(path: Path) -> Iterator[tuple[str, dict[str, str], list[list[str]]]]:
    """Each keyword with its options and the fields of its lines, in lower case."""
    for block in re.split(r"(?m)^\*", _included(path, _DEEPEST_INCLUDE).lower())[1:]:
        head, *lines = ([field.strip() for field in line.split(",")] for line in block.strip().split("\n"))
        options = {key.strip(): value.strip('" ') for key, _, value in (o.partition("=") for o in head[1:])}
        yield head[0], options, [line for line in lines if any(line)]


def _included(path: Path, depth: int) -> str:
    """A deck's text without comments, and with that of the files that it includes."""
    if depth == 0:
        raise FileError(path, "the file includes itself")

    def text_of(match: re.Match[str]) -> str:
        return _included(resolve_path(path.parent, match[1].strip('" ')), depth - 1)

    return re.sub(r"(?im)^\*include *, *input *=(.*)", text_of, re.sub(r"(?m)^\*\*.*", "", read_text(path)))


def _elements(kind: str, lines: list[list[str]]) -> Cells | None:
    """None for masses, springs to the ground and whatever else has no shape."""
    if lines and re.match(r"b[23]\d|t[23]d\d|pipe|frame|springa", kind):
        last = 3 if re.match(r"(b|pipe)\d2|t\dd3", kind) else 2  # the middle node is listed second
        table = np.array([[line[0], line[1], line[last]] for line in lines], np.int64)
        return Cells("line", table[:, 0], table[:, 1:])
    match = re.match(r"(c3d|sc|css|coh3d)(\d+)|(?:s|stri|cps|cpe|cax|m3d)(\d)", kind)
    count = int(match[2] or match[3]) if match else 0
    if not (lines and match and (shape := (_SOLIDS if match[1] else _SHEETS).get(count))):
        return None
    table = np.array([field for line in lines for field in line if field], np.int64).reshape(-1, 1 + count)
    return Cells(shape, table[:, 0], table[:, 1 : 1 + CORNERS[shape]])


def _by_meshio(path: Path) -> Mesh:
    meshio = imported("meshio", "meshio", path)
    try:
        mesh = meshio.read(path)
    except SystemExit:  # its way to say that no reader could
        raise FileError(path, "meshio cannot read this as a mesh") from None
    nodes = np.asarray(getattr(mesh, "points_id", np.arange(len(mesh.points)) + 1))
    starts, cells = np.cumsum([0, *(len(block.data) for block in mesh.cells)]), []
    for start, block in zip(starts, mesh.cells, strict=False):
        if (shape := block.type.rstrip("0123456789")) in CORNERS:
            numbers = start + np.arange(len(block.data))
            cells.append(Cells(shape, numbers, nodes[block.data[:, : CORNERS[shape]]]))
    sets = {
        name.lower(): np.concatenate([s + np.asarray(own, int) for s, own in zip(starts, rows, strict=False)])
        for name, rows in mesh.cell_sets.items()
        if not name.startswith("gmsh:")
    }
    return Mesh(nodes, np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1]))), cells, sets)

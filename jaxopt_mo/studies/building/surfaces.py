"""From a mesh to the faces that can be seen of it, each with its part."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array

from jaxopt_mo.files.dofs import Dofs
from jaxopt_mo.files.errors import PathLike, warn
from jaxopt_mo.files.meshes import Cells, Mesh, read_mesh
from jaxopt_mo.problems.structures.exported import Surface
from jaxopt_mo.problems.wording import series

_SHEETS = {"line": [[0, 1, 1, 0]], "triangle": [[0, 1, 2, 2]], "quad": [[0, 1, 2, 3]]}
_SOLIDS = {
    "tetra": [[0, 1, 2, 2], [0, 1, 3, 3], [1, 2, 3, 3], [2, 0, 3, 3]],
    "pyramid": [[0, 1, 2, 3], [0, 1, 4, 4], [1, 2, 4, 4], [2, 3, 4, 4], [3, 0, 4, 4]],
    "wedge": [[0, 1, 2, 2], [3, 4, 5, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
}
_REVERSED = [1, 0, 3, 2]  # which keeps a triangle's repeated corner last


def build_surface(
    path: PathLike, parts: Mapping[str, csr_array], dofs: Dofs | None, sensors: Sequence[int]
) -> Surface:
    """The surface of the mesh in a file, for parts' matrices by name and the nodes of the sensors."""
    mesh, faces, owners, inside = read_mesh(path), [], [], []
    order, placed = np.argsort(mesh.nodes), set[int]()
    for cells in mesh.cells:
        corners = order[np.searchsorted(mesh.nodes, cells.corners, sorter=order)]
        layout, part = (_SHEETS | _SOLIDS)[cells.shape], _parts_of(cells, mesh, parts, dofs)
        own = corners[:, layout]
        if cells.shape in _SOLIDS:
            own = _facing_out(own, mesh.points, mesh.points[corners].mean(axis=1))
        faces.append(own.reshape(-1, 4))
        owners.append(np.repeat(part, len(layout)))
        inside.append(np.full(len(owners[-1]), cells.shape in _SOLIDS))
        placed.update(np.unique(part).tolist())
    if missing := [name for number, name in enumerate(parts) if number not in placed]:
        warn(path, f"no elements are found for {series(missing)}; name an element set after each part")
    corners, part, solid = np.concatenate(faces), np.concatenate(owners), np.concatenate(inside)
    seen = ~solid
    seen[solid] = _occurs_once(_unordered(corners[solid]))
    corners, part, solid = corners[seen], part[seen], solid[seen]
    edges = np.sort(np.stack([corners, np.roll(corners, -1, axis=1)], axis=2), axis=2).reshape(-1, 2)
    borders = _occurs_once(np.c_[edges, np.repeat(part, 4)]).reshape(-1, 4)
    back = ~solid & (corners[:, 0] != corners[:, 3])  # a shell is seen from both sides
    used, corners = np.unique(np.r_[corners, corners[back][:, _REVERSED]], return_inverse=True)
    return Surface(
        mesh.points[used],
        corners.reshape(-1, 4).astype(np.int32),
        np.r_[part, part[back]].astype(np.int32),
        np.r_[borders, borders[back][:, [0, 3, 2, 1]]],
        mesh.points[np.isin(mesh.nodes, sensors)],
    )


def _parts_of(cells: Cells, mesh: Mesh, parts: Mapping[str, csr_array], dofs: Dofs | None) -> np.ndarray:
    """(e,) by the element set of a part's name, or else by the nodes that its matrix acts on; −1 for none."""
    owners = np.full(len(cells.numbers), -1)
    for number, (name, matrix) in enumerate(parts.items()):
        if name.lower() in mesh.sets:
            owners[np.isin(cells.numbers, mesh.sets[name.lower()])] = number
        elif dofs is not None:
            moved = np.isin(cells.corners, dofs.nodes[matrix.diagonal()[dofs.rows] > 0])
            held = ~np.isin(cells.corners, dofs.nodes)
            owners[(owners < 0) & (moved | held).all(axis=1) & moved.any(axis=1)] = number
    return owners


def _facing_out(faces: np.ndarray, points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Faces (e, f, 4) of solids with these centres (e, 3), turned anticlockwise as seen from outside."""
    a, b, c, d = (points[faces[..., corner]] for corner in range(4))
    outwards = np.sum(np.cross(c - a, d - b) * ((a + b + c + d) / 4 - centres[:, None]), axis=2) > 0
    return np.where(outwards[..., None], faces, faces[..., _REVERSED])


def _unordered(faces: np.ndarray) -> np.ndarray:
    """The same for equal faces, wherever they start and whichever corner of a triangle repeats."""
    return np.sort(np.where(faces == np.roll(faces, 1, axis=1), -1, faces), axis=1)


def _occurs_once(rows: np.ndarray) -> np.ndarray:
    _, kinds, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
    return np.asarray(counts[kinds.ravel()] == 1)

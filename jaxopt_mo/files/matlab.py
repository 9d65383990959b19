"""The variables of MATLAB's .mat files, in every version."""

import contextlib
import functools
import io
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from jaxopt_mo.files.matlab_text import TEXT_CLASSES, object_texts
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size
from jaxopt_mo.files.variables import Foreign, Loader, Loaders, Stored, as_array, flattened

if TYPE_CHECKING:
    import h5py

_SUBSYSTEM = "__function_workspace__"  # SciPy's name for it


def matlab_variables(path: Path) -> Loaders:
    """A loader for each variable, and for each field of a struct."""
    with path.open("rb") as file:
        head = file.read(520)
    return _version_73(path) if b"\x89HDF" in (head[:4], head[512:516]) else dict(_up_to_version_7(path))


def _cell_array(items: list[Stored]) -> np.ndarray:
    """Cells that each hold one number or one text become a plain array."""
    if all(isinstance(item, np.ndarray) and item.size <= 1 for item in items):
        return np.array([item.item() if item.size else "" for item in items])
    return np.fromiter(items, object, len(items))


def _up_to_version_7(path: Path) -> Iterator[tuple[str, Loader]]:
    import scipy.io
    from scipy.io import matlab

    # SciPy cannot list a file that holds an object, and before 1.18 it gives all objects one name.
    with path.open("rb") as file:
        is_version_4 = matlab.matfile_version(file)[0] == 0
        parts = (
            [io.BytesIO(path.read_bytes())] if is_version_4 else [p for _, p in matlab.varmats_from_mat(file)]
        )
    check_size(path, sum(map(_unpacked_size, parts)), MAX_ARRAY_BYTES)
    values: dict[str, object] = {}
    while parts:
        for name, value in scipy.io.loadmat(parts.pop(0), simplify_cells=True, spmatrix=False).items():
            is_unnamed = isinstance(value, matlab.MatlabOpaque) and name == "None"
            values[value.item()[0].decode() if is_unnamed else name] = value
    subsystem = functools.cache(lambda: _subsystem_cells(np.asarray(values[_SUBSYSTEM]).tobytes()))

    def loader(value: object) -> Loader:
        if isinstance(value, matlab.MatlabOpaque):
            kind, reference = value.item()[-2:]
            kind = kind.decode() if isinstance(kind, bytes) else str(kind)
            if kind not in TEXT_CLASSES:
                return Foreign(kind)
            return lambda: object_texts(reference, lambda i: subsystem()[i])
        if isinstance(value, matlab.MatlabFunction | matlab.MatlabObject):
            return Foreign(getattr(value, "classname", "function_handle"))
        if isinstance(value, list):
            return Foreign("struct array")
        if isinstance(value, np.ndarray) and value.dtype.kind == "O":
            return lambda: _cell_array([_loaded(loader(item)) for item in value.flat])
        return functools.partial(as_array, value)

    return ((name, loader(value)) for name, value in flattened(values))


def _loaded(loader: Callable[[], Stored] | Foreign) -> Stored:
    return np.array(loader) if isinstance(loader, Foreign) else loader()


def _unpacked_size(part: BinaryIO) -> int:
    import scipy.io

    with contextlib.suppress(TypeError):  # an object has no shape
        return sum(8 * math.prod(shape) for _, shape, kind in scipy.io.whosmat(part) if kind != "sparse")
    return 0


def _subsystem_cells(content: bytes) -> np.ndarray:
    """The subsystem is a .mat file of its own, with only the version and byte order for a header."""
    import scipy.io

    file = io.BytesIO(b"MATLAB".ljust(124) + content[:4] + content[8:])
    (_, first), *_ = scipy.io.matlab.varmats_from_mat(file)
    return np.ravel(scipy.io.loadmat(first, spmatrix=False)[_SUBSYSTEM]["MCOS"].item().item()[-1])


def _version_73(path: Path) -> Loaders:
    """Version 7.3 is HDF5, with the axes of every array reversed."""
    import h5py

    def load(name: str) -> Stored:
        with h5py.File(path, "r") as file:
            return _node_value(path, file[name])

    def variables(group: h5py.Group) -> Iterator[tuple[str, Loader]]:
        for node in (node for name, node in group.items() if not name.startswith("#")):
            name = node.name[1:].replace("/", ".")
            if _is_foreign(node):
                yield name, Foreign(_class_of(node))
            elif isinstance(node, h5py.Dataset) or "MATLAB_sparse" in node.attrs:
                yield name, functools.partial(load, node.name)
            else:
                yield from variables(node)

    with h5py.File(path, "r") as file:
        return dict(variables(file))


def _class_of(node: "h5py.HLObject") -> str:
    return np.asarray(node.attrs.get("MATLAB_class", "")).astype(str).item()


def _is_foreign(node: "h5py.HLObject") -> bool:
    return "MATLAB_object_decode" in node.attrs and _class_of(node) not in TEXT_CLASSES


def _node_value(path: Path, node: "h5py.HLObject") -> Stored:
    import h5py
    import scipy.sparse

    if "MATLAB_sparse" in node.attrs:
        values, rows, starts = (
            _node_value(path, node[part]).ravel() if part in node else np.zeros(0)
            for part in ("data", "ir", "jc")
        )
        shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
        return scipy.sparse.csc_array((values, np.array(rows, int), np.array(starts, int)), shape)
    if _is_foreign(node) or not isinstance(node, h5py.Dataset):
        return np.array(Foreign(_class_of(node)))
    check_size(path, 8 * node.size, MAX_ARRAY_BYTES)
    if node.attrs.get("MATLAB_empty"):
        return np.zeros((0, 0))  # such a data set holds its shape
    value, file = np.asarray(node[()]).T, node.file
    if _class_of(node) in TEXT_CLASSES:
        cells = file["#subsystem#/MCOS"][()].ravel()
        return object_texts(value, lambda i: _node_value(path, file[cells[i]]))
    if _class_of(node) == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(value)])
    if h5py.check_ref_dtype(node.dtype):
        return _cell_array([_node_value(path, file[reference]) for reference in value.flat])
    return value["real"] + 1j * value["imag"] if value.dtype.names else value

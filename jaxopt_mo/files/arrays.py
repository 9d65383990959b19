"""Named arrays from .mat (every version), .npz and Matrix Market files. Nothing is ever unpickled."""

import functools
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size, checked_file, reading
from jaxopt_mo.problems.wording import listing, suggestion

ARRAY_SUFFIXES = (".mat", ".npz")
MARKET_SUFFIXES = (".mtx", ".mm", ".mtx.gz")
Loaders = dict[str, Callable[[], Any]]


class Variables:
    """The variables of a file or a mapping, by name. A struct's field is "a.b"."""

    def __init__(self, source: PathLike, loaders: Loaders) -> None:
        self.source, self._loaders = source, loaders
        self.names = list(loaders)

    @classmethod
    def of(cls, source: str, values: Mapping[str, Any]) -> "Variables":
        """Variables that are in memory already."""
        return cls(source, dict(_flattened("", values)))

    def load(self, name: str) -> Any:
        """A NumPy array or a SciPy sparse matrix. Letter case counts only between two such names."""
        alike = (
            [name] if name in self._loaders else [own for own in self.names if own.lower() == name.lower()]
        )
        if len(alike) != 1:
            known = f"{suggestion(name, self.names)}; there are {listing(self.names)}"
            raise FileError(self.source, f"there is no variable {name!r}{known}")
        with reading(self.source, f"the variable {name!r}"):
            return self._loaders[alike[0]]()

    def numbers(self, name: str) -> np.ndarray:
        """A dense array of float64 or complex128, however it is stored."""
        value = self.load(name)
        if hasattr(value, "toarray"):
            check_size(self.source, 8 * math.prod(value.shape), MAX_ARRAY_BYTES)
            value = value.toarray()
        if value.dtype.kind not in "biufc":
            raise FileError(self.source, f"the variable {name!r} is not an array of numbers")
        return value.astype(complex if value.dtype.kind == "c" else float)

    def vector(self, name: str) -> np.ndarray:
        """Numbers (k,), stored as a row or as a column."""
        value = self.numbers(name)
        if value.size != max(value.shape, default=1) or value.size == 0:
            raise FileError(
                self.source, f"the variable {name!r} must be a vector, but has shape {value.shape}"
            )
        return value.ravel()


def open_variables(path: PathLike) -> Variables:
    """The variables of a .mat or .npz file; or the matrix of a file that holds just one, named after it."""
    path = checked_file(path, MAX_ARRAY_BYTES)
    if path.name.lower().endswith(MARKET_SUFFIXES):
        return Variables(path, {stem(path): functools.partial(_market, path)})
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        raise FileError(path, "expected a .mat, .npz or Matrix Market (.mtx) file")
    with reading(path, f"a {path.suffix} file"):
        return Variables(path, _npz(path) if path.suffix.lower() == ".npz" else _mat(path))


def stem(path: Path) -> str:
    """A file's name without its extensions."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _flattened(prefix: str, values: Mapping[str, Any]) -> Iterator[tuple[str, Callable[[], Any]]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flattened(f"{prefix}{name}.", value)
        elif value is not None and not str(name).startswith("__"):
            yield (
                f"{prefix}{name}",
                functools.partial(lambda v: v if hasattr(v, "toarray") else np.asarray(v), value),
            )


def _market(path: Path) -> Any:
    import scipy.io

    rows, columns, entries = scipy.io.mminfo(path)[:3]
    check_size(path, 8 * (entries + rows + columns), MAX_ARRAY_BYTES)
    return scipy.io.mmread(path)


def _npz(path: Path) -> Loaders:
    with zipfile.ZipFile(path) as archive:
        sizes = {entry.filename.removesuffix(".npy"): entry.file_size for entry in archive.infolist()}

    def load(name: str) -> np.ndarray:
        check_size(path, sizes[name], MAX_ARRAY_BYTES)
        with np.load(path, allow_pickle=False) as arrays:
            try:
                return arrays[name]
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                raise FileError(path, f"{name!r} holds Python objects; save plain, dense arrays") from error

    if {"format", "shape", "data"} <= sizes.keys():
        import scipy.sparse

        check_size(path, sum(sizes.values()), MAX_ARRAY_BYTES)
        return {path.stem: functools.partial(scipy.sparse.load_npz, path)}
    return {name: functools.partial(load, name) for name in sizes}


def _mat(path: Path) -> Loaders:
    import scipy.io

    with path.open("rb") as file:
        head = file.read(520)
    if b"\x89HDF" in (head[:4], head[512:516]):
        return _hdf5(path)

    sizes = [8 * math.prod(shape) for _, shape, kind in scipy.io.whosmat(path) if kind != "sparse"]
    check_size(path, sum(sizes), MAX_ARRAY_BYTES)
    # Skipping a compressed variable costs nearly as much as loading it, so all are loaded at once.
    return dict(_flattened("", scipy.io.loadmat(path, simplify_cells=True)))


def _hdf5(path: Path) -> Loaders:
    """Version 7.3 is HDF5, with the axes of every array reversed."""
    import h5py

    def dense(node: Any) -> np.ndarray:
        check_size(path, 8 * node.size, MAX_ARRAY_BYTES)
        if node.attrs.get("MATLAB_empty"):
            return np.zeros((0, 0))  # such a data set holds its shape
        value = np.asarray(node[()]).T
        if node.attrs.get("MATLAB_class") == b"char":
            return np.array(["".join(map(chr, row)) for row in np.atleast_2d(value)])
        if value.dtype.kind == "O":
            return np.array([dense(node.file[reference]).item() for reference in value.ravel()])
        return value["real"] + 1j * value["imag"] if value.dtype.names else value

    def load(name: str) -> Any:
        import scipy.sparse

        with h5py.File(path, "r") as file:
            node = file[name]
            if isinstance(node, h5py.Dataset):
                return dense(node)
            values, rows, starts = (
                dense(node[part]).ravel() if part in node else np.zeros(0) for part in ("data", "ir", "jc")
            )
            shape = int(node.attrs["MATLAB_sparse"]), len(starts) - 1
            return scipy.sparse.csc_array((values, np.array(rows, int), np.array(starts, int)), shape)

    found: list[str] = []

    def visit(name: str, node: Any) -> None:
        is_array = isinstance(node, h5py.Dataset) or "MATLAB_sparse" in node.attrs
        if is_array and not name.startswith("#") and "MATLAB_sparse" not in node.parent.attrs:
            found.append(name)

    with h5py.File(path, "r") as file:
        file.visititems(visit)
    return {name.replace("/", "."): functools.partial(load, name) for name in found}

"""Named arrays from .mat (every version), .npz and Matrix Market files. Nothing is ever unpickled."""

import functools
import zipfile
from pathlib import Path

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.matlab import matlab_variables
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size, checked_file, reading
from jaxopt_mo.files.variables import Loaders, Stored, Variables

ARRAY_SUFFIXES = (".mat", ".npz")
MARKET_SUFFIXES = (".mtx", ".mm", ".mtx.gz")


def open_variables(path: PathLike) -> Variables:
    """The variables of a .mat or .npz file; or the matrix of a file that holds just one, named after it."""
    path = checked_file(path, MAX_ARRAY_BYTES)
    if path.name.lower().endswith(MARKET_SUFFIXES):
        return Variables(path, {stem(path): functools.partial(_market, path)})
    if path.suffix.lower() not in ARRAY_SUFFIXES:
        raise FileError(path, "expected a .mat, .npz or Matrix Market (.mtx) file")
    with reading(path, f"a {path.suffix} file"):
        return Variables(path, _npz(path) if path.suffix.lower() == ".npz" else matlab_variables(path))


def stem(path: Path) -> str:
    """A file's name without its extensions."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _market(path: Path) -> Stored:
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

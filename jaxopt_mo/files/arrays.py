"""Named arrays from .mat (every version) and .npz files. Nothing is ever unpickled."""

import functools
import zipfile
from pathlib import Path

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.matlab import matlab_variables
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size, checked_file, reading
from jaxopt_mo.files.variables import Loaders, Variables

ARRAY_SUFFIXES = (".mat", ".npz")


def open_variables(path: PathLike) -> Variables:
    """The variables of a .mat or .npz file. SciPy's file of one sparse matrix gives it the file's name."""
    path = checked_file(path, MAX_ARRAY_BYTES)
    with path.open("rb") as file:
        head = file.read(6)
    if path.suffix.lower() not in ARRAY_SUFFIXES and not head.startswith((b"MATLAB", b"PK")):
        raise FileError(path, "expected a .mat or .npz file")
    is_npz = head.startswith(b"PK") or (head != b"MATLAB" and path.suffix.lower() == ".npz")
    with reading(path, "a .npz file" if is_npz else "a .mat file"):
        return Variables(path, _npz(path) if is_npz else matlab_variables(path))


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

"""Mass and stiffness matrices."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jaxopt_mo.files.arrays import MARKET_SUFFIXES, open_variables, stem
from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.variables import NUMERIC, Variables
from jaxopt_mo.problems.wording import listing

if TYPE_CHECKING:
    import scipy.sparse

_ASYMMETRY = 1e-6  # of the largest entry; matrices that went through text keep about seven digits


def read_matrices(path: PathLike, names: Iterable[str] | None = None) -> dict[str, "scipy.sparse.csr_array"]:
    """Read real, symmetric matrices of one size, as SciPy sparse arrays of float64.

    Args:
        path: a .mat (any version), .npz or Matrix Market file, or a folder of Matrix Market files.
            A file that holds a single matrix gives it the file's name.
        names: the variables to read; by default every square one.
    """
    import scipy.sparse

    variables, matrices = _open(Path(path)), dict[str, scipy.sparse.csr_array]()
    for name in variables.names if names is None else [names] if isinstance(names, str) else names:
        value = variables.load(name)
        square = value.ndim == 2 and value.shape[0] == value.shape[1] > 0 and value.dtype.kind in NUMERIC
        if names is None and not (square and value.shape[0] > 1):
            continue
        if not square:
            raise FileError(path, f"{name!r} is not a square matrix of numbers: its shape is {value.shape}")
        if value.dtype.kind == "c":
            raise FileError(path, f"{name!r} is complex; give the real matrix, without damping")
        # MATLAB stores whole numbers in the smallest integer type, in which differences would wrap round.
        matrices[name] = scipy.sparse.csr_array(value.astype(float))
        first = next(iter(matrices))
        if value.shape != matrices[first].shape:
            sizes = f"{name!r} has {value.shape[0]} rows and {first!r} has {matrices[first].shape[0]}"
            raise FileError(path, f"the matrices are not of one size: {sizes}")
        _check_entries(path, name, matrices[name])
    if not matrices:
        raise FileError(path, f"there is no square matrix among the variables: {listing(variables.names)}")
    return matrices


def read_matrix(path: PathLike, name: str | None = None) -> "scipy.sparse.csr_array":
    """One matrix, as `read_matrices` gives it. The name is needed if the file has several."""
    matrices = read_matrices(path, None if name is None else [name])
    if len(matrices) > 1:
        raise FileError(path, f"there are several matrices; name one of {listing(matrices)}")
    return next(iter(matrices.values()))


def _open(path: Path) -> Variables:
    if not path.is_dir():
        return open_variables(path)
    files = sorted(file for file in path.iterdir() if file.name.lower().endswith(MARKET_SUFFIXES))
    return Variables(path, {stem(f): lambda f=f: open_variables(f).load(stem(f)) for f in files})  # type: ignore[misc]


def _check_entries(path: PathLike, name: str, matrix: "scipy.sparse.csr_array") -> None:
    entries = matrix.tocoo()
    if not np.isfinite(entries.data).all():
        at = np.isfinite(entries.data).argmin()
        raise FileError(
            path, f"{name!r} holds {entries.data[at]}", int(entries.row[at]) + 1, int(entries.col[at]) + 1
        )
    excess = abs(matrix - matrix.T).tocoo()
    if excess.nnz and excess.data.max() > _ASYMMETRY * np.abs(entries.data).max():
        i, j = (int(index[excess.data.argmax()]) for index in (excess.row, excess.col))
        offsets = (entries.col - entries.row)[entries.data != 0]
        advice = (
            "; it holds one triangle only, so store both" if offsets.min() >= 0 or offsets.max() <= 0 else ""
        )
        cause = (
            f"{name!r} is not symmetric: this entry is {matrix[i, j]:g} and its mirror image {matrix[j, i]:g}"
        )
        raise FileError(path, cause + advice, i + 1, j + 1)

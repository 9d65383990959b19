"""Mass and stiffness matrices."""

import functools
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from jaxopt_mo.files.arrays import open_variables
from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.labelled import Labelled, aligned
from jaxopt_mo.files.matrix_formats import exported_matrices, stem
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, checked_file
from jaxopt_mo.files.variables import NUMERIC, Stored, Variables
from jaxopt_mo.problems.structures.matrix_checks import PENALTY
from jaxopt_mo.problems.wording import listing

_ASYMMETRY = 1e-6  # of the largest entry; matrices that went through text keep about seven digits
_IN_FOLDERS = (".mtx", ".mm", ".mtx.gz")


def read_matrices(path: PathLike, names: Iterable[str] | None = None) -> dict[str, csr_array]:
    """Read real, symmetric matrices of one size.

    Args:
        path: A `.mat` file of any version, an `.npz` file, any file that `read_export` reads, or a folder of
            `.mtx` files. A matrix that is alone in its file is named after the file.
        names: The matrices to read. By default every square one is read.

    Returns:
        SciPy sparse arrays of float64, by name.

    Raises:
        FileError: If a matrix is missing, complex, not finite, not symmetric or of another size.
    """
    return {name: found.matrix for name, found in MatrixFile(path).matrices(names).items()}


def read_matrix(path: PathLike, name: str | None = None) -> csr_array:
    """Read one real, symmetric matrix as a SciPy sparse array of float64.

    Args:
        path: Any file that `read_matrices` reads.
        name: The matrix's name. It is needed only if the file holds several.
    """
    matrices = read_matrices(path, None if name is None else [name])
    if len(matrices) > 1:
        raise FileError(path, f"there are several matrices; name one of {listing(matrices)}")
    return next(iter(matrices.values()))


class MatrixFile:
    """The matrices of a file or a folder, by their `names`."""

    def __init__(self, path: PathLike) -> None:
        self.path, self._labels = path, dict[str, np.ndarray | None]()
        if Path(path).is_dir():
            files = sorted(file for file in Path(path).iterdir() if file.name.lower().endswith(_IN_FOLDERS))
            self._variables = Variables(path, {stem(f): functools.partial(self._lone, f) for f in files})
        elif (exported := exported_matrices(checked_file(path, MAX_ARRAY_BYTES))) is None:
            self._variables = open_variables(path)
        else:
            self._variables = Variables.of(str(path), {name: m.matrix for name, m in exported.items()})
            self._labels = {name.lower(): found.labels for name, found in exported.items()}
        self.names = self._variables.names

    def _lone(self, path: Path) -> Stored:
        matrix, self._labels[stem(path).lower()] = MatrixFile(path).matrix(stem(path))
        return matrix

    def matrix(self, name: str) -> Labelled:
        """One checked matrix."""
        return self._checked(name, self._variables.load(name))

    def matrices(self, names: Iterable[str] | None) -> dict[str, Labelled]:
        """Those named, or every square one, on the same rows."""
        if names is not None:
            found = {name: self.matrix(name) for name in ([names] if isinstance(names, str) else names)}
        else:
            values = ((name, self._variables.load(name)) for name in self.names)
            found = {name: self._checked(name, v) for name, v in values if _is_square(v) and v.shape[0] > 1}
        if not found:
            raise FileError(
                self.path, f"there is no square matrix among the variables: {listing(self.names)}"
            )
        found = aligned(found)
        (first, size), *others = ((name, matrix.shape[0]) for name, (matrix, _) in found.items())
        for name, rows in others:
            if rows != size:
                sizes = f"{name!r} has {rows} rows and {first!r} has {size}"
                raise FileError(self.path, f"the matrices are not of one size: {sizes}")
        return found

    def _checked(self, name: str, value: Stored) -> Labelled:
        if not _is_square(value):
            raise FileError(
                self.path, f"{name!r} is not a square matrix of numbers: its shape is {value.shape}"
            )
        if value.dtype.kind == "c":
            raise FileError(self.path, f"{name!r} is complex; give the real matrix, without damping")
        # MATLAB stores whole numbers in the smallest integer type, in which differences would wrap round.
        matrix = csr_array(value.astype(float))
        _check_entries(self.path, name, matrix)
        return Labelled(matrix, self._labels.get(name.lower()))


def _is_square(value: Stored) -> bool:
    return value.ndim == 2 and value.shape[0] == value.shape[1] > 0 and value.dtype.kind in NUMERIC


def _check_entries(path: PathLike, name: str, matrix: csr_array) -> None:
    entries = matrix.tocoo()
    if not np.isfinite(entries.data).all():
        at = np.isfinite(entries.data).argmin()
        raise FileError(
            path, f"{name!r} holds {entries.data[at]}", int(entries.row[at]) + 1, int(entries.col[at]) + 1
        )
    excess = abs(matrix - matrix.T).tocoo()
    sizes = np.abs(entries.data)
    if excess.nnz and excess.data.max() > _ASYMMETRY * sizes.max(initial=0, where=sizes < PENALTY):
        i, j = (int(index[excess.data.argmax()]) for index in (excess.row, excess.col))
        offsets = (entries.col - entries.row)[entries.data != 0]
        advice = (
            "; it holds one triangle only, so store both" if offsets.min() >= 0 or offsets.max() <= 0 else ""
        )
        cause = (
            f"{name!r} is not symmetric: this entry is {matrix[i, j]:g} and its mirror image {matrix[j, i]:g}"
        )
        raise FileError(path, cause + advice, i + 1, j + 1)

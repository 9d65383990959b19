"""Matrices as lines of numbers: from Abaqus, CalculiX and OpenSees, and in Harwell–Boeing's format."""

import io
import math
import re
from pathlib import Path

import numpy as np
import scipy.sparse as sparse

from jaxopt_mo.files.dofs import calculix_labels
from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.labelled import Labelled, completed, labels_of
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size

_FORTRAN_EXPONENTS = bytes.maketrans(b"Dd", b"EE")
_CALCULIX_SUFFIXES = (".sti", ".mas")


def read_numbers(path: Path, commas: bool) -> Labelled:
    """Lines of row, column and value; of node, direction, node, direction and value; or whole rows."""
    content = path.read_bytes().removeprefix(b"\xef\xbb\xbf").translate(_FORTRAN_EXPONENTS)
    table = np.loadtxt(
        io.BytesIO(content.replace(b",", b" ") if commas else content),
        comments="*",
        ndmin=2,
        encoding="latin-1",
    )
    places, values = table[:, :-1], table[:, -1]
    side = math.isqrt(table.size)
    square = table.reshape(side, side) if side**2 == table.size and len(table) in (1, side, side**2) else None
    if square is not None and np.allclose(square, square.T, 1e-4, 0):
        return Labelled(completed(square))
    if table.shape[1] in (3, 5) and np.all(places == np.round(places)):
        if table.shape[1] == 3 and places.min() >= 0 and np.any(places[:, 0] == places[:, 1]):
            # A first line may give the size and the number of entries, as in Matrix Market.
            first = int(len(table) > 1 and table[0].tolist() == [places.max(), places.max(), len(table) - 1])
            return _by_coordinates(path, places[first:].astype(np.int64), values[first:])
        if table.shape[1] == 5 and np.all((places[:, 1::2] >= 1) & (places[:, 1::2] < 1000)):
            rows, columns = labels_of(places[:, ::2], places[:, 1::2].astype(np.int64)).T
            return Labelled.of_entries(rows, columns, values)
    if square is None or len(table) != side:
        raise FileError(
            path,
            f"these {len(table):,} lines of {table.shape[1]} numbers are neither a square matrix nor a list "
            "of its entries; the file may be damaged or cut short",
        )
    return Labelled(completed(square))


def _by_coordinates(path: Path, places: np.ndarray, values: np.ndarray) -> Labelled:
    places -= min(places.min(), 1)  # programs count from 1, and some scripts from 0
    size, labels, beside = int(places.max()) + 1, None, path.with_suffix(".dof")
    check_size(path, 8 * size, MAX_ARRAY_BYTES)
    if path.suffix.lower() in _CALCULIX_SUFFIXES and beside.is_file():
        labels = calculix_labels(beside)
        # CalculiX writes every diagonal term, even a zero, and the last one ends the file.
        if size != len(labels) or not np.any(places.min(axis=1) == size - 1):
            raise FileError(
                path,
                f"the matrix ends in row {size:,}, but {beside.name} lists {len(labels):,}; one of them is "
                "cut short or from another run",
            )
    return Labelled(completed(sparse.coo_array((values, places.T.astype(np.int32)), (size, size))), labels)


def read_harwell_boeing(path: Path) -> Labelled:
    """An assembled real matrix (Duff, Grimes and Lewis, 1992). SciPy reads only unsymmetric ones."""
    _, counts, sizes, formats, *lines = path.read_bytes().splitlines()
    kind, cards = sizes[:3].upper().decode(), [int(count) for count in counts.split()]
    if kind not in ("RSA", "RUA", "RRA", "ISA", "IUA"):
        raise FileError(path, f"the Harwell–Boeing type is {kind}; an assembled real matrix is RSA or RUA")
    rows, columns, entries = map(int, sizes[3:].split()[:3])
    check_size(path, 8 * (rows + columns + entries), MAX_ARRAY_BYTES)
    widths = [int(width) for width in re.findall(rb"\([^)]*?[IEDFG](\d+)[^)]*\)", formats.upper())]
    start, arrays = int(len(cards) > 4 and cards[4] > 0), []  # right-hand sides add a line to the header
    for length, width, count in zip(cards[1:4], widths[:3], (columns + 1, entries, entries), strict=True):
        block, start = lines[start : start + length], start + length
        fields = b" ".join(block).translate(_FORTRAN_EXPONENTS).split()
        if len(fields) != count:  # full fields have no space between them
            block = [line.rstrip().translate(_FORTRAN_EXPONENTS) for line in block]
            fields = [line[at : at + width] for line in block for at in range(0, len(line), width)]
        arrays.append(np.array(fields).astype(float).reshape(count))
    pointers, indices = (array.astype(np.int64) - 1 for array in arrays[:2])
    matrix = sparse.csc_array((arrays[2], indices, pointers), (rows, columns))
    matrix.check_format()
    return Labelled(completed(matrix))

"""Telling from a file's content which program wrote its matrices."""

import gzip
import mmap
import re
import struct
from pathlib import Path

from jaxopt_mo.files.ansys import read_full
from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.labelled import Labelled, completed
from jaxopt_mo.files.matrix_text import read_harwell_boeing, read_numbers
from jaxopt_mo.files.nastran import read_dmig, read_op4
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, check_size, reading

_HEAD = 2**16
_OP4_RECORDS = tuple(struct.pack(order, length) for order in ("<i", ">i") for length in (24, 48))
_A_MAP = "a map of degrees of freedom, and no matrix; give it as dofs beside the matrices"
_NO_MATRICES = {
    rb"\A\s*(\d+\.\d\s+)+[\d.]*\Z|(?i:Matrix Eqn)": _A_MAP,
    rb"(?im)^\*MATRIX *, *TYPE": "Abaqus's output for each element; assemble them with *MATRIX GENERATE",
    rb"(?im)^\*(node|element|heading|include)\b": (
        "an input deck, which describes a model but holds no matrices. Export them with *MATRIX GENERATE "
        "in Abaqus, or with *FREQUENCY, SOLVER=MATRIXSTORAGE in CalculiX"
    ),
    rb"(?im)^(GRID|BEGIN BULK|CEND|MAT1)\b": (
        "Nastran input without DMIG entries, which describes a model but holds no matrices. Export them "
        "with EXTSEOUT or OUTPUT4"
    ),
}


def exported_matrices(path: Path) -> dict[str, Labelled] | None:
    """The matrices by name, or None for a file of MATLAB or NumPy. A lone matrix is named after its file."""
    with reading(path, "a file of matrices"):
        head = _head(path)
        if head.startswith((b"MATLAB", b"PK")):
            return None
        if head.lower().startswith(b"%%matrixmarket"):
            return {stem(path): _market(path)}
        if head[:4] == struct.pack("<i", 100) and head[8:12] == struct.pack("<i", 4):
            return read_full(path)
        if head.startswith(_OP4_RECORDS) or re.match(rb" *\d+ +-?\d+ +\d+ +\d[A-Za-z].{7}1P,", head):
            return read_op4(path)
        if re.match(rb".*\n[ \d\r]+\n[RCPIrcpi][SUHZRsuhzr][AEae] +\d", head):
            return {stem(path): read_harwell_boeing(path)}
        if _has_dmig(path):
            return read_dmig(path)
        for sign, content in _NO_MATRICES.items():
            if re.search(sign, head):
                raise FileError(path, f"this is {content}")
        if re.match(rb"(\s*\*.*\n)*\s*[-+.\d][-+.,\deEdD \t]*(\r|\n|\Z)", head):
            return {stem(path): read_numbers(path, b"," in head)}
    if path.suffix.lower() == ".mat":  # version 4 has no signature
        return None
    raise FileError(
        path,
        "this is in no known format of matrices, or is damaged or cut short. The formats are MATLAB's, "
        "NumPy's .npz, Matrix Market, Harwell–Boeing, and those of Abaqus, ANSYS, CalculiX, Nastran "
        "and OpenSees",
    )


def stem(path: Path) -> str:
    """A file's name without its extensions."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _head(path: Path) -> bytes:
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
        return file.read(_HEAD).removeprefix(b"\xef\xbb\xbf").lstrip(b"\r\n")


def _has_dmig(path: Path) -> bool:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content[:4].upper() == b"DMIG" or max(content.find(b"\nDMIG"), content.find(b"\ndmig")) >= 0


def _market(path: Path) -> Labelled:
    import scipy.io

    rows, columns, entries, _, field, _ = scipy.io.mminfo(path)
    if columns == 1 < rows and field == "integer":
        raise FileError(path, f"this is {_A_MAP}")
    if field == "pattern":
        raise FileError(path, "this is only the pattern of a matrix, without its values")
    check_size(path, 8 * (entries + rows + columns), MAX_ARRAY_BYTES)
    return Labelled(completed(scipy.io.mmread(path, spmatrix=False)))

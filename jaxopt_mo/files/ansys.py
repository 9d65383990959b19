"""The stiffness and the mass in an ANSYS .full file, by ansys-mapdl-reader."""

import warnings
from pathlib import Path

import numpy as np

from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.extras import imported
from jaxopt_mo.files.labelled import Labelled, completed, labels_of

# In words of four bytes. A record is its length, a word of flags, its data, and its length again.
_STATED_LENGTH, _OWN_HEADER = 28, 103


def read_full(path: Path) -> dict[str, Labelled]:
    """K and, if the file has it, M. The rows of constrained degrees of freedom are empty."""
    full = imported("ansys.mapdl.reader.full", "ansys-mapdl-reader", path)
    words = np.fromfile(path, "<i4", 1024)
    if path.stat().st_size < 4 * int(words[_STATED_LENGTH]):  # the library would read past the end
        raise FileError(path, "the file is cut short")
    at = _OWN_HEADER + words[_OWN_HEADER] + 3
    directions = words[at + 2 :][: words[at]]  # in a plane frame, a node's third row is rz
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Missing (mass|stiffness) matrix")
            places, stiffness, mass = full.FullFile(path).load_km(sort=False)
    except NotImplementedError as error:
        raise FileError(path, f"ansys-mapdl-reader says: {error}. Export with HBMAT instead") from error
    labels = labels_of(places[:, 0], directions[places[:, 1]])
    found = {"K": stiffness, "M": mass}
    return {name: Labelled(completed(matrix), labels) for name, matrix in found.items() if matrix is not None}

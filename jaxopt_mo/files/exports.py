"""A finite-element program's stiffness and mass matrices, with their map of degrees of freedom."""

import dataclasses
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from jaxopt_mo.files.dofs import Dofs, dofs_of, read_dofs
from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.labelled import Labelled, aligned
from jaxopt_mo.files.matrices import MatrixFile
from jaxopt_mo.problems.wording import listing

#: A file, or a file and the name of a matrix in it.
Source = PathLike | tuple[PathLike, str | None]


@dataclasses.dataclass(frozen=True, eq=False)
class Export:
    """A model of n degrees of freedom, as `read_export` found it in a finite-element program's files.

    Attributes:
        stiffness: (n, n) the stiffness matrix, with both triangles.
        mass: (n, n) the mass matrix, with both triangles.
        dofs: The node and direction of each row, or None if no file gives them.
    """

    stiffness: csr_array
    mass: csr_array
    dofs: Dofs | None
    _labels: np.ndarray | None = dataclasses.field(default=None, repr=False)

    def read_stiffness(self, source: Source) -> csr_array:
        """Read the stiffness matrix of another export of this model, with its rows put in the same order.

        Args:
            source: A file, or a pair of a file and the matrix's name in it.

        Raises:
            FileError: If that export has other nodes or supports than this one.
        """
        path, name = _parted(source)
        other, own = _chosen(MatrixFile(path), name, "stiffness"), self._labels
        if own is not None and other.labels is not None and not np.array_equal(own, other.labels):
            if len(np.unique(own)) < len(own) or not np.isin(other.labels, own).all():
                raise FileError(path, "this export has other nodes or supports than the baseline")
            return other.on(own)
        if other.matrix.shape != self.stiffness.shape:
            sizes = f"{other.matrix.shape[0]:,} rows, and the baseline has {self.stiffness.shape[0]:,}"
            raise FileError(path, f"this export has {sizes}")
        return other.matrix


def read_export(stiffness: Source, mass: Source | None = None, *, dofs: PathLike | None = None) -> Export:
    """Read the stiffness and mass matrices that Abaqus, ANSYS, CalculiX, Nastran or OpenSees exported.

    The format is told from a file's content, not from its extension. ANSYS's `.full` files need `pip install
    ansys-mapdl-reader`, and Nastran's OUTPUT4 files need `pip install pyyeti`.

    Args:
        stiffness: A file, or a pair of a file and the matrix's name in it. If a file holds several matrices
            and none is named, the one whose name begins with K is taken.
        mass: Likewise, with M. By default the mass matrix is looked for in the stiffness matrix's file.
        dofs: The file that gives each row's node and direction, if the matrices' own files do not. CalculiX's
            `.dof` file is found beside its `.sti` file.

    Raises:
        FileError: If a file cannot be read, or the files do not belong to one model.
    """
    (path, name), (mass_path, mass_name) = _parted(stiffness), _parted(mass or stiffness)
    file = MatrixFile(path)
    if mass is None and len(file.names) < 2:
        raise FileError(path, "this holds one matrix only; give the mass matrix's file too")
    if Path(mass_path) == Path(path) and len(file.names) < 2:
        raise FileError(path, "this holds one matrix only, which cannot be both the stiffness and the mass")
    springs = _chosen(file, name, "stiffness")
    file = file if Path(mass_path) == Path(path) else MatrixFile(mass_path)
    masses = _chosen(file, None if mass is None else mass_name, "mass")
    springs, masses = aligned({"K": springs, "M": masses}).values()
    size, labels = springs.matrix.shape[0], springs.labels
    if masses.matrix.shape[0] != size:
        sizes = f"{masses.matrix.shape[0]:,} rows, and the stiffness matrix has {size:,}"
        raise FileError(mass_path, f"the mass matrix has {sizes}")
    if labels is not None and masses.labels is not None and not np.array_equal(labels, masses.labels):
        raise FileError(mass_path, "the mass matrix has other nodes or supports than the stiffness matrix")
    return Export(springs.matrix, masses.matrix, map_for(labels, dofs, size), labels)


def map_for(labels: np.ndarray | None, path: PathLike | None, size: int) -> Dofs | None:
    """The map that matrices came with, or the one in a file. If there are both, they must agree."""
    own = None if labels is None else dofs_of(labels)
    if path is None:
        return own
    given = read_dofs(path, size)
    if own and not (
        np.array_equal(own.nodes[given.rows], given.nodes)
        and np.array_equal(own.directions[given.rows], given.directions)
    ):
        raise FileError(path, "the matrices name their rows themselves, and differently; leave this map out")
    return own or given


def _parted(source: Source) -> tuple[PathLike, str | None]:
    return source if isinstance(source, tuple) else (source, None)


def _chosen(file: MatrixFile, name: str | None, role: str) -> Labelled:
    initial = "K" if role == "stiffness" else "M"
    likely = file.names if len(file.names) == 1 else [own for own in file.names if own[:1].upper() == initial]
    if name is None and len(likely) != 1:
        raise FileError(file.path, f"name the {role} matrix among {listing(file.names)}")
    return file.matrix(name or likely[0])

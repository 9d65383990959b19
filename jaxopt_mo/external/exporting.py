"""Running a finite-element program for its matrices, and keeping them."""

import hashlib
import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import scipy.sparse as sparse

from jaxopt_mo.external.command import Command
from jaxopt_mo.external.outcome import SolverError
from jaxopt_mo.external.processes import Supervisor
from jaxopt_mo.files.dofs import Dofs
from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.exports import Export, read_export
from jaxopt_mo.files.labelled import completed
from jaxopt_mo.problems.digest import digest
from jaxopt_mo.storage.archive import Arrays, read_archive, write_archive
from jaxopt_mo.storage.errors import StorageError, cannot_write

# Part of every key, so that exports which were read or stored in another way are made again.
_FORMAT = 1
_KIND = "export"
_MAP = ("nodes", "directions", "rows")

#: A file in the run's folder, and the name of a matrix in it.
Output = tuple[str, str | None]


class Exporter:
    """A command that writes matrices, which are kept in the folder `store`, one file for each run.

    A file's name is a hash of the format, the command with its inputs and its program, the parameters'
    values and the outputs' names. So a changed model is run again, and an interrupted series resumes.
    """

    def __init__(
        self,
        command: Command,
        stiffness: Output,
        mass: Output | None,
        dofs: str | None,
        *,
        store: Path,
        timeout: float | None,
    ) -> None:
        self._command, self._store, self._timeout = command, store, timeout
        self._outputs = stiffness, mass, dofs
        self._model = digest([_FORMAT, command, _checksum(command.program), self._outputs])

    @staticmethod
    def size_of(output: Path) -> int:
        """For the command's `read`. Its answers are plain arrays, so the matrices are read afterwards."""
        return output.stat().st_size

    def export(self, values: Mapping[str, float]) -> Export:
        """The matrices for these values of the parameters."""
        path = self._path(values)
        if (arrays := _kept(path)) is None:
            arrays = self._run(values)
            write_archive(path, _KIND, arrays, {"format": _FORMAT, "values": dict(values)})
        return _unpacked(arrays)

    def changed_stiffness(
        self, values: Mapping[str, float], baseline: Export, label: str
    ) -> sparse.csr_array:
        """The stiffness for other values, which must change nothing else of the baseline."""
        other = self.export(values)
        pairs = [(getattr(other.dofs, key, ()), getattr(baseline.dofs, key, ())) for key in _MAP]
        if other.mass.shape != baseline.mass.shape or not all(np.array_equal(*pair) for pair in pairs):
            raise SolverError(f"the export for {label} has other nodes or supports than the baseline")
        if np.any(abs(other.mass.diagonal() - baseline.mass.diagonal()) > 1e-5 * baseline.mass.diagonal()):
            raise SolverError(f"the export for {label} has another mass; only moduli may be parameters")
        return other.stiffness

    def _path(self, values: Mapping[str, float]) -> Path:
        return self._store / f"{digest([self._model, dict(values)])}.npz"

    def _run(self, values: Mapping[str, float]) -> Arrays:
        try:
            self._store.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StorageError(f"{cannot_write(self._store, error)}; name another folder as store") from error
        outcome = self._command.attempt(values, self._store, self._timeout, Supervisor())
        folder, (stiffness, mass, dofs) = Path(str(outcome.folder)), self._outputs
        if (reason := outcome.reason) is None:
            try:
                sources = (folder / stiffness[0], stiffness[1]), mass and (folder / mass[0], mass[1])
                export = read_export(*sources, dofs=folder / dofs if dofs else None)
            except FileError as error:
                reason = str(error)
            else:
                self._command.tidy(outcome)
                return _packed(export)
        raise SolverError(
            "\n".join(filter(None, [reason, outcome.log.strip(), f"Its files are in {folder}"]))
        )


def _checksum(program: str) -> str | None:
    """Another release of the solver may give other matrices."""
    if (found := shutil.which(program)) is None:
        return None
    with Path(found).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _kept(path: Path) -> Arrays | None:
    """None also for a damaged file, which only costs the time to export again."""
    try:
        return read_archive(path, _KIND)[0]
    except (OSError, StorageError):
        return None


def _packed(export: Export) -> Arrays:
    arrays = {key: getattr(export.dofs, key) for key in _MAP} if export.dofs else {}
    for name in ("stiffness", "mass"):
        matrix = getattr(export, name)
        upper = sparse.triu((matrix + matrix.T) / 2, format="csr")
        arrays |= {f"{name}.{key}": getattr(upper, key) for key in ("data", "indices", "indptr")}
    return arrays


def _unpacked(arrays: Arrays) -> Export:
    def matrix(name: str) -> sparse.csr_array:
        data, indices, pointers = (arrays[f"{name}.{key}"] for key in ("data", "indices", "indptr"))
        return completed(sparse.csr_array((data, indices, pointers), (len(pointers) - 1,) * 2))

    dofs = Dofs(*(arrays[key] for key in _MAP)) if _MAP[0] in arrays else None
    return Export(matrix("stiffness"), matrix("mass"), dofs)

"""Data sets of a Universal File, through pyuff."""

import contextlib
import io
import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, checked_file, decode, reading
from jaxopt_mo.problems.wording import listing

UNIVERSAL_SUFFIXES = (".uff", ".unv", ".uff58", ".uff58b", ".ufb")
_UNITS = 164

#: The fields of a data set, as pyuff names them.
DataSet = dict[str, Any]


class UnitSystem(NamedTuple):
    """A file's unit of length in m, and its unit of force in N."""

    length: float
    force: float


def read_data_sets(
    path: PathLike, types: Collection[int], purpose: str
) -> list[tuple[DataSet, UnitSystem | None]]:
    """The data sets of these types, each with the units that the file states for it.

    There must be one; `purpose` says what they hold.
    """
    import pyuff

    content = checked_file(path, MAX_ARRAY_BYTES).read_bytes()
    if not re.search(rb"(?m)^ +58b", content):
        # pyuff expects UTF-8, exponents with E, and delimiters that are not padded, or padded to 80 columns.
        text = re.sub(r"(?m)^ {4}-1 +$", "    -1", decode(content, path))
        content = re.sub(r"(?<=\.\d)(\d*)[Dd](?=[+-]\d\d)", r"\1E", text).encode()
    if not content.rstrip().endswith(b"    -1"):
        raise FileError(path, "this is not a Universal File, or it is cut short: it does not end with -1")
    with reading(path, "a Universal File"), tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder) / "copy.uff").write_bytes(content)
        file = pyuff.UFF(str(copy))
        # pyuff 2.8 renames both methods and 3 drops the old names, but Python 3.11 gets only 2.5.
        renamed = hasattr(file, "read_datasets")
        read = file.read_datasets if renamed else file.read_sets
        present = [int(kind) for kind in (file.get_dataset_types() if renamed else file.get_set_types())]
        with contextlib.redirect_stdout(io.StringIO()):  # pyuff prints what it skips
            sets = {i: read(i) for i, kind in enumerate(present) if kind in types}
            systems = {i: _unit_system(path, read(i)) for i, kind in enumerate(present) if kind == _UNITS}
    if not sets:
        wanted, found = " or ".join(map(str, types)), listing(sorted(set(present)))
        raise FileError(path, f"there are no {purpose} (data set {wanted}); its data sets are {found}")
    # Units hold until the next are stated. The first also hold for what comes before them.
    first = min(systems, default=-1)
    return [
        (data, systems.get(max((j for j in systems if j < i), default=first))) for i, data in sets.items()
    ]


def _unit_system(path: PathLike, data: DataSet) -> UnitSystem:
    if not (data["length"] > 0 and data["force"] > 0):
        raise FileError(path, "the factors for length and force in data set 164 must be positive")
    return UnitSystem(1 / data["length"], 1 / data["force"])

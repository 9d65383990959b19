"""Data sets of a Universal File, through pyuff."""

import contextlib
import io
import re
import tempfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, checked_file, decode, reading

UNIVERSAL_SUFFIXES = (".uff", ".unv", ".uff58", ".uff58b", ".ufb")


def read_data_sets(path: PathLike, types: Collection[int], purpose: str) -> list[dict[str, Any]]:
    """The data sets of these types, of which there must be one. `purpose` says what they hold."""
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
        present = [int(kind) for kind in file.get_set_types()]
        with contextlib.redirect_stdout(io.StringIO()):  # pyuff prints what it skips
            sets = [file.read_sets(i) for i, kind in enumerate(present) if kind in types]
    if not sets:
        wanted, found = " or ".join(map(str, types)), ", ".join(map(str, sorted(set(present)))) or "none"
        raise FileError(path, f"there are no {purpose} (data set {wanted}); its data sets are {found}")
    return sets

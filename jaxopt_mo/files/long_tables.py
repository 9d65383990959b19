"""Long tables of plain numbers: the table reader takes the top, and NumPy the rest."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike
from jaxopt_mo.files.headings import key, split_heading
from jaxopt_mo.files.layout import Layout
from jaxopt_mo.files.table import TableOptions, TrackedTable, open_table
from jaxopt_mo.files.table_source import load_layout
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, checked_file

_TOP_BYTES = 2**17


def open_long_table(path: PathLike, expect: Sequence[str], **options: Unpack[TableOptions]) -> TrackedTable:
    """`open_table`, but far quicker and without its limit on size if the body holds only numbers."""
    path = checked_file(path, MAX_ARRAY_BYTES)
    with path.open("rb") as file:
        top = file.read(_TOP_BYTES)
    if len(top) == _TOP_BYTES and b"\0" not in top and options.get("sheet") is None:
        try:
            expected, top = {key(split_heading(name)[0]) for name in expect}, top[: top.rfind(b"\n")]
            layout, separator = load_layout(path, expected, (), None, options.get("encoding"), top)
            if layout.body:
                return _PlainTable(path, layout, separator, options.get("decimal") or layout.decimal)
        except (FileError, ValueError):
            pass  # the whole table is read below, which names the place of any fault
    return open_table(path, expect, **options)


class _PlainTable(TrackedTable):
    """A table that knows the cells of its top, and the numbers of all rows."""

    def __init__(self, path: Path, layout: Layout, separator: str, decimal: str | None) -> None:
        super().__init__(path, layout, separator, decimal, set())
        self._values: np.ndarray | None = None
        top = [self._plain_numbers(j) for j in range(layout.width)]
        if any(column is None for column in top):
            raise ValueError("a cell is no plain number")
        lines = _lines(path, layout.body[0].number - 1, separator)
        delimiter = separator if separator.strip(" ") else None
        values = np.loadtxt(lines, delimiter=delimiter, ndmin=2)
        if not np.array_equal(values[: len(self)].T, np.array(top), equal_nan=True):
            raise ValueError("NumPy reads the top differently")
        self._values = values

    def _plain_numbers(self, j: int) -> np.ndarray | None:
        return super()._plain_numbers(j) if self._values is None else self._values[:, j]


def _lines(path: Path, skipped: int, separator: str) -> Iterator[str]:
    """The body's lines, with decimal points, and with NaN in empty cells."""
    mark = re.escape(separator)
    empty = re.compile(rf"(?:^|(?<={mark}))(?={mark}|$)")
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for text in itertools.islice(file, skipped, None):
            line = text.rstrip("\n") if separator == "," else text.rstrip("\n").replace(",", ".")
            has_gap = separator * 2 in f"{separator}{line}{separator}" and separator.strip(" ")
            yield empty.sub("nan", line) if line and has_gap else line

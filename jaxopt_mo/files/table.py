"""The one table reader."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np

from jaxopt_mo.files import cells as parse
from jaxopt_mo.files.errors import FileError, PathLike, warn, warn_of_assumed_unit
from jaxopt_mo.files.headings import bare_unit, fold, key, readings, split_heading
from jaxopt_mo.files.layout import Layout
from jaxopt_mo.files.table_source import load_layout
from jaxopt_mo.files.text import MAX_TABLE_BYTES, checked_file
from jaxopt_mo.files.units import factor, parse_unit, to_si
from jaxopt_mo.problems.wording import listing, suggestion

Name = str | int
_ESCAPED_FORMULA = re.compile(r"(^|[;\t\n])'(?=[\s\"]*[=+\-@])")
_TITLE_UNIT = re.compile(r"(?:\b[Uu]nits?\W+|\bin )([\w/]{2,})|[\[(]([\w/]+)[\])]")
_DOUBTFUL = re.compile(r"(?:^|\n)[+-]?[1-9]\d{0,2}\.\d{3}(?:\n|$)")


class TableOptions(TypedDict, total=False):
    """The keywords of `read_table` that every reader of tables passes on."""

    sheet: str | int | None
    encoding: str | None
    decimal: str | None


def read_table(
    path: PathLike,
    expect: Iterable[str] = (),
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> "Table":
    """Read a table from a text file or an `.xlsx` workbook, as people save it.

    The encoding, the separator and the decimal mark are detected, and titles, comments and notes around the
    table are skipped. The time is proportional to the file's size, which may be up to 128 MiB.

    Args:
        path: The file.
        expect: The names of some columns, which help to find the heading below a title.
        sheet: A workbook's sheet, by name or by number from 1. It is needed if several sheets could hold the
            table.
        encoding: The encoding of a text file, if it is not detected correctly.
        decimal: The decimal mark, "." or ",". It is needed only if nothing in the table shows whether "1,234"
            is a fraction or over a thousand.

    Raises:
        FileError: If the file holds no table, or its rows do not fit its heading.
    """
    return Table(*_load(path, expect, (), sheet, encoding, decimal))


def open_table(
    path: PathLike, expect: Iterable[str], across: Iterable[str] = (), **options: Unpack[TableOptions]
) -> "TrackedTable":
    """`read_table` for the readers. It also turns a table round if one of the names `across` heads a row."""
    return TrackedTable(*_load(path, expect, across, **options))


def _load(
    path: PathLike,
    expect: Iterable[str],
    across: Iterable[str],
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Path, Layout, str, str | None, set[str]]:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    path = checked_file(path, MAX_TABLE_BYTES)
    expect = [expect] if isinstance(expect, str) else expect
    expected, turning = ({key(split_heading(name)[0]) for name in names} for names in (expect, across))
    layout, separator = load_layout(path, expected, turning, sheet, encoding)
    if not layout.body and not layout.transposed:
        raise FileError(path, "there are no rows of data (lines that begin with # or % are comments)")
    return path, layout, separator, decimal or layout.decimal, turning


class Table:
    """The columns of a file, as `read_table` returns them.

    The methods take a column by its number from 1, or by one or more possible names, of which the first that
    the table has is used. Letter case, punctuation and units do not count, so "frequency" finds "Frequency
    [Hz]".

    Attributes:
        path: The file.
        headings: The heading of each column, or "" where the file has none.
    """

    def __init__(
        self, path: Path, layout: Layout, separator: str, decimal: str | None, across: set[str]
    ) -> None:
        self.path, self._separator, self._decimal, self._used = path, separator, decimal, set[int]()
        self._title = layout.title
        self._transposed, heading, rows = layout.transposed, layout.heading, layout.body
        headings = heading.cells if heading else [""] * layout.width
        if heading and layout.transposed:
            rows = sorted([*rows, heading])
            label = next(j for j, cell in enumerate(headings) if across & readings(cell).keys())
            # Beside the names there may be columns that describe the sensors, and so have no number on top.
            kept = [j for j in range(layout.width) if j != label and _is_entry(headings[j], rows[0].cells[j])]
            headings, self._places = [row.cells[label] for row in rows], [j + 1 for j in kept]
            self._columns = [[row.cells[j] for j in kept] for row in rows]
        else:
            self._places = [row.number for row in rows]
            self._columns = [[row.cells[j] for row in rows] for j in range(layout.width)]
        self._lines = [row.number for row in rows] if layout.transposed else [heading and heading.number]
        units = map(bare_unit, layout.units.cells if layout.units else [""] * len(headings))
        self.headings = tuple(
            _unescaped(" ".join(name.split())) + (f" [{unit}]" if unit and name else "")
            for name, unit in zip(headings, units, strict=True)
        )
        self._readings = [readings(name) if name else {} for name in self.headings]

    def __len__(self) -> int:
        return len(self._places)

    def __repr__(self) -> str:
        return f"Table({str(self.path)!r}, rows={len(self)}, headings={self.headings})"

    def error(self, cause: str, row: int | None = None, column: Name | None = None) -> FileError:
        """Make a `FileError` that points to a place in the file.

        Args:
            cause: What is wrong.
            row: The row of data at fault, counted from 0. The error gives its line in the file.
            column: The column at fault.
        """
        j = None if column is None else self._locate([column])[0]
        place = None if row is None else self._places[row]
        if self._transposed:
            return FileError(self.path, cause, None if j is None else self._lines[j], place)
        return FileError(self.path, cause, place, None if j is None else self.headings[j] or j + 1)

    def find(self, *names: Name) -> str | int | None:
        """Return the first of the names that the table has a column for, or None.

        Args:
            *names: Possible names or numbers of the column.
        """
        return next((name for name in names if self._matches(name)), None)

    def unit(self, *names: Name) -> str:
        """Return the unit that a column's heading states, or "" if it states none.

        Args:
            *names: Possible names or numbers of the column.
        """
        return self._locate(names)[1]

    def texts(self, *names: Name, empty: str | None = None) -> list[str]:
        """Return a column's cells as text.

        Args:
            *names: Possible names or numbers of the column.
            empty: What stands in for an empty cell. By default an empty cell is an error.
        """
        j = self._locate(names)[0]
        cells = [_unescaped(unicodedata.normalize("NFC", cell)) for cell in self._columns[j]]
        if empty is None and "" in cells:
            raise self.error("the cell is empty", cells.index(""), j + 1)
        return [cell or empty or "" for cell in cells]

    def numbers(self, *names: Name, unit: str | None = None, empty: float | None = None) -> np.ndarray:
        """Return a column as an array (rows,) of numbers. It is complex only if a cell is and no unit is
        asked for.

        Args:
            *names: Possible names or numbers of the column.
            unit: The unit wanted. By default a stated unit is converted to SI. If the file states none, the
                numbers are taken to be in this unit, with a `FileWarning`.
            empty: What stands in for an empty cell, "NaN" or "n/a". By default these are errors.
        """
        j, stated = self._locate(names, unit)
        wanted = to_si(stated) if unit is None else unit
        scale = factor(stated, wanted) if stated else 1.0
        if scale is None:
            raise self.error(
                f"the unit {stated!r} is unknown or cannot be converted to {wanted!r}", None, j + 1
            )
        if unit and self._is_bare(j, stated):
            self._assume(j, unit)
        values = self._plain_numbers(j)
        if values is None:
            values = np.array([self._number(i, j, stated, wanted) for i in range(len(self))])
        if unit is not None and np.iscomplexobj(values):
            raise self.error("a real number is needed", int(np.iscomplex(values).argmax()), j + 1)
        missing = np.isnan(values)
        if empty is None and missing.any():
            raise self.error("a number is needed, but the cell has none", int(missing.argmax()), j + 1)
        return np.where(missing, empty or 0.0, values * scale)

    def integers(self, *names: Name) -> np.ndarray:
        """Return a column as an array (rows,) of whole numbers.

        Args:
            *names: Possible names or numbers of the column.
        """
        j = self._locate(names)[0]
        values = np.array([self._number(i, j, "", "") for i in range(len(self))])
        wrong = ~(np.abs(values) < 2**53) | (values != np.round(values.real))
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(f"a whole number is needed, not {self._columns[j][row]!r}", row, j + 1)
        return values.real.astype(int)

    def _matches(self, name: Name) -> list[tuple[int, str]]:
        """The columns that a name fits, each with the unit that its heading then states."""
        if not isinstance(name, str):
            return (
                [(name - 1, split_heading(self.headings[name - 1])[1])]
                if 0 < name <= len(self.headings)
                else []
            )
        wanted = key(name)
        found = [(j, names[wanted]) for j, names in enumerate(self._readings) if wanted in names]
        if not found and (unit := split_heading(name)[1]):
            # A heading that is asked for in full may have something other than a unit in its brackets.
            whole = [j for j, own in enumerate(self.headings) if fold(own) == fold(name)]
            found = [(j, split_heading(self.headings[j])[1] if parse_unit(unit) else "") for j in whole]
        # A remark may stand between the name and the unit, as in "Force (trigger) [N]".
        parts = enumerate(map(split_heading, self.headings))
        return found or [
            (j, unit) for j, (own, unit) in parts if unit and key(split_heading(own)[0]) == wanted
        ]

    def _locate(self, names: Sequence[Name], unit: str | None = None) -> tuple[int, str]:
        name = self.find(*names)
        if name is None:
            raise self._missing(names[0])
        found = self._matches(name)
        self._used.update(j for j, _ in found)
        # Programs often list one quantity in several units.
        if len({stated for _, stated in found}) == len(found) and all(stated for _, stated in found):
            found = [(j, stated) for j, stated in found if unit and factor(stated, unit) == 1] or found
        if len(found) > 1:
            alike = listing(self.headings[j] for j, _ in found)
            raise self.error(f"the columns {alike} could each be {name!r}; keep one", None, found[1][0] + 1)
        j, stated = found[0]
        # The end of "accel_g" is a unit if it is one of the quantity that is asked for.
        endings = (own for own in self._readings[j].values() if own and unit and factor(own, unit))
        return j, stated or next(endings, "")

    def _missing(self, name: Name) -> FileError:
        known = [heading for heading in self.headings if heading]
        has = (
            f"the headings are {listing(known)}"
            if known
            else f"its {len(self.headings)} columns have no headings"
        )
        cause = f"the table has no column {name!r}{suggestion(str(name), known)}; {has}"
        return FileError(self.path, cause, self._lines[0])

    def _is_bare(self, j: int, stated: str) -> bool:
        cells = (cell for cell in self._columns[j] if not parse.is_missing(cell))
        return not stated and any(not parse.split_unit(parse.plain(cell))[1] for cell in cells)

    def _assume(self, j: int, unit: str) -> None:
        warn_of_assumed_unit(self.path, self.headings[j] or f"column {j + 1}", unit)

    def _plain_numbers(self, j: int) -> np.ndarray | None:
        """The column at NumPy's speed, if every cell means what Python takes it for."""
        text = "\n".join(self._columns[j])
        mark = "," if "," in text and "." not in text else "."
        text = text.replace(mark, ".")
        if "_" in text or (_DOUBTFUL.search(text) and self._mark not in (mark, "both")):
            return None
        try:
            values = np.array([cell or "nan" for cell in text.split("\n")], float)
        except ValueError:
            return None
        return None if np.isinf(values).any() or len(values) != len(self) else values

    @functools.cached_property
    def _mark(self) -> str | None:
        cells = itertools.chain.from_iterable(self._columns)
        if self._decimal or not any("," in "".join(column) for column in self._columns):
            return self._decimal or "."
        return parse.decimal_mark(cells, self._separator)

    def _number(self, i: int, j: int, stated: str, wanted: str) -> float | complex:
        """One cell in the unit that its heading states."""
        cell = parse.plain(self._columns[j][i])
        if parse.is_missing(cell):
            return np.nan
        try:
            if parse.is_number(cell) and (parts := parse.complex_parts(cell)):
                return complex(*(parse.to_float(part, self._mark) for part in parts))
            number, own = parse.split_unit(cell)
            scale = factor(own, stated or wanted or "1") if own else 1.0
            return parse.to_float(cell if scale is None else number, self._mark) * (scale or 1.0)
        except ValueError as error:
            again = "; a file holds one table" if fold(cell) == fold(self.headings[j]) else ""
            raise self.error(f"{error}{again}", i, j + 1) from None


class TrackedTable(Table):
    """A table as the readers use it: it knows which columns are left, and expects bare numbers."""

    @property
    def transposed(self) -> bool:
        """Whether the file's rows are this table's columns."""
        return self._transposed

    def columns(self, name: Name) -> list[int]:
        """The numbers, from 1, of all columns that a name fits."""
        return [j + 1 for j, _ in self._matches(name)]

    def take(self, name: Name, unit: str | None = None) -> tuple[int, str]:
        """The number of the one column that a name fits, and its unit. It counts as used from now on."""
        j, stated = self._locate([name], unit)
        return j + 1, stated

    def peek(self, column: int) -> list[str]:
        """A column's cells, without counting it as used."""
        return self._columns[column - 1]

    def pass_over(self, name: Name) -> None:
        """Count any columns of this name as used."""
        self._used.update(j for j, _ in self._matches(name))

    def is_bare(self, name: Name, unit: str) -> bool:
        """Whether a column that is wanted in `unit` has numbers whose own unit is not stated."""
        return self._is_bare(*self._locate([name], unit))

    def unused_headings(self) -> list[str]:
        """The headings, with "" for each column that has been used."""
        return ["" if j in self._used else heading for j, heading in enumerate(self.headings)]

    def unused_numbers(self) -> list[int]:
        """The numbers of the named columns that mostly hold numbers and have not been asked for."""

        def numeric(cells: list[str]) -> bool:
            filled = [cell for cell in cells[:100] if not parse.is_missing(cell)]
            return 2 * sum(map(parse.is_number, filled)) >= len(filled) > 0

        named = (j for j, heading in enumerate(self.unused_headings()) if heading)
        return [j + 1 for j in named if numeric(self._columns[j])]

    def warn_of_unused(self) -> None:
        """Point out columns of numbers that nothing has read, whose headings may be misspelt."""
        if unused := self.unused_numbers():
            warn(self.path, f"these columns are not used: {listing(self.headings[j - 1] for j in unused)}")

    def _assume(self, j: int, unit: str) -> None:
        for found in _TITLE_UNIT.finditer(self._title):
            if factor(other := found[1] or found[2], unit) not in (None, 1):
                cause = (
                    f"the text above the table mentions {other}, but {self.headings[j]!r} is read in {unit}"
                )
                return warn(self.path, f"{cause}; put the unit in the heading")


def _is_entry(value: str, top: str) -> bool:
    return bool(re.search(r"\d", value) or re.fullmatch(r"(mode[\W_]*)?\d+", top, re.IGNORECASE))


def _unescaped(text: str) -> str:
    return _ESCAPED_FORMULA.sub(r"\1", text)

"""From a text file or a workbook to the layout of its table, with rows of one width."""

import csv
from collections.abc import Collection
from pathlib import Path

from jaxopt_mo.files import grid
from jaxopt_mo.files.cells import is_number
from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.grid import Row
from jaxopt_mo.files.labview import labview_layout
from jaxopt_mo.files.layout import SEARCHED_ROWS, Layout, count_numbers, find_layout
from jaxopt_mo.files.text import decode
from jaxopt_mo.files.workbook import read_sheets
from jaxopt_mo.problems.wording import listing

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def load_layout(
    path: Path,
    expected: Collection[str],
    across: Collection[str],
    sheet: str | int | None,
    encoding: str | None,
    top: bytes | None = None,
) -> tuple[Layout, str]:
    """The table in a file, and its separator ("" for a workbook). The content decides, not the extension.

    With `top`, only those first lines of the file are read.
    """
    content = path.read_bytes() if top is None else top
    if content.startswith(_OLD_EXCEL) or path.suffix.lower() in (".ods", ".xlsb", ".numbers"):
        raise FileError(
            path, "this kind of workbook cannot be read; save it as .xlsx, without a password, or as CSV"
        )
    if content.startswith(_ZIP):
        return _from_workbook(path, expected, across, sheet), ""
    if sheet is not None:
        raise FileError(path, f"sheet={sheet!r} was given, but this is not a workbook")
    lines = decode(content, path, encoding).split("\n")
    if labview := labview_layout(path, lines):
        return labview
    scores = {}
    for separator in grid.declared_separator(lines) or grid.SEPARATORS:
        try:
            rows = grid.split_rows(lines[:SEARCHED_ROWS], separator)
        except csv.Error:
            continue
        scores[separator] = find_layout(rows, expected, across).score()
    separator = max(scores, key=scores.__getitem__, default=",")
    try:
        layout = find_layout(grid.split_rows(lines, separator), expected, across)
    except csv.Error as error:
        raise FileError(path, f"a quotation mark is not closed, or a cell is too long ({error})") from error
    if layout.heading and separator in (grid.SPACE, grid.WIDE_SPACE):
        layout.body = grid.fill_gaps(lines, layout.heading, layout.body)
        layout.units = layout.units and grid.fill_gaps(lines, layout.heading, [layout.units])[0]
    _check_quotes(path, layout, separator)
    _even_out(path, layout, separator)
    return layout, separator


def _from_workbook(
    path: Path, expected: Collection[str], across: Collection[str], sheet: str | int | None
) -> Layout:
    layouts = {name: find_layout(rows, expected, across) for name, rows in read_sheets(path, sheet).items()}
    scores = {name: layout.score()[:2] for name, layout in layouts.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) != 1:
        raise FileError(
            path, f"the table could be on any of the sheets {listing(best)}; name one with sheet="
        )
    return layouts[best[0]]


def _check_quotes(path: Path, layout: Layout, separator: str) -> None:
    """A stray quotation mark turns the rows after it into the text of one cell."""
    for row in layout.body:
        for j, cell in enumerate(row.cells):
            if "\n" in cell:
                later = [line.split(separator) for line in cell.split("\n")[1:]]
                if any(len(cells) > max(j, 1) and any(map(is_number, cells)) for cells in later):
                    raise FileError(path, "a quotation mark is not closed in this row", row.number, j + 1)


def _even_out(path: Path, layout: Layout, separator: str) -> None:
    """Give every row the table's width, or refuse one whose cells may have slipped into other columns."""
    width, heading = layout.width, layout.heading
    named = (
        max(j for j, cell in enumerate(heading.cells, 1) if cell)
        if heading and not layout.transposed
        else width
    )
    numeric = [
        j for row in layout.body[:SEARCHED_ROWS] for j, cell in enumerate(row.cells, 1) if is_number(cell)
    ]
    needed = min(max(numeric, default=0), width)

    def evened(row: Row, is_data: bool = True) -> Row:
        cells = row.cells
        if len(cells) == named == width:
            return row
        if cells[width:] and cells[width].startswith(("#", "%", "!", "//")):
            cells = cells[:width]
        long = any(cells[width:]) or (separator == "," and any(map(is_number, cells[named:])))
        # Editors trim the tabs at the end of a line, and people leave out a last column of notes.
        short = len(cells) < (needed if is_data else named) and separator != "\t"
        if long or short:
            raise FileError(path, _width_cause(len(cells), width, separator), row.number)
        return row._replace(cells=(cells + [""] * width)[:width])

    if (
        layout.transposed
        and layout.body
        and not count_numbers(top := layout.body[0])
        and len(top.cells) < width
    ):
        layout.body[0] = top._replace(cells=["", *top.cells])  # nothing stands above the names
    layout.body = list(map(evened, layout.body))
    layout.units = layout.units and evened(layout.units, is_data=False)


def _width_cause(cells: int, width: int, separator: str) -> str:
    if cells >= width:
        advice = "; with decimal commas, separate the cells by semicolons" if separator == "," else ""
        return f"the row has more cells than the table has columns{advice}"
    advice = "align the columns or write NaN" if separator.isspace() else "keep the separator"
    return f"the row has only {cells} of {width} cells, and may have slipped; {advice} for an empty cell"

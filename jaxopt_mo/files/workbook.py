"""The sheets of an .xlsx workbook as rows of cells."""

import re
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.grid import Row, trim
from jaxopt_mo.files.headings import fold
from jaxopt_mo.files.text import MAX_TABLE_BYTES, check_size, reading
from jaxopt_mo.problems.wording import listing

if TYPE_CHECKING:
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet


def read_sheets(path: Path, sheet: str | int | None) -> dict[str, list[Row]]:
    """The rows of the chosen sheet (a name, or a number from 1), or of every visible sheet."""
    import openpyxl

    with reading(path, "an .xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", module="openpyxl"
        )  # about styles and extensions, which are not used
        with zipfile.ZipFile(file) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()), MAX_TABLE_BYTES)
        values, formulas = (
            openpyxl.load_workbook(file, read_only=True, data_only=only) for only in (True, False)
        )
        names = [page.title for page in values.worksheets if page.sheet_state == "visible"]
        if sheet is not None:
            every = [page.title for page in values.worksheets]
            names = [name for i, name in enumerate(every, 1) if sheet == i or fold(str(sheet)) == fold(name)][
                :1
            ]
            if not names:
                raise FileError(path, f"there is no sheet {sheet!r}; the sheets are {listing(every)}")
        return {name: _rows(values[name], formulas[name]) for name in names}


def _rows(values: "Worksheet", formulas: "Worksheet") -> list[Row]:
    values.reset_dimensions()  # some programs state a wrong size
    formulas.reset_dimensions()
    rows = []
    for number, pair in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        cells = list(map(_text, *pair))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    width = max((len(row.cells) for row in rows), default=0)
    return [row._replace(cells=row.cells + [""] * (width - len(row.cells))) for row in rows]


def _text(cell: "Cell", source: "Cell") -> str:
    if cell.value is None:
        # A formula that no spreadsheet has calculated yet must not pass for an empty cell.
        return str(source.value) if source.data_type == "f" and cell.data_type != "str" else ""
    # A cell that shows 0.2% holds 0.002, which under a heading in % would be read 100 times too small.
    if type(cell.value) in (int, float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format or ""):
        return _number(float(f"{100 * cell.value:.15g}")) + "%"
    return _number(cell.value) if isinstance(cell.value, float) else trim(str(cell.value).strip())


def _number(value: float) -> str:
    text = repr(value).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text  # "1.2340" cannot be taken for thousands

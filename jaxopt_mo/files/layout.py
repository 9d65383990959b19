"""Finding a table among the rows of a file: its heading, its units and where its data begins and ends."""

import collections
import dataclasses
import math
import re
from collections.abc import Collection

from jaxopt_mo.files.cells import is_missing, is_number, plain, split_unit
from jaxopt_mo.files.grid import Row
from jaxopt_mo.files.headings import bare_unit, is_units_row, key, readings

SEARCHED_ROWS = 1000  # a heading lies within this many rows of the top
_SAMPLE = 40
_GARBLED = re.compile(r"[+-]?[\d.][-+\d.,;\seEdD]*")
_MODE_LABEL = re.compile(r"mode[\W_]*\d+", re.IGNORECASE)
_SUMMARIES = ("total", "sum", "mean", "average")


@dataclasses.dataclass
class Layout:
    """A table's rows. If it is `transposed`, `heading` is the row that showed this, and is data too."""

    heading: Row | None
    units: Row | None
    body: list[Row]
    width: int
    matches: int = 0
    transposed: bool = False
    title: str = ""
    decimal: str | None = None

    def score(self) -> tuple[bool, int, float, bool, int]:
        """How much this looks like a table, to choose among separators and sheets."""
        rows = self.body[:_SAMPLE] + ([self.heading] if self.heading and self.transposed else [])
        counts = [count_numbers(row) for row in rows]
        fitting = [
            row
            for row, count in zip(rows, counts, strict=True)
            if count and len(row.cells) >= self.width and not any(row.cells[self.width :])
        ]
        cells = [cell for row in fitting for cell in row.cells[:_SAMPLE] if cell]
        broken = sum(
            cell[0] in "+-.0123456789" and not (_holds_number(cell) or is_missing(cell)) for cell in cells
        )
        long = sum(any(row.cells[self.width :]) for row in rows)
        quality = (len(fitting) - long / 2) / max(len(rows), 1) * (1 - broken / max(len(cells), 1))
        return bool(fitting), self.matches, quality, self.heading is not None, sum(counts)


def count_numbers(row: Row) -> int:
    """How many of the row's first cells hold a number."""
    return sum(map(_holds_number, row.cells[:_SAMPLE]))


def _holds_number(cell: str) -> bool:
    number, unit = split_unit(plain(cell))
    return is_number(cell) or (bool(unit) and is_number(number) and is_units_row([unit]))


def find_layout(rows: list[Row], expected: Collection[str], across: Collection[str]) -> Layout:
    """The table whose heading has most of the `expected` keys or, failing that, the block of numbers.

    It is transposed if a cell with one of the keys `across` has its numbers beside it and not below.
    """
    top = rows[:SEARCHED_ROWS]
    matches = [len(_named(row, expected)) for row in top] if expected else []
    if not any(matches):
        return _around_numbers(rows)

    def merit(i: int) -> tuple[bool, int, bool, float]:
        below = [row for row in rows[i + 1 : i + _SAMPLE] if not row.comment][:2]
        beside = not top[i].comment and _label_column(rows, i, expected, across) is not None
        filled = sum(map(bool, top[i].cells))
        data = any(map(count_numbers, below)) or bool(below and not count_numbers(top[i]))
        # Of two tables the first is taken, so that the second is reported and not passed over.
        heads_numbers = not count_numbers(top[i]) and any(count_numbers(row) == filled for row in below[:1])
        return (
            data or beside,
            matches[i] + (beside and filled > 2),
            beside,
            math.inf if heads_numbers else filled,
        )

    best = max((i for i, count in enumerate(matches) if count), key=merit)
    column = None if top[best].comment else _label_column(rows, best, expected, across)
    layout = _below(rows, best) if column is None else _beside(rows, best)
    layout.matches = matches[best]
    layout.title = "\n".join(" ".join(row.cells) for row in rows[:best] if not count_numbers(row))
    return layout


def _named(row: Row, keys: Collection[str]) -> list[int]:
    """The columns whose cell is one of the names."""
    texts = ((j, cell) for j, cell in enumerate(row.cells) if cell and cell[0] not in "+-.0123456789")
    return [j for j, cell in texts if len(cell) < 99 and any(name in keys for name in readings(cell))]


def _below(rows: list[Row], i: int) -> Layout:
    heading, body = rows[i], rows[i + 1 :]
    units = None
    if len(body) > 1 and _holds_units(body[0], body[1]):
        units, body = body[0], body[1:]
    body = _without_footer([row for row in body if not row.comment])
    if heading.comment and body and all(len(row.cells) == len(heading.cells) + 1 for row in body[:_SAMPLE]):
        heading = heading._replace(cells=["#", *heading.cells])  # the mark was the heading of a count
    return Layout(heading, units, body, len(heading.cells))


def _holds_units(row: Row, below: Row) -> bool:
    """Whether a row under the heading gives units, and is not a row of data that has lost its number."""
    names = [
        bare_unit(cell)
        for cell, value in zip(row.cells, below.cells, strict=False)
        if not (_holds_number(value) or is_missing(value)) and len(row.cells) == len(below.cells)
    ]
    return not count_numbers(row) and is_units_row(row.cells) and not any(names)


def _without_footer(body: list[Row]) -> list[Row]:
    """The rows without the totals and notes below them."""
    while len(body) > 1 and key(_first_cell(body[-1])) in _SUMMARIES:
        body = body[:-1]
    end = len(body)
    while end and not _is_entry(body[end - 1], body[0]):
        end -= 1
    for start in range(max(end, 1), len(body)):
        last, note = body[start - 1], body[start]
        lone = sum(map(bool, note.cells)) == 1 < sum(map(bool, last.cells))
        apart, numbered = note.number > last.number + 1, _holds_number(_first_cell(last))
        if (lone and (numbered or _first_cell(note).count(" ") > 1)) or (
            apart and (numbered or len(note.cells) != len(last.cells))
        ):
            return body[:start]
    return body


def _first_cell(row: Row) -> str:
    return next(filter(None, row.cells))


def _is_entry(row: Row, first: Row) -> bool:
    """Whether a row may be data, to judge by the table's first row."""
    if re.match(r"[+-]?\.?\d", plain(_first_cell(row))):
        return True
    numbered = _holds_number(_first_cell(first))
    if len(row.cells) != len(first.cells):
        return bool(count_numbers(row)) and not numbered
    words = sum(cell.isalpha() and not is_missing(cell) for cell in row.cells)
    is_phrase = re.fullmatch(r"\D+[ :]\D*", _first_cell(row)) or 2 * words > len(row.cells) > 2
    return sum(map(bool, row.cells)) > 1 and not (is_phrase and numbered)


def _around_numbers(rows: list[Row]) -> Layout:
    late = [row for row in rows[:SEARCHED_ROWS] if not row.comment][-5 * _SAMPLE :]
    sample = [(row, count) for row in late if (count := count_numbers(row))]
    if not sample:
        return _below(rows, 0) if rows else Layout(None, None, [], 0)
    shapes = collections.Counter[tuple[int, ...]]()
    for row, count in sample:
        numeric = tuple(j for j, cell in enumerate(row.cells[:_SAMPLE]) if _holds_number(cell))
        shapes[len(row.cells), *numeric] += count**2
    width, *columns = shapes.most_common(1)[0][0]

    def is_data(row: Row) -> bool:
        cells = [row.cells[j] for j in columns if j < len(row.cells) and not is_missing(row.cells[j])]
        return (
            not row.comment
            and len(row.cells) > columns[-1]
            and bool(cells)
            and all(map(_holds_number, cells))
        )

    def can_head(row: Row) -> bool:
        named = sum(bool(row.cells[j]) for j in columns if j < len(row.cells))
        return named >= max(len(columns) - 1, min(len(columns), 2)) and not any(row.cells[width + 1 :])

    first = next(i for i, row in enumerate(rows) if is_data(row))
    while first and not rows[first - 1].comment and _GARBLED.fullmatch("".join(rows[first - 1].cells)):
        first -= 1  # to be reported, not passed over
    above = [i for i in range(first - 1, max(first - 4, -1), -1) if can_head(rows[i])]
    worded = [i for i in above if not count_numbers(rows[i]) and not all(map(is_missing, rows[i].cells))]
    if worded[:2] == [first - 1, first - 2] and is_units_row(rows[first - 1].cells):
        return _below(rows, first - 2)
    if worded or above[:1] == [first - 1]:
        heading = rows[(worded or above)[0]]
        if not heading.comment or len(heading.cells) == width:
            return _below(rows, (worded or above)[0])
    return Layout(None, None, _without_footer([row for row in rows[first:] if not row.comment]), width)


def _label_column(rows: list[Row], i: int, expected: Collection[str], across: Collection[str]) -> int | None:
    """The column of names, if row `i` shows that the table is transposed."""
    row, named = rows[i], _named(rows[i], across)
    numbers = [cell for cell in row.cells if _holds_number(cell)] if len(named) == 1 else []
    if not numbers or 2 * len(numbers) < sum(map(bool, row.cells)) - 1 or len(_named(row, expected)) > 1:
        return None
    column = named[0]
    # Sensors may be numbered, so whole numbers beside the name and numbers below it are an ordinary heading.
    below = [other.cells[column] for other in rows[i + 1 : i + 3] if column < len(other.cells)]
    named_above = any(column in _named(other, expected) for other in rows[max(i - 2, 0) : i])
    ordinary = any(map(_holds_number, below)) and all(map(str.isdigit, numbers)) and not named_above
    return None if ordinary else column


def _beside(rows: list[Row], i: int) -> Layout:
    """The transposed table around row `i`. Its top is a row of numbers, or one such as "Mode 1, Mode 2"."""
    anchor, entries = rows[i], count_numbers(rows[i])
    above = [row for row in rows[:i] if not row.comment]
    start = len(above)
    for j, row in reversed(list(enumerate(above))):
        counted = sum(bool(re.search(r"\d", cell)) for cell in row.cells)
        if count_numbers(row) >= min(entries, 2):
            start = j
        elif counted >= entries > 1 > count_numbers(row) or any(map(_MODE_LABEL.fullmatch, row.cells)):
            start = j
            break
        elif [*above, anchor][j + 1].number > row.number + 1:
            break  # with no empty row below it, it may be a sensor that missed most modes
    body = above[start:] + _without_footer([anchor] + [row for row in rows[i + 1 :] if not row.comment])[1:]
    return Layout(anchor, None, body, len(anchor.cells), transposed=True)

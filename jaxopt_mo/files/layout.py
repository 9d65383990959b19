"""Finding a table among the rows of a file: its heading, its units and where its data begins and ends."""

import collections
import dataclasses
import re
from collections.abc import Collection

from jaxopt_mo.files.cells import is_missing, is_number, plain, split_unit
from jaxopt_mo.files.grid import Row
from jaxopt_mo.files.headings import is_units_row, readings

SEARCHED_ROWS = 1000  # a heading lies within this many rows of the top
_SAMPLE = 40


@dataclasses.dataclass
class Layout:
    """A table's rows. If it is `transposed`, `heading` is the row that showed this, and is data too."""

    heading: Row | None
    units: Row | None
    body: list[Row]
    width: int
    matches: int = 0
    transposed: bool = False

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
        quality = len(fitting) / max(len(rows), 1) * (1 - broken / max(len(cells), 1))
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

    def merit(i: int) -> tuple[bool, int, bool, int]:
        below = [row for row in rows[i + 1 : i + _SAMPLE] if not row.comment][:2]
        beside = not top[i].comment and _label_column(rows, i, expected, across) is not None
        filled = sum(map(bool, top[i].cells))
        data = any(map(count_numbers, below)) or bool(below and not count_numbers(top[i]))
        return data or beside, matches[i] + (beside and filled > 2), beside, filled

    best = max((i for i, count in enumerate(matches) if count), key=merit)
    column = None if top[best].comment else _label_column(rows, best, expected, across)
    layout = _below(rows, best) if column is None else _beside(rows, best)
    layout.matches = matches[best]
    return layout


def _named(row: Row, keys: Collection[str]) -> list[int]:
    """The columns whose cell is one of the names."""
    texts = ((j, cell) for j, cell in enumerate(row.cells) if cell and cell[0] not in "+-.0123456789")
    return [j for j, cell in texts if len(cell) < 99 and any(name in keys for name in readings(cell))]


def _below(rows: list[Row], i: int) -> Layout:
    heading, body = rows[i], rows[i + 1 :]
    units = None
    if body and not count_numbers(body[0]) and is_units_row(body[0].cells):
        units, body = body[0], body[1:]
    body = _without_footer([row for row in body if not row.comment])
    if heading.comment and body and all(len(row.cells) == len(heading.cells) + 1 for row in body[:_SAMPLE]):
        heading = heading._replace(cells=["#", *heading.cells])  # the mark was the heading of a count
    return Layout(heading, units, body, len(heading.cells))


def _without_footer(body: list[Row]) -> list[Row]:
    """Notes below a table have no number, and begin in a column of numbers or after an empty row."""
    end = len(body)
    while end and not count_numbers(body[end - 1]):
        end -= 1
    if 0 < end < len(body):
        last, note = body[end - 1], body[end]
        first = next(j for j, cell in enumerate(note.cells) if cell)
        lone = sum(map(bool, note.cells)) == 1 or len(note.cells) != len(last.cells)
        under_number = (
            _holds_number("".join(last.cells[first : first + 1])) and sum(map(bool, last.cells)) > 1
        )
        if (lone and (under_number or note.cells[first].count(" ") > 1)) or (
            note.number > last.number + 1 and note.cells[first].count(" ") + (not lone) > 0 and under_number
        ):
            return body[:end]
    return body


def _around_numbers(rows: list[Row]) -> Layout:
    sample = [row for row in rows[:SEARCHED_ROWS] if not row.comment][-5 * _SAMPLE :]
    sample = [(row, count) for row in sample if (count := count_numbers(row))]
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
    anchor = rows[i]
    needed = min(count_numbers(anchor), 2)
    above = [row for row in rows[:i] if not row.comment]
    start = len(above)
    while start and (
        count_numbers(above[start - 1]) >= needed
        or sum(bool(re.search(r"\d", cell)) for cell in above[start - 1].cells) >= count_numbers(anchor) > 1
    ):
        start -= 1
        if not count_numbers(above[start]):
            break  # a row such as "Mode 1, Mode 2" is the top
    body = above[start:] + _without_footer([anchor] + [row for row in rows[i + 1 :] if not row.comment])[1:]
    return Layout(anchor, None, body, len(anchor.cells), transposed=True)

"""Cutting text into rows of cells, for each separator that it might have."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from jaxopt_mo.files.cells import is_number

WIDE_SPACE, SPACE = "  ", " "
SEPARATORS = ("\t", ";", ",", "|", WIDE_SPACE, SPACE)  # the earlier wins a tie

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z]+[!?/]|\s*[,;|]|\t)|%|//|!)+")
_RULE = re.compile(r"\s*(?:```.*|[-=_*~+|:\s]*[-=_*~]{3}[-=_*~+|:\s]*)")
_TWO_WORDS = (
    r"(?:mode|node|member|element|sensor) (?:no\.?|nr\.?|number|id)(?!\S)|freq\S* (?:k?hz|rad/s)(?!\S)"
)
_BRACKETED = r"\[[^\]]*\]|\([^\d)+-][^)]*\)|\(-\)|\(1/s\)"
_WORD = re.compile(rf'"[^"]*"|(?:{_TWO_WORDS}|\S+)(?:\s+(?:{_BRACKETED}))?', re.IGNORECASE)
_UNIT_WORD = re.compile(r"\[[^\]]*\]|\([^)]*\)")
_RUN_TOGETHER = re.compile(r"(?<=\d[EeDd][+-]\d\d)(?=-\d?\.\d)")
_REMARK = re.compile(r"(?<=\d)\s+[#!]\s.*")
_INVISIBLE = " \t\xa0\u200b\u200e\u200f\u2060\u3000"


class Row(NamedTuple):
    """A row that is not empty: its line or row number from 1, its cells, and whether it is a comment."""

    number: int
    cells: list[str]
    comment: bool = False


def trim(cell: str) -> str:
    """The cell without surrounding spaces, visible or not."""
    return cell.strip(_INVISIBLE)


def declared_separator(lines: list[str]) -> str | None:
    """The separator that a first line such as "sep=;" declares to Excel."""
    found = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    return found and found[1]


def split_rows(lines: list[str], separator: str) -> list[Row]:
    """The rows of the text, without empty ones and ruled lines."""
    comments: set[int] = set()

    def content() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if not line[:1].isdigit():
                if mark := _COMMENT.match(line):
                    comments.add(number)
                    line = line[mark.end() :].replace('"', "")
                line = "" if _RULE.fullmatch(line[:400]) else line
            yield line + "\n"

    if separator in (SPACE, WIDE_SPACE):
        split = _words if separator == SPACE else _phrases
        spaced = (_RUN_TOGETHER.sub(" ", _REMARK.sub("", line)) for line in content())
        numbered = [(number, split(line)) for number, line in enumerate(spaced, 1)]
    else:
        numbered, start = [], 1
        reader = csv.reader(content(), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            numbered.append((start, [trim(cell) for cell in cells]))
            start = reader.line_num + 1
    return [Row(number, cells, number in comments) for number, cells in numbered if any(cells)]


def _words(line: str) -> list[str]:
    if _UNIT_WORD.match(line.lstrip()):
        return re.findall(rf"{_UNIT_WORD.pattern}|\S+", line)
    return [word.strip('"') for word in _WORD.findall(line)]


def _phrases(line: str) -> list[str]:
    """Cells that may hold single spaces, as in "Mode 1"; numbers side by side are still separate."""
    cells: list[str] = []
    for phrase in re.split(r"\s{2,}|\t", line.strip()):
        words = phrase.split()
        cells += words if len(words) > 1 and all(map(is_number, words)) else [phrase.strip('"')]
    return cells


def fill_gaps(lines: list[str], heading: Row, rows: list[Row]) -> list[Row]:
    """Rows separated by spaces, with empty cells put in where the alignment leaves no doubt."""
    width = len(heading.cells)
    if all(len(row.cells) >= width for row in rows):
        return rows
    complete = [_spans(lines, row) for row in [heading, *rows] if len(row.cells) == width]
    bands = [(min(s[0] for s in spans), max(s[1] for s in spans)) for spans in zip(*complete, strict=True)]
    aligned = all(bands[j][1] <= bands[j + 1][0] for j in range(width - 1))
    padded = any("  " in lines[row.number - 1].expandtabs() for row in [heading, *rows])
    single_spaces = len(lines[heading.number - 1].split(" ")) == width

    def filled(row: Row) -> Row:
        if len(row.cells) >= width:
            return row
        if aligned and padded:
            under = [[j for j, b in enumerate(bands) if s < b[1] and b[0] < e] for s, e in _spans(lines, row)]
            cells = {js[0]: cell for js, cell in zip(under, row.cells, strict=True) if len(js) == 1}
            if len(cells) == len(row.cells):
                return row._replace(cells=[cells.get(j, "") for j in range(width)])
        pieces = lines[row.number - 1].split(" ")
        return row._replace(cells=pieces) if single_spaces and len(pieces) == width else row

    return list(map(filled, rows))


def _spans(lines: list[str], row: Row) -> list[tuple[int, int]]:
    line, spans, end = lines[row.number - 1].expandtabs(), [], 0
    for cell in row.cells:
        start = max(line.find(cell, end), end)
        end = start + len(cell)
        spans.append((start, end))
    return spans

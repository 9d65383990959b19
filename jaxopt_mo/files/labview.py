"""LabVIEW measurement files (.lvm), whose headers give each channel's unit and time base."""

import dataclasses
from pathlib import Path

from jaxopt_mo.files.cells import is_number, to_float
from jaxopt_mo.files.errors import FileError, warn
from jaxopt_mo.files.grid import Row
from jaxopt_mo.files.headings import bare_unit, split_heading
from jaxopt_mo.files.layout import Layout
from jaxopt_mo.files.units import factor, parse_unit

X_VALUE = "X_Value"
_DIMENSIONS = {"Time": "s", "Frequency": "Hz"}
_MARK = "both"  # LabVIEW never groups thousands, so a point and a comma are both decimal marks


@dataclasses.dataclass
class _Segment:
    """The rows under one heading, and the tags of the header above it."""

    heading: Row
    tags: dict[str, list[str]]
    rows: list[Row]

    def by_channel(self, tag: str) -> dict[int, str]:
        """A tag's values by the columns of their channels, above which LabVIEW writes them."""
        channels = [j for j, name in enumerate(self.heading.cells) if name not in (X_VALUE, "Comment", "")]
        cells = self.tags.get(tag, [""])
        aligned = all(j in channels for j, cell in enumerate(cells) if j and cell)
        pairs = enumerate(cells) if aligned else zip(channels, cells[1:], strict=False)
        return {j: cell for j, cell in pairs if j and cell}

    def served_by(self, x: int) -> list[int]:
        """The columns, up to the next abscissa, that hold values."""
        end = [*self.heading.cells, X_VALUE].index(X_VALUE, x + 1)
        return [j for j in range(x + 1, end) if any(row.cells[j] for row in self.rows[:1])]


def labview_layout(path: Path, lines: list[str]) -> tuple[Layout, str] | None:
    """The table of a LabVIEW file with its segments joined, and its separator; None for any other text."""
    if not any(
        mark in line for line in lines[:40] for mark in ("LabVIEW Measurement", "***End_of_Header***")
    ):
        return None
    lines = [line.replace('"', "") for line in lines]  # LabVIEW quotes nothing, but a spreadsheet may have
    first = next((line for line in lines if line.startswith(X_VALUE)), "")
    if not (separator := first[len(X_VALUE) :][:1]):
        return None
    segments = [segment for segment in _segments(path, lines, separator) if segment.rows]
    if not segments:
        return None
    heading, units, body = segments[0].heading, _units(path, segments[0]), list[Row]()
    for segment in segments:
        _fill_abscissae(path, segment)
        same = segment.heading.cells == heading.cells and _units(path, segment) == units
        if not same or (body and _starts_again(body[-1].cells[0], segment.rows[0].cells[0])):
            cause = "this segment does not continue the one before it; save each in a file of its own"
            raise FileError(path, cause, segment.heading.number)
        body += segment.rows
    return Layout(heading, Row(heading.number, units), body, len(units), decimal=_MARK), separator


def _segments(path: Path, lines: list[str], separator: str) -> list[_Segment]:
    segments, tags, special = list[_Segment](), dict[str, list[str]](), False
    header = 0  # the line on which an unfinished header began
    for number, line in enumerate(lines, 1):
        cells = [cell.strip() for cell in line.rstrip(separator + " ").split(separator)]
        if special or cells[0] == "***Start_Special***":
            special = cells[0] != "***End_Special***"
        elif cells[0] == X_VALUE:
            segments.append(_Segment(Row(number, cells), dict(tags), []))
            header = 0
        elif cells[0][:1].isalpha() or cells[0].startswith("***") or not segments:
            tags[cells[0]], header = cells, header or number
        elif any(cells):
            if header:
                raise FileError(path, f"this row is no number, and no {X_VALUE} heading follows it", header)
            width = len(segments[-1].heading.cells)
            if len(cells) > width:
                raise FileError(path, "the row has more cells than the table has columns", number)
            segments[-1].rows.append(Row(number, cells + [""] * (width - len(cells))))
    return segments


def _units(path: Path, segment: _Segment) -> list[str]:
    """The unit to add to each heading."""
    names, labels = segment.heading.cells, segment.by_channel("Y_Unit_Label")
    abscissae = {j: _DIMENSIONS.get(name, "") for j, name in segment.by_channel("X_Dimension").items()}
    abscissae |= segment.by_channel("X_Unit_Label")
    units = []
    for j, name in enumerate(names):
        unit, own = (
            bare_unit((abscissae.get(j + 1) if name == X_VALUE else labels.get(j)) or ""),
            split_heading(name)[1],
        )
        if parse_unit(own) and unit and factor(unit, own) != 1:
            warn(path, f"the header gives {name!r} the unit {unit!r}; the one in its name is used")
        units.append("" if parse_unit(own) else unit)
    return units


def _fill_abscissae(path: Path, segment: _Segment) -> None:
    """Where LabVIEW was told to write no abscissae, the header gives their start and their step."""
    starts, steps = segment.by_channel("X0"), segment.by_channel("Delta_X")
    for x in (j for j, name in enumerate(segment.heading.cells) if name == X_VALUE):
        channels = [j for j in segment.served_by(x) if is_number(steps.get(j, ""))]
        bases = [(to_float(starts.get(j, "0"), _MARK), to_float(steps[j], _MARK)) for j in channels]
        if len({step for _, step in bases}) > 1:
            warn(path, f"the channels differ in Delta_X, so {X_VALUE} holds for the first one only")
        if bases and not any(row.cells[x] for row in segment.rows):
            for i, row in enumerate(segment.rows):
                row.cells[x] = f"{bases[0][0] + i * bases[0][1]:.15e}"


def _starts_again(last: str, following: str) -> bool:
    return is_number(last) and is_number(following) and to_float(following, _MARK) <= to_float(last, _MARK)

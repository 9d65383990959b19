"""The ways in which people save a table, applied to rows of clean cells."""

import csv
import io
import random
from decimal import Decimal

import openpyxl

from jaxopt_mo import files

# A clean heading, with other headings and what each multiplies the numbers by.
UNITS = {
    "frequency_hz": [("Frequency [Hz]", "1"), ("f (kHz)", "1e-3"), ("rad/s", "6.283185307179586477")],
    "position": [("Position (mm)", "1e3"), ("position_cm", "1e2"), ("Position / m", "1")],
    "mass": [("Mass [t]", "1e-3"), ("mass (g)", "1e3"), ("mass in kg", "1")],
    **{a: [(f"{a} (mm)", "1e3"), (f"{a.upper()}[CM]", "1e2"), (f"{a}_m", "1")] for a in "xyz"},
}
INSTRUMENT = [["Analyser export, mode and frequency list"], ["Frequency", "1280"], ["Date", "3.4.2021"], []]


def is_number(cell):
    return cell.lstrip("-").replace(".", "").replace("e-", "").isdigit()


def on_numbers(change):
    return lambda rows: (
        [rows[0]] + [[change(c) if is_number(c) and "." in c else c for c in r] for r in rows[1:]]
    )


def in_units(which):
    def change(rows):
        columns = []
        for heading, *cells in zip(*rows, strict=True):
            if heading in UNITS:
                heading, scale = UNITS[heading][which]
                cells = [f"{Decimal(cell) * Decimal(scale):f}" for cell in cells]
            columns.append([heading, *cells])
        return turned(columns)

    return change


def turned(rows):
    return [list(row) for row in zip(*rows, strict=True)]


def shuffled(rows):
    generator = random.Random(1)
    order = generator.sample(range(len(rows[0])), len(rows[0]))
    return [[row[j] for j in order] for row in [rows[0], *generator.sample(rows[1:], len(rows) - 1)]]


CONTENTS = {
    "clean": lambda rows: rows,
    "capitals": lambda rows: [[cell.upper() for cell in row] for row in rows],
    "shuffled": shuffled,
    "fortran": on_numbers(lambda cell: f"{float(cell):.12E}".replace("E", "D")),
    "decimal comma": on_numbers(lambda cell: cell.replace(".", ",")),
    **{f"units {which}": in_units(which) for which in range(3)},
}
FRAMES = {
    "bare": lambda rows: rows,
    "title": lambda rows: [["Brücke Süd – 20 °C"], [], *rows],
    "instrument": lambda rows: [*INSTRUMENT, *rows, [], ["End of the export"]],
    "empty rows": lambda rows: [[], rows[0], [], *rows[1:3], [""] * len(rows[0]), *rows[3:], []],
}


def separated(separator, encoding="utf-8", end="\n"):
    def write(path, rows):
        buffer = io.StringIO()
        csv.writer(buffer, delimiter=separator, lineterminator=end).writerows(rows)
        path.write_bytes(buffer.getvalue().encode(encoding))

    return write


def aligned(justify):
    def write(path, rows):
        width = max(map(len, rows))
        sizes = [max(map(len, column)) for column in turned([row for row in rows if len(row) == width])]
        path.write_text("".join("  ".join(map(justify, row, sizes)).rstrip() + "\n" for row in rows), "utf-8")

    return write


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([float(c) if is_number(c) and c.count(".") < 2 else c or None for c in row])
    book.save(path)


WRITERS = {
    "commas": separated(","),
    "marked commas": separated(",", "utf-8-sig", "\r\n"),
    "semicolons": separated(";", "cp1252", "\r\n"),
    "tabs": separated("\t", "utf-16", "\r\n"),
    "left": aligned(str.ljust),
    "right": aligned(str.rjust),
    "workbook": workbook,
}


def reading(path, clean):
    """Labels and numbers of the file at `path`, which stands in for the file `clean` of a study's folder."""
    folder = clean.parent
    if clean.stem == "sensors":
        sensors = files.read_sensors(path)
        place = next(p for p in (sensors.position, sensors.dof, sensors.storey) if p is not None)
        return turned(sorted(zip(map(str.lower, sensors.names), place, strict=True)))
    if clean.stem == "nodes":
        nodes = files.read_nodes(path)
        return nodes.labels, nodes.coordinates, nodes.fixed * 1, nodes.mass
    if clean.stem == "members":
        members = files.read_members(path, files.read_nodes(folder / "nodes.csv"))
        return members.labels, members.ends
    sensors = files.read_sensors(folder / "sensors.csv") if (folder / "sensors.csv").exists() else ()
    modes = files.read_modes(path, sensors)
    return modes.sensors, modes.numbers, modes.frequencies, [] if modes.shapes is None else modes.shapes

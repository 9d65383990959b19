"""The names and numbers by which tables refer to nodes, members and sensors."""

import re
from collections.abc import Sequence

from jaxopt_mo.files.cells import is_number, plain
from jaxopt_mo.files.headings import fold
from jaxopt_mo.files.table import Table

DIRECTIONS = ("x", "y", "z", "rx", "ry", "rz")


def read_labels(table: Table, names: Sequence[str]) -> list[str]:
    """A column of labels. Whole numbers get one spelling: 7, 007, 7.0 and 7e0 are "7"."""
    labels = table.texts(*names)
    for row, label in enumerate(labels):
        if label.casefold() in ("nan", "n/a", "#n/a", "inf", "infinity") or re.fullmatch(
            r"#[A-Z/0]+[!?]", label
        ):
            raise table.error(f"{label!r} is not a name or a number", row, table.find(*names))
    return list(map(canonical, labels))


def canonical(label: str) -> str:
    """The label, or its one spelling if it is a whole number."""
    text = plain(label)
    if is_number(text) and re.fullmatch(r"\d{1,15}([.,]0*)?|\d([.,]\d*)?[eEdD]\+\d\d?", text):
        value = float(text.lower().replace(",", ".").replace("d", "e"))
        return str(int(value)) if value.is_integer() else label
    return label


def unique_labels(table: Table, names: Sequence[str]) -> list[str]:
    """A column of labels in which none repeats."""
    labels, seen = read_labels(table, names), set()
    for row, label in enumerate(labels):
        if fold(label) in seen:
            raise table.error(f"{label!r} appears twice", row, table.find(*names))
        seen.add(fold(label))
    return labels


def natural_order(labels: Sequence[str]) -> list[int]:
    """The order in which "2" comes before "10" and "B2" before "B10"."""

    def parts(row: int) -> list[str | int]:
        return [
            int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d{1,18})", fold(labels[row])))
        ]

    return sorted(range(len(labels)), key=parts)


def parse_direction(text: str) -> str | None:
    """One of `DIRECTIONS`, with "-" in front if it is reversed, from "Z", "+z", "Z-" or "uz"."""
    found = re.fullmatch(
        r"([+-]?)(?:[ut]|(r))?([xyz])([+-]?)", fold(plain(text)).replace("−", "-").replace(" ", "")
    )
    return found and ("-" if "-" in (found[1], found[4]) else "") + (found[2] or "") + found[3]

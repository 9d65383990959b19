"""Nastran's matrices: OUTPUT4 files by pyyeti, and DMIG entries, which pyyeti would make dense."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sparse

from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.extras import imported
from jaxopt_mo.files.labelled import Labelled, completed, labels_of

_SQUARE_FORMS = (1, 6)
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[+-])")


def read_op4(path: Path) -> dict[str, Labelled]:
    """Every matrix of a binary or text file. A name that repeats gets _2, _3 and so on."""
    op4 = imported("pyyeti.nastran.op4", "pyyeti", path)
    names, matrices, *_ = op4.load(str(path), into="list", sparse=True)
    found = {}
    for number, (name, matrix) in enumerate(zip(names, matrices, strict=True)):
        earlier = names[:number].count(name)
        found[name.upper() + f"_{earlier + 1}" * bool(earlier)] = Labelled(completed(matrix))
    return found


def read_dmig(path: Path) -> dict[str, Labelled]:
    """Every DMIG matrix of a punch or bulk data file, in small, large or free fields."""
    forms, entries = dict[str, int](), dict[str, list[tuple[int, int, int, int, complex]]]()
    for fields in _cards(path):
        name, fields = fields[0].upper(), fields + [""] * (-len(fields) % 4)
        if int(fields[1]) == 0:
            forms[name] = int(fields[2])
            continue
        column = int(fields[1]), int(fields[2] or 0)
        for node, direction, real, imaginary in zip(*(fields[at::4] for at in range(4, 8)), strict=True):
            if node:
                value = complex(_real(real), _real(imaginary or "0"))
                entries.setdefault(name, []).append((int(node), int(direction or 0), *column, value))
    found = {}
    for name, listed in entries.items():
        if name not in forms:
            raise FileError(path, f"the DMIG {name} has no header entry")
        *places, values = map(np.array, zip(*listed, strict=True))
        rows, columns = labels_of(*places[:2]), labels_of(*places[2:])
        values = values if values.imag.any() else values.real.copy()
        if forms[name] in _SQUARE_FORMS:
            found[name] = Labelled.of_entries(rows, columns, values)
        else:
            numbered = [np.unique(labels, return_inverse=True)[1] for labels in (rows, columns)]
            found[name] = Labelled(sparse.csr_array((values, numbered)))
    return found


def _cards(path: Path) -> Iterator[list[str]]:
    """The data fields of each DMIG entry with its continuations."""
    card: list[str] | None = None
    with path.open(encoding="latin-1") as file:
        for written in file:
            if not (line := written.partition("$")[0].rstrip().expandtabs()):
                continue
            free = line.split(",") if "," in line else None
            mark = (free[0] if free else line[:8]).strip().upper()
            if mark[:1] not in ("", "+", "*"):
                if card:
                    yield card
                card = [] if mark.rstrip("* ") == "DMIG" else None
            if card is not None:
                width = 16 if "*" in mark else 8
                fields = (
                    free[1:] + [""] * 8 if free else [line[at : at + width] for at in range(8, 72, width)]
                )
                card += [field.strip() for field in fields[: 64 // width]]
    if card:
        yield card


def _real(field: str) -> float:
    """Nastran also writes 1.5E+7 as 1.5D+7 and 1.5+7."""
    return float(_BARE_EXPONENT.sub("E", field.upper().replace("D", "E")))

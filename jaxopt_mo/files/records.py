"""Measured curves and time records."""

import dataclasses
from pathlib import Path
from typing import Unpack

import numpy as np

from jaxopt_mo.files.arrays import ARRAY_SUFFIXES, open_variables
from jaxopt_mo.files.errors import FileError, PathLike, refuse_options, warn_of_assumed_unit
from jaxopt_mo.files.headings import key, split_heading
from jaxopt_mo.files.labview import X_VALUE
from jaxopt_mo.files.table import Name, TableOptions, TrackedTable, open_table
from jaxopt_mo.files.units import factor, to_si
from jaxopt_mo.files.universal import UNIVERSAL_SUFFIXES
from jaxopt_mo.files.universal_records import Axis, universal_axes
from jaxopt_mo.files.variables import NUMERIC, field_key
from jaxopt_mo.problems.wording import listing

_ABSCISSA = ("time", "t", "time domain", "elapsed time", "frequency", "x")


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """A measured curve of p points, as `read_curve` returns it.

    Attributes:
        x: (p,) the abscissae, such as times, in float64.
        y: (p,) the measured values, which are complex if the file's are.
        name: What the file calls `y`.
        x_name: What the file calls `x`.
        x_unit: The unit of `x`, or "" if it is not known.
        y_unit: The unit of `y`, or "" if it is not known.
    """

    x: np.ndarray
    y: np.ndarray
    name: str
    x_name: str
    x_unit: str
    y_unit: str


def read_curve(
    path: PathLike,
    x: Name | None = None,
    y: Name | None = None,
    *,
    x_unit: str | None = None,
    y_unit: str | None = None,
    sort: bool = True,
    keep_gaps: bool = False,
    **options: Unpack[TableOptions],
) -> Record:
    """Read one measured curve. Points that lack either value are left out.

    Args:
        path: A table, a LabVIEW `.lvm` file, a `.mat` or `.npz` file, or a Universal File with data set 58.
        x: The abscissa, as a column's heading or number from 1, or as a variable's name. It may be left out
            if only one choice is possible.
        y: The measured quantity, likewise. In a Universal File it is a record's number, its title, or its
            node and direction.
        x_unit: The unit wanted for `x`. By default a stated unit is converted to SI. If the file states none,
            the numbers are taken to be in this unit, with a `FileWarning`.
        y_unit: The unit wanted for `y`, likewise.
        sort: Whether to sort the points by `x`. False keeps the file's order, as a hysteresis loop needs.
        keep_gaps: Whether to keep a point that lacks only `y`, as NaN.
        **options: `sheet`, `encoding` and `decimal`, as for `read_table`.
    """
    suffix = Path(path).suffix.lower()
    if suffix in UNIVERSAL_SUFFIXES:
        refuse_options("a Universal File", x=x, **options)
        axes = universal_axes(path, y)
    elif suffix in ARRAY_SUFFIXES:
        refuse_options("arrays", **options)
        axes = _from_arrays(path, x, y)
    else:
        axes = _from_table(path, x, y, (x_unit, y_unit), options)
    xs, ys = _converted(path, axes[0], x_unit), _converted(path, axes[1], y_unit)
    record = Record(xs.values, ys.values, ys.name, xs.name, xs.unit, ys.unit)
    if np.iscomplexobj(record.x) or np.isinf(record.x).any() or np.isinf(record.y).any():
        raise FileError(path, f"{record.x_name!r} must be real, and it and {record.name!r} finite")
    kept = np.flatnonzero(~np.isnan(record.x) & (keep_gaps | ~np.isnan(record.y)))
    if np.isnan(record.y[kept]).all():
        raise FileError(path, f"no point has both {record.x_name!r} and {record.name!r}")
    kept = kept[np.argsort(record.x[kept], kind="stable")] if sort else kept
    return dataclasses.replace(record, x=record.x[kept], y=record.y[kept])


def _from_table(
    path: PathLike,
    x: Name | None,
    y: Name | None,
    units: tuple[str | None, str | None],
    options: TableOptions,
) -> tuple[Axis, Axis]:
    """The cells of a table may state their own units, so it does the converting."""
    table = open_table(path, [name for name in (x, y) if isinstance(name, str)], **options)

    def axis(name: Name, unit: str | None, unnamed: str) -> Axis:
        column, stated = table.take(name, unit)
        title = split_heading(table.headings[column - 1])[0] or unnamed
        stated = "" if unit and table.is_bare(name, unit) else unit or to_si(stated)
        return Axis(title, table.numbers(name, unit=unit, empty=np.nan), stated)

    x, y = _columns(table, x, y)
    return axis(x, units[0], "x"), axis(y, units[1], "y")


def _columns(table: TrackedTable, x: Name | None, y: Name | None) -> tuple[Name, Name]:
    """The two columns, of which one that is not named must be the only one left."""
    if y is not None and x in (None, X_VALUE):
        # LabVIEW may write an abscissa in front of each channel.
        x = max((column for column in table.columns(X_VALUE) if column < table.take(y)[0]), default=x)
    taken = [table.take(name)[0] for name in (x, y) if name is not None]
    if x is None and (usual := table.find(*_ABSCISSA)) and (column := table.take(usual)[0]) not in taken:
        x, taken = usual, [*taken, column]
    numeric = table.unused_numbers() if any(table.headings) else range(1, len(table.headings) + 1)
    free = [column for column in numeric if column not in taken]
    if len(taken) < 2 and len(taken) + len(free) != 2:
        known = listing(name or j for j, name in enumerate(table.headings, 1))
        raise FileError(table.path, f"a curve needs two columns; name them with x= and y= among {known}")
    return free.pop(0) if x is None else x, free.pop(0) if y is None else y


def _from_arrays(path: PathLike, x: Name | None, y: Name | None) -> tuple[Axis, Axis]:
    variables = open_variables(path)
    if not all(name is None or isinstance(name, str) for name in (x, y)):
        raise FileError(path, "variables are chosen by name, not by number")
    usual = [name for name in variables.names if field_key(name) in map(key, _ABSCISSA) and name != y]
    x = x or (usual[0] if len(usual) == 1 else None)
    others = [name for name in variables.names if name not in (x, y)]
    if (x is None or y is None) and len(others) > 1:
        others = [name for name in others if variables.load(name).dtype.kind in NUMERIC]
    if len(others) == 1:
        x, y = (x, y or others[0]) if x else (others[0], y)
    if x is None or y is None:
        raise FileError(path, f"name the curve's variables with x= and y= among {listing(variables.names)}")
    xs, ys = variables.vector(str(x)), variables.vector(str(y))
    if len(xs) != len(ys):
        raise FileError(
            path, f"{x!r} has {len(xs)} values and {y!r} has {len(ys)}; name the abscissae with x="
        )
    return Axis(str(x), xs, ""), Axis(str(y), ys, "")


def _converted(path: PathLike, axis: Axis, wanted: str | None) -> Axis:
    unit = wanted or to_si(axis.unit)
    if wanted and not axis.unit:
        warn_of_assumed_unit(path, axis.name, wanted)
    if (scale := factor(axis.unit, unit) if axis.unit else 1.0) is None:
        raise FileError(path, f"the unit {axis.unit!r} is unknown or cannot be converted to {wanted!r}")
    return Axis(axis.name, axis.values * scale, unit)

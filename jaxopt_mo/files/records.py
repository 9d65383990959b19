"""Measured curves and time records."""

import dataclasses
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from jaxopt_mo.files.arrays import ARRAY_SUFFIXES, open_variables
from jaxopt_mo.files.errors import FileError, PathLike, refuse_options
from jaxopt_mo.files.headings import bare_unit, fold, key, split_heading
from jaxopt_mo.files.labels import DIRECTIONS
from jaxopt_mo.files.table import Name, Table, TableOptions, read_table
from jaxopt_mo.files.units import factor, to_si
from jaxopt_mo.files.universal import UNIVERSAL_SUFFIXES, read_data_sets
from jaxopt_mo.problems.wording import listing

_ABSCISSA = ("time", "t", "time domain", "elapsed time", "frequency", "x")


@dataclasses.dataclass(frozen=True, eq=False)
class Record:
    """A measured curve, without gaps.

    Attributes:
        x, y: (p,) float64; y is complex if the file's is.
        name, x_name: what the file calls them.
        x_unit, y_unit: their units, or "" if unknown.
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
    """Read a curve from a table, a .mat, an .npz, or data set 58 of a Universal File.

    Points where either value is missing are left out.

    Args:
        x, y: a column's heading or number from 1, or a variable's name. They may be left out where only one
            choice is possible. In a Universal File, y is a record's number, title, or node and direction.
        x_unit, y_unit: the units wanted, which bare numbers are taken to be in. By default, stated units
            are converted to SI.
        sort: put the points in the order of x. False keeps the file's order, as a hysteresis loop needs.
        keep_gaps: keep a point that lacks only y, as NaN.
        options: those of `read_table`.
    """
    suffix = Path(path).suffix.lower()
    if suffix in UNIVERSAL_SUFFIXES:
        refuse_options("a Universal File", x=x, **options)
        record = _from_universal(path, y, x_unit, y_unit)
    elif suffix in ARRAY_SUFFIXES:
        refuse_options("arrays", **options)
        record = _from_arrays(path, x, y, x_unit or "", y_unit or "")
    else:
        record = _from_table(path, x, y, x_unit, y_unit, options)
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
    x_unit: str | None,
    y_unit: str | None,
    options: TableOptions,
) -> Record:
    table = read_table(path, [name for name in (x, y) if isinstance(name, str)], **options)
    x, y = _columns(table, x, y)
    columns = [table.numbers(name, unit=unit, empty=np.nan) for name, unit in ((x, x_unit), (y, y_unit))]
    x_name, y_name = (split_heading(table.headings[table._locate([name])[0]])[0] for name in (x, y))
    units = x_unit or to_si(table.unit(x)), y_unit or to_si(table.unit(y))
    return Record(columns[0], columns[1], y_name or "y", x_name or "x", *units)


def _columns(table: Table, x: Name | None, y: Name | None) -> tuple[Name, Name]:
    """The two columns, of which one that is not named must be the only one left."""
    taken = [table._locate([name])[0] + 1 for name in (x, y) if name is not None]
    if (
        x is None
        and (usual := table.find(*_ABSCISSA))
        and (column := table._locate([usual])[0] + 1) not in taken
    ):
        x, taken = usual, [*taken, column]
    numeric = table._unused_numbers() if any(table.headings) else range(1, len(table.headings) + 1)
    free = [column for column in numeric if column not in taken]
    if len(taken) < 2 and len(taken) + len(free) != 2:
        known = listing(name or j for j, name in enumerate(table.headings, 1))
        raise FileError(table.path, f"a curve needs two columns; name them with x= and y= among {known}")
    return free.pop(0) if x is None else x, free.pop(0) if y is None else y


def _from_arrays(path: PathLike, x: Name | None, y: Name | None, x_unit: str, y_unit: str) -> Record:
    variables = open_variables(path)
    if not all(name is None or isinstance(name, str) for name in (x, y)):
        raise FileError(path, "variables are chosen by name, not by number")
    usual = [
        name for name in variables.names if key(name.rpartition(".")[2]) in map(key, _ABSCISSA) and name != y
    ]
    x = x or (usual[0] if len(usual) == 1 else None)
    others = [name for name in variables.names if name not in (x, y)]
    if len(others) == 1:
        x, y = (x, y or others[0]) if x else (others[0], y)
    if x is None or y is None:
        raise FileError(path, f"name the curve's variables with x= and y= among {listing(variables.names)}")
    xs, ys = variables.vector(str(x)), variables.vector(str(y))
    if len(xs) != len(ys):
        raise FileError(
            path, f"{x!r} has {len(xs)} values and {y!r} has {len(ys)}; name the abscissae with x="
        )
    return Record(xs, ys, str(y), str(x), x_unit, y_unit)


def _from_universal(path: PathLike, y: Name | None, x_unit: str | None, y_unit: str | None) -> Record:
    records = read_data_sets(path, (58,), "records")
    chosen = [
        data
        for number, data in enumerate(records, 1)
        if y is None or y == number or fold(str(y)) in _titles(data)
    ]
    if len(chosen) != 1:
        titles = listing(f"{number}: {data['id1']}" for number, data in enumerate(records, 1))
        raise FileError(path, f"choose one record with y=, by its number or title: {titles}")
    (data,) = chosen
    if len(data["data"]) != data["num_pts"]:
        raise FileError(path, f"the record should have {data['num_pts']} points, but has {len(data['data'])}")
    x_own, y_own, per = (
        bare_unit(data[f"{axis}_axis_units_lab"]) for axis in ("abscissa", "ordinate", "orddenom")
    )
    values, units = [], []
    for numbers, own, wanted in (
        (data["x"], x_own, x_unit),
        (data["data"], y_own + (per and f"/{per}"), y_unit),
    ):
        units.append(wanted or to_si(own))
        if (scale := factor(own, units[-1]) if own else 1.0) is None:
            raise FileError(path, f"the unit {own!r} is unknown or cannot be converted to {wanted!r}")
        values.append(np.asarray(numbers, np.result_type(numbers, float)) * scale)
    return Record(values[0], values[1], data["id1"], bare_unit(data["abscissa_axis_lab"]) or "x", *units)


def _titles(data: dict[str, Any]) -> set[str]:
    titles = {data["id1"], data["rsp_ent_name"], data["ordinate_axis_lab"]}
    if 0 < abs(axis := data["rsp_dir"]) <= len(DIRECTIONS):
        titles.add(f"{data['rsp_node']}{'-' * (axis < 0)}{DIRECTIONS[abs(axis) - 1]}")
    return set(map(fold, titles))

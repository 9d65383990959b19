"""Reading a record of several channels from any source."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np

from jaxopt_mo.files.arrays import ARRAY_SUFFIXES, open_variables
from jaxopt_mo.files.cells import is_missing, is_number, split_unit
from jaxopt_mo.files.channels import MAX_CHANNELS, TIME, Channels, assemble
from jaxopt_mo.files.errors import FileError, PathLike, refuse_options, warn
from jaxopt_mo.files.headings import key, split_heading
from jaxopt_mo.files.long_tables import open_long_table
from jaxopt_mo.files.table import Name, TableOptions, TrackedTable
from jaxopt_mo.files.text import MAX_ARRAY_BYTES, checked_file, reading
from jaxopt_mo.files.units import parse_unit, to_si
from jaxopt_mo.files.universal import UNIVERSAL_SUFFIXES
from jaxopt_mo.files.universal_records import Axis, universal_histories
from jaxopt_mo.files.variables import NUMERIC, Variables, field_key
from jaxopt_mo.problems.points import columns_of
from jaxopt_mo.problems.wording import listing

_IN_MEMORY = "the record"
_RATE = re.compile(r"(fs|fsamp|sr|(sampl(e|ing))?rate|sampl(e|ing)freq(uency)?)(hz)?")
_STEP = re.compile(r"dt|deltat|timestep")
_NAMES = re.compile(r"(channel|sensor)(s|names)|names|labels")
_DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:")
_TIME_OF_DAY = re.compile(r"\d\d:\d\d:\d\d")


def read_channels(
    source: object, channels: Sequence[Name] | None, time: Name | None, **options: Unpack[TableOptions]
) -> Channels:
    """A record from a file, a mapping of arrays, a data frame or an array; see `identify`."""
    if not isinstance(source, str | os.PathLike):
        refuse_options("arrays", **options)
        if isinstance(source, Mapping):
            return _from_variables(Variables.of(_IN_MEMORY, source), channels, time)
        values = (
            np.ma.filled(source.astype(float), np.nan) if isinstance(source, np.ma.MaskedArray) else source
        )
        return assemble(
            _IN_MEMORY, _named(source) or _columns(_IN_MEMORY, np.asarray(values)), channels, time
        )
    suffix = Path(source).suffix.lower()
    if suffix in UNIVERSAL_SUFFIXES:
        refuse_options("a Universal File", time=time, **options)
        times, histories = universal_histories(source)
        return assemble(source, [*histories, times], channels, len(histories) + 1)
    if suffix in (*ARRAY_SUFFIXES, ".npy"):
        refuse_options("arrays", **options)
    if suffix in ARRAY_SUFFIXES:
        return _from_variables(open_variables(source), channels, time)
    if suffix == ".npy":
        with reading(checked_file(source, MAX_ARRAY_BYTES), "an .npy file of numbers"):
            values = np.load(source, mmap_mode="r", allow_pickle=False)
        return assemble(source, _columns(source, values), channels, time)
    named = [name for name in (time, *(channels or ())) if isinstance(name, str) and not name.isdecimal()]
    table = open_long_table(source, named, **options)
    columns = [_table_column(table, j) for j in range(1, len(table.headings) + 1)]
    if channels is None and not isinstance(time, int):  # otherwise the columns must keep their numbers
        columns = [column for column in columns if column.name or not np.isnan(column.values).all()]
    return assemble(source, columns, channels, time)


def _named(frame: object) -> list[Axis]:
    """The columns of numbers and of dates in a data frame or a structured array, if it is one."""
    columns = (columns_of(frame) or {}).items()
    return [_axis(name, values) for name, values in columns if values.dtype.kind in NUMERIC + "M"]


def _columns(source: PathLike, values: np.ndarray) -> list[Axis]:
    """The channels of an array, along whose longer side the time runs."""
    if values.dtype.names:
        return _named(values)
    if values.dtype.kind not in NUMERIC or not 0 < values.ndim < 3 or not values.size:
        found = f"{values.dtype} of shape {values.shape}"
        raise FileError(source, f"a record is an array of numbers (samples, channels), not {found}")
    rows = values.reshape(len(values), -1)
    rows = rows.T if len(rows) >= rows.shape[1] else rows
    if len(rows) > 4 * MAX_CHANNELS:
        raise FileError(source, f"an array of shape {values.shape} has too many channels for a record")
    return [Axis("", row, "") for row in rows]


def _axis(heading: str, values: np.ndarray) -> Axis:
    if values.dtype.kind == "M":
        return Axis(heading, (values - values[0]) / np.timedelta64(1, "s"), "s")
    name, unit = split_heading(heading)
    return Axis(name, values, unit) if parse_unit(unit) else Axis(heading, values, "")


def _table_column(table: TrackedTable, column: int) -> Axis:
    """A column of numbers or of dates. One of other text comes without name and values."""
    heading, first = table.headings[column - 1], next(filter(None, table.peek(column)), "")
    if _DATE.match(first) or _TIME_OF_DAY.match(first):
        day = "" if _DATE.match(first) else "2000-01-01T"
        cells = [
            day + re.sub(r"Z$|[+-]\d\d:?\d\d$", "", cell).replace(",", ".") for cell in table.texts(column)
        ]
        with reading(table.path, "a table with dates"):
            return _axis(heading or "time", np.array(cells, "datetime64[ns]"))
    number, own = split_unit(first)
    if is_number(number) and parse_unit(own):  # each cell states its unit
        unit = to_si(table.unit(column) or own)
        return Axis(split_heading(heading)[0], table.numbers(column, unit=unit, empty=np.nan), unit)
    if not any(is_number(cell) or is_missing(cell) for cell in table.peek(column)[:100] if cell) and first:
        return Axis("", np.full(len(table), np.nan), "")
    axis = _axis(heading, table.numbers(column, empty=np.nan))
    return axis._replace(unit=to_si(axis.unit)) if table.unit(column) else axis


def _from_variables(variables: Variables, channels: Sequence[Name] | None, time: Name | None) -> Channels:
    """The longest arrays are the record. Others may state its rate and name its channels."""
    source, arrays = variables.source, {name: variables.load(name) for name in variables.names}
    numeric = {name: a for name, a in arrays.items() if isinstance(a, np.ndarray) and a.dtype.kind in NUMERIC}
    asked = [name for name in numeric if name in (channels or ())]
    length = max((max(numeric[name].shape, default=1) for name in asked or numeric), default=0)
    long = {name: array for name, array in numeric.items() if length in array.shape and array.ndim < 3}
    tables = [name for name, array in long.items() if array.size > length and name in (asked or long)]
    if not long or (len(tables) > 1 and not asked):
        known = listing(tables or variables.names)
        raise FileError(source, f"name the variable that holds the record, as its channels, among {known}")

    columns, rate = list[Axis](), None
    for name in tables:
        count = long[name].size // length
        given = [a for own, a in arrays.items() if _NAMES.fullmatch(field_key(own)) and own not in numeric]
        names = [str(n).strip() for n in np.ravel(given[0])] if given and len(tables) == 1 else []
        if len(names) != count:
            names = [f"{name}{j + 1}" if len(tables) > 1 else "" for j in range(count)]
        columns += map(_axis, names, (column.values for column in _columns(source, long[name])))
        if channels is not None and name in channels:
            at, numbers = list(channels).index(name), range(len(columns) - count + 1, len(columns) + 1)
            channels = [*channels[:at], *numbers, *channels[at + 1 :]]
    vectors = {name: array.ravel() for name, array in long.items() if array.size == length}
    if tables and channels is None:
        is_clock = {name: name == time or field_key(name) in map(key, TIME) for name in vectors}
        if spare := [name for name in vectors if not is_clock[name]]:
            warn(source, f"the record is taken from {tables[0]!r}, and not from {listing(spare)}")
        vectors = {name: values for name, values in vectors.items() if is_clock[name]}
    columns += [
        _axis("time" if field_key(n) in map(key, TIME) and n != time else n, v) for n, v in vectors.items()
    ]
    for name, value in (
        (field_key(name), float(a.real.item())) for name, a in numeric.items() if a.size == 1
    ):
        if 0 < value < np.inf and (_RATE.fullmatch(name) or (_STEP.fullmatch(name) and not rate)):
            rate = value if _RATE.fullmatch(name) else 1 / value
    return assemble(source, columns, channels, time, rate)

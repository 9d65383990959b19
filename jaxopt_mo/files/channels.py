"""A record of several channels, and telling its times from its channels."""

import dataclasses
import re
from collections.abc import Sequence
from typing import Self

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike, warn
from jaxopt_mo.files.headings import fold, key, split_heading
from jaxopt_mo.files.sensors import match_names
from jaxopt_mo.files.table import Name
from jaxopt_mo.files.units import factor, to_si
from jaxopt_mo.files.universal_records import Axis
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.wording import counted, listing, suggestion

MAX_CHANNELS = 512
# These are units only of a clock: elsewhere "ns" is a newton-second whose capital was lost.
_LOGGERS_UNITS = {"millis": 1e-3} | dict.fromkeys(("micros", "microseconds", "usec"), 1e-6)
_LOGGERS_UNITS |= dict.fromkeys(("ns", "nanos", "nanoseconds", "nsec"), 1e-9)
TIME = (
    "time",
    "t",
    "times",
    "timestamp",
    "datetime",
    "elapsed time",
    "time domain",
    "seconds",
    "x value",
    "zeit",
)


@dataclasses.dataclass(frozen=True, eq=False)
class Channels:
    """Samples as a file has them, gaps and all.

    Attributes:
        samples: (n, c), in one unit where the file states theirs.
        names: (c,) as in the file, or else numbers from 1.
        times, rate: (n,) in s and in Hz, where the file gives them.
    """

    source: PathLike
    samples: np.ndarray
    names: tuple[str, ...]
    times: np.ndarray | None = None
    rate: float | None = None

    def renamed(self, names: Sequence[str]) -> Self:
        """The same samples under other names."""
        if isinstance(names, str) or len(names) != len(self.names):
            raise ValueError(
                f"a name is needed for each of the {counted(len(self.names), 'channel')}, not {names!r}"
            )
        return dataclasses.replace(self, names=_distinct(self.source, [str(name) for name in names]))


def assemble(
    source: PathLike,
    columns: Sequence[Axis],
    wanted: Sequence[Name] | None,
    time: Name | None,
    rate: float | None = None,
) -> Channels:
    """The `wanted` ones among columns of one length, or all that are no times or counts."""
    if isinstance(wanted, str) or (wanted is not None and not len(wanted)):
        raise ValueError(f"channels must be a list of names or numbers, not {wanted!r}")
    rising = [j for j, column in enumerate(columns) if _rises(column.values)]
    columns = [_as_times(column) if j in rising else column for j, column in enumerate(columns)]
    at = _clock(columns, rising) if time is None else _find(source, columns, time)
    others = [j for j in range(len(columns)) if j != at and j not in rising]
    chosen = others if wanted is None else [_find(source, columns, name) for name in wanted]
    if at in chosen or not 0 < len(chosen) <= MAX_CHANNELS:
        cause = (
            "the times cannot be a channel"
            if at in chosen
            else f"there are {counted(len(chosen), 'channel')}"
        )
        raise FileError(source, f"{cause}; choose from 1 to {MAX_CHANNELS} columns that hold vibration")
    if wanted is None and (
        ramps := [columns[j].name or j + 1 for j in rising if j != at and not _counts(columns[j])]
    ):
        warn(source, f"these columns only ever rise, so they are not taken for vibration: {listing(ramps)}")
    names = [columns[j].name or str(others.index(j) + 1 if j in others else j + 1) for j in chosen]
    samples = np.empty((len(columns[0].values), len(chosen)), order="F")
    for target, j, size in zip(samples.T, chosen, _sizes(source, [columns[j] for j in chosen]), strict=True):
        if np.iscomplexobj(columns[j].values):
            raise FileError(
                source, f"{columns[j].name or j + 1!r} is complex; a record in time is needed, not a spectrum"
            )
        target[:] = size * columns[j].values
    times = None if at is None else _seconds(source, columns[at])
    return Channels(source, samples, _distinct(source, names), times, rate)


def _rises(values: np.ndarray) -> bool:
    """Whether a column is a clock or a count. Its faults, such as a step back, are named later."""
    steps = np.diff(values.real.astype(float))
    return int((steps > 0).sum()) > max(20 * int((steps < 0).sum()), len(steps) // 2000, 1)


def _as_times(column: Axis) -> Axis:
    """A rising column in seconds, if its name ends in a unit of time, as in "timestamp_ms" or "elapsedMs"."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))
    if column.unit or not words:
        return column
    unit = words[-1].lower()
    size = _LOGGERS_UNITS.get(unit) or (factor(unit, "s") if len(words) > 1 or len(unit) > 1 else None)
    return Axis(column.name, size * column.values, "s") if size else column


def _counts(column: Axis) -> bool:
    return not column.unit and bool(np.median(np.diff(column.values[:2000])) == 1)


def _clock(columns: Sequence[Axis], rising: Sequence[int]) -> int | None:
    """The rising column that is named as a time or has its unit, or else the first, if it is no count."""
    named = [j for j in rising if key(columns[j].name) in map(key, TIME)]
    named += [j for j in rising if factor(columns[j].unit, "s")]
    return next(iter(named or [j for j in rising if j <= 1 and not _counts(columns[j])]), None)


def _find(source: PathLike, columns: Sequence[Axis], name: Name) -> int:
    names = [column.name for column in columns]
    if len(found := match_names([str(name)], names)[0]) == 1:
        return found[0]
    if not isinstance(name, str) or name.isdecimal():
        return (
            whole_number("a column's number", int(name) if isinstance(name, str) else name, 1, len(columns))
            - 1
        )
    known = f"there are {listing(filter(None, names))}" if any(names) else "the columns have only numbers"
    raise FileError(source, f"there is no single channel {name!r}{suggestion(name, names)}; {known}")


def _seconds(source: PathLike, column: Axis) -> np.ndarray:
    if (size := factor(column.unit or "s", "s")) is None or factor(column.unit, "Hz"):
        raise FileError(source, f"{column.name!r} is in {column.unit!r}, which is no unit of time")
    if key(column.name).startswith("freq"):
        raise FileError(source, f"{column.name!r} holds frequencies; a record in time is needed")
    if not column.unit and (unknown := split_heading(column.name)[1]):
        warn(source, f"{unknown!r} is no known unit of time, so {column.name!r} is taken to be in seconds")
    return size * np.asarray(column.values, float)


def _sizes(source: PathLike, columns: Sequence[Axis]) -> list[float]:
    """What brings each channel to the unit of the others."""
    sizes, units = [], []
    for column in columns:
        unit = "m/s^2" if factor(column.unit, "m/s^2") else to_si(column.unit)
        sizes.append(factor(column.unit, unit) or 1.0)
        units.append(unit)
    if len(set(units)) > 1:
        stated = listing(dict.fromkeys(unit or "none stated" for unit in units))
        warn(
            source,
            f"the channels are in different units ({stated}), so their parts in a shape do not compare",
        )
    return sizes


def _distinct(source: PathLike, names: Sequence[str]) -> tuple[str, ...]:
    folded = list(map(fold, names))
    if twice := [name for name, own in zip(names, folded, strict=True) if folded.count(own) > 1 or not own]:
        raise FileError(
            source, f"each channel needs a name of its own, but {twice[0]!r} comes twice or is empty"
        )
    return tuple(names)

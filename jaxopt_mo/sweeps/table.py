"""What a sweep returns: its runs as a tidy table."""

import dataclasses
import os
from collections.abc import Hashable, Sequence
from typing import Any, Literal, Self

import numpy as np

from jaxopt_mo.problems.wording import choices
from jaxopt_mo.result import Result
from jaxopt_mo.sweeps.scoring import INDICATORS, Reference, Run, Scores

Kind = Literal["runs", "history", "fronts"]
By = str | Sequence[str] | None

_OF_RESULT = ("evals", "failed", "status")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep:
    """The finished runs of `sweep`, one a row. `runs[name]` is a column, and `len(runs)` counts the rows.

    Attributes:
        marks: (k,) the budgets at which each run's front was recorded.
        settings: the names of the grid's columns.
        indicators: those that the tables hold. Any other can be asked for by name.
        interrupted: whether Ctrl-C left runs out.
    """

    marks: np.ndarray
    settings: tuple[str, ...]
    indicators: tuple[str, ...]
    interrupted: bool
    _labels: tuple[str, ...]
    _runs: Sequence[Run]
    _scores: Scores

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the table's columns."""
        return *self._labels, *_OF_RESULT, "points", *self.indicators

    @property
    def results(self) -> list[Result]:
        """Each run's result, as `minimize` gives it."""
        return [run.outcome.result for run in self._runs]

    @property
    def reference(self) -> Reference:
        """The `.point` and the `.front` behind the indicators, for runs of one problem and data set."""
        if len({run.instance for run in self._runs}) != 1:
            raise ValueError("each problem and data set has its own reference; select one with where()")
        return self._scores.reference(self._runs[0])

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, name: str) -> np.ndarray:
        if name in self._labels:
            return _column([run.labels[name] for run in self._runs])
        if name in INDICATORS:
            return self._scores.values(name, self._runs, [self._mark(None)])[:, 0]
        if name not in self.columns:
            raise KeyError(f"there is no column {name!r}; choose from {choices(self.columns)}")
        return _column([len(each.f) if name == "points" else getattr(each, name) for each in self.results])

    def __repr__(self) -> str:
        return f"Sweep(runs={len(self)}{', interrupted' * self.interrupted}, columns={list(self.columns)})"

    def where(self, **values: object) -> Self:
        """The runs whose columns have these values, or for a list any of its values."""
        kept = np.ones(len(self), bool)
        for name, wanted in values.items():
            options = wanted if isinstance(wanted, list | range | np.ndarray) else [wanted]
            kept &= np.array([any(_same(cell, option) for option in options) for cell in self[name]], bool)
        return dataclasses.replace(self, _runs=[self._runs[row] for row in np.flatnonzero(kept).tolist()])

    def groups(self, *by: str) -> dict[Any, Self]:
        """The runs by the value of one column, or by a text such as "NSGA2, pop_size=40" for several.

        By default they are grouped by everything that varies among them, apart from the seed.
        """
        return {label: dataclasses.replace(self, _runs=runs) for label, runs in self._by(by)}

    def samples(self, indicator: str, by: By = None, *, at: int | None = None) -> dict[Any, np.ndarray]:
        """An indicator's values (runs,) in each group, at the end or at one of the `marks`."""
        marks = [self._mark(at)]
        return {label: self._scores.values(indicator, runs, marks)[:, 0] for label, runs in self._by(by)}

    def curves(self, indicator: str, by: By = None) -> dict[Any, tuple[np.ndarray, np.ndarray]]:
        """Evaluations and an indicator's values, both (runs, marks), in each group."""
        return {label: (_evals(runs), self._history(indicator, runs)) for label, runs in self._by(by)}

    def fronts(self, by: By = None, *, at: int | None = None) -> dict[Any, list[np.ndarray]]:
        """Each run's non-dominated objectives in each group, at the end or at one of the `marks`."""
        mark = self._mark(at)
        return {label: [run.outcome.fronts[mark] for run in runs] for label, runs in self._by(by)}

    def table(self, kind: Kind = "runs") -> dict[str, np.ndarray]:
        """Columns by name. A row is a run ("runs"), a run at a mark ("history") or a point ("fronts")."""
        own: dict[str, np.ndarray]
        if kind == "runs":
            return {name: self[name] for name in self.columns}
        if kind == "history":
            repeats = [len(self.marks)] * len(self)
            own = {"mark": np.tile(self.marks, len(self)), "evals": _evals(self._runs).ravel()}
            own["points"] = np.array([len(front) for run in self._runs for front in run.outcome.fronts], int)
            own |= {name: self._history(name, self._runs).ravel() for name in self.indicators}
        elif kind == "fronts":
            repeats = [len(result.f) for result in self.results]
            own = _numbered("f", [r.f for r in self.results]) | _numbered("x", [r.x for r in self.results])
        else:
            raise ValueError(f"kind must be 'runs', 'history' or 'fronts', not {kind!r}")
        return {name: np.repeat(self[name], np.array(repeats, int)) for name in self._labels} | own

    def to_csv(self, path: str | os.PathLike[str], kind: Kind = "runs") -> None:
        """Write a `table` atomically."""
        from jaxopt_mo.files.writing import write_csv

        table = self.table(kind)
        write_csv(path, list(table), zip(*(column.tolist() for column in table.values()), strict=True))

    def to_pandas(self, kind: Kind = "runs") -> Any:
        """A `table` as a pandas DataFrame."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas; install it, or use table() or to_csv()") from error
        return pandas.DataFrame(self.table(kind))

    def _by(self, by: By) -> list[tuple[Hashable, list[Run]]]:
        names = (by,) if isinstance(by, str) else tuple(by or ())
        if not names:
            varied = [name for name in self._labels if len({run.labels[name] for run in self._runs}) > 1]
            names = tuple(name for name in varied if name not in ("run", "seed")) or ("algorithm",)
        members: dict[Hashable, list[Run]] = {}
        for run, *values in zip(self._runs, *(self[name].tolist() for name in names), strict=True):
            members.setdefault(values[0] if len(names) == 1 else _text(names, values), []).append(run)
        return list(members.items())

    def _mark(self, at: int | None) -> int:
        marks = self.marks.tolist()
        if at is not None and at not in marks:
            raise ValueError(f"fronts were recorded at {marks}, not at {at}; see the sweep's marks")
        return len(marks) - 1 if at is None else marks.index(at)

    def _history(self, indicator: str, runs: Sequence[Run]) -> np.ndarray:
        return self._scores.values(indicator, runs, range(len(self.marks)))


def _evals(runs: Sequence[Run]) -> np.ndarray:
    return np.array([run.outcome.evals for run in runs], int)


def _column(values: list[object]) -> np.ndarray:
    kinds = set(map(type, values))
    if kinds <= {int, float} or kinds in ({str}, {bool}):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def _same(cell: object, wanted: object) -> bool:
    """Equal, or as nearly so as 0.3 and the third of `np.linspace(0.1, 1, 10)`."""
    if isinstance(cell, float) and isinstance(wanted, float):
        return cell == wanted or abs(cell - wanted) <= 1e-12 * abs(cell) < np.inf
    return bool(cell == wanted)


def _text(names: Sequence[str], values: Sequence[object]) -> str:
    def part(name: str, value: object) -> str:
        if name in ("problem", "algorithm"):
            return str(value)
        return f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"

    given = [part(name, value) for name, value in zip(names, values, strict=True) if value is not None]
    return ", ".join(given) or "default"


def _numbered(stem: str, blocks: list[np.ndarray]) -> dict[str, np.ndarray]:
    """The blocks one below the other, as columns counted from 1. Narrower ones are filled with NaN."""
    width = max((block.shape[1] for block in blocks), default=0)
    rows, first = np.full((sum(map(len, blocks)), width), np.nan), 0
    for block in blocks:
        rows[first : first + len(block), : block.shape[1]] = block
        first += len(block)
    return {f"{stem}_{index + 1}": column for index, column in enumerate(rows.T)}

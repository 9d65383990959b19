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
    """What `sweep` returns: a table with one row for each finished run.

    `runs[name]` is a column, and `len(runs)` is the number of rows. Indicators are computed when they are
    first asked for. `samples`, `curves` and `fronts` group the runs for `mo.assessment` and `mo.plots`.

    Attributes:
        marks: The numbers of evaluations (k,) at which each run's front was recorded.
        settings: The names of the settings that the grid varied.
        indicators: The indicators that the tables hold. Any other can still be asked for by its name.
        interrupted: Whether Ctrl-C ended the sweep before all runs were finished.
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
        """The reference `point` and `front` of the indicators, for runs of one problem and data set."""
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
        """Select the runs whose columns have given values, as in `runs.where(algorithm="NSGA2")`.

        Args:
            **values: The wanted value for each column, or a list of values of which any will do.
        """
        kept = np.ones(len(self), bool)
        for name, wanted in values.items():
            options = wanted if isinstance(wanted, list | range | np.ndarray) else [wanted]
            kept &= np.array([any(_same(cell, option) for option in options) for cell in self[name]], bool)
        return dataclasses.replace(self, _runs=[self._runs[row] for row in np.flatnonzero(kept).tolist()])

    def groups(self, *by: str) -> dict[Any, Self]:
        """Divide the runs into groups.

        Args:
            *by: The columns to group by. By default these are all labels that vary among the runs, except the
                seed.

        Returns:
            A `Sweep` for each group. Its key is the column's value, or for several columns a text such as
                "NSGA2, pop_size=40".
        """
        return {label: dataclasses.replace(self, _runs=runs) for label, runs in self._by(by)}

    def samples(self, indicator: str, by: By = None, *, at: int | None = None) -> dict[Any, np.ndarray]:
        """Return an indicator's values (runs,) for each group, for a statistical test or a box plot.

        Args:
            indicator: The indicator's name, such as "hypervolume" or "best".
            by: The column or columns to group by, as for `groups`.
            at: One of the `marks`, at which to look at the runs. By default their end.
        """
        marks = [self._mark(at)]
        return {label: self._scores.values(indicator, runs, marks)[:, 0] for label, runs in self._by(by)}

    def curves(self, indicator: str, by: By = None) -> dict[Any, tuple[np.ndarray, np.ndarray]]:
        """Return the evaluations and an indicator's values, both (runs, marks), for each group.

        Args:
            indicator: The indicator's name, such as "hypervolume" or "best".
            by: The column or columns to group by, as for `groups`.
        """
        return {label: (_evals(runs), self._history(indicator, runs)) for label, runs in self._by(by)}

    def fronts(self, by: By = None, *, at: int | None = None) -> dict[Any, list[np.ndarray]]:
        """Return a list of the runs' non-dominated objectives (k, m) for each group.

        Args:
            by: The column or columns to group by, as for `groups`.
            at: One of the `marks`, at which to look at the runs. By default their end.
        """
        mark = self._mark(at)
        return {label: [run.outcome.fronts[mark] for run in runs] for label, runs in self._by(by)}

    def table(self, kind: Kind = "runs") -> dict[str, np.ndarray]:
        """Return a table as a dictionary of columns.

        Args:
            kind: What a row stands for. "runs" gives a row for each run, "history" for each run at each mark,
                and "fronts" for each non-dominated point of each run.
        """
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
        """Write a `table` as a CSV file.

        Args:
            path: The file to write. If writing fails, an existing file stays as it was.
            kind: What a row stands for. "runs" gives a row for each run, "history" for each run at each mark,
                and "fronts" for each non-dominated point of each run.
        """
        from jaxopt_mo.files.writing import write_csv

        table = self.table(kind)
        write_csv(path, list(table), zip(*(column.tolist() for column in table.values()), strict=True))

    def to_pandas(self, kind: Kind = "runs") -> Any:
        """Return a `table` as a pandas DataFrame. This needs `pip install pandas`.

        Args:
            kind: What a row stands for. "runs" gives a row for each run, "history" for each run at each mark,
                and "fronts" for each non-dominated point of each run.
        """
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

"""The indicators of a sweep's fronts, worked out when they are first asked for."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax

from jaxopt_mo.kernels import indicators
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.kernels.volume import hypervolume
from jaxopt_mo.problems.analytic.definition import thin
from jaxopt_mo.problems.wording import choices
from jaxopt_mo.sweeps.execution import Outcome

_KERNELS: dict[str, Callable[..., Array]] = {
    "hypervolume": hypervolume,
    "igd": indicators.igd,
    "igd_plus": indicators.igd_plus,
    "epsilon_additive": indicators.epsilon_additive,
    "epsilon_multiplicative": indicators.epsilon_multiplicative,
}
INDICATORS = (*_KERNELS, "yield_ratio", "best")
REFERENCE_SIZE = 1000
_ROWS_AT_ONCE = 2**15


class Run(NamedTuple):
    """A finished run and the labels of its row."""

    labels: dict[str, Any]
    outcome: Outcome

    @property
    def instance(self) -> tuple[str, int | None]:
        """Runs of one problem and data set share their reference."""
        return self.labels["problem"], self.labels.get("dataset")

    @property
    def sign(self) -> np.ndarray:
        return np.where(self.outcome.result.maximize, -1.0, 1.0)


class Reference(NamedTuple):
    """The hypervolume's reference point (m,) and the other indicators' front (R, m); None where unknown."""

    point: Any
    front: Any


class Scores:
    """Indicators of all of a sweep's runs. Selections of the sweep share them, and so their references."""

    def __init__(self, runs: Sequence[Run], given: Mapping[str, Reference], normalize: bool) -> None:
        self._runs, self._given, self._normalize = runs, given, normalize
        self._references: dict[tuple[str, int | None], Reference] = {}
        self._known: dict[tuple[str, int, int], float] = {}

    def values(self, name: str, runs: Sequence[Run], marks: Sequence[int]) -> np.ndarray:
        """An indicator (runs, marks) at the marks with these indices; NaN where it does not apply."""
        require_indicator(name)
        cells = {(name, run.labels["run"], mark): (run, mark) for run in runs for mark in marks}
        new = {key: cell for key, cell in cells.items() if key not in self._known}
        if name in _KERNELS:
            values = _in_batches(name, [self._arguments(name, *cell) for cell in new.values()])
        else:
            values = [_counted(name, *cell) for cell in new.values()]
        self._known.update(zip(new, values, strict=True))
        return np.array([self._known[key] for key in cells], float).reshape(len(runs), len(marks))

    def reference(self, run: Run) -> Reference:
        """What a run is measured against, in the problem's units and signs."""
        if run.instance not in self._references:
            (point, front), sign = self._given[run.labels["problem"]], run.sign
            if front is None:
                peers = [other.outcome.result.f for other in self._runs if other.instance == run.instance]
                front = _best_of(np.concatenate(peers) * sign) * sign
            if point is None:
                point = (_worst(front * sign) + _span(front) / 10) * sign
            self._references[run.instance] = Reference(point, front)
        return self._references[run.instance]

    def _arguments(self, name: str, run: Run, mark: int) -> tuple[np.ndarray, np.ndarray]:
        """A front and its reference, minimised and, if asked, with the reference front between 1 and 2."""
        reference, sign = self.reference(run), run.sign
        pair = run.outcome.fronts[mark], reference.point if name == "hypervolume" else reference.front
        front, other = (points * sign for points in pair)
        if not self._normalize:
            return front, other
        best, span = -_worst(-reference.front * sign), _span(reference.front)
        return 1 + (front - best) / span, 1 + (other - best) / span


def require_indicator(name: str) -> None:
    """Refuse a name that is not among `INDICATORS`."""
    if name not in INDICATORS:
        raise ValueError(f"there is no indicator {name!r}; choose from {choices(INDICATORS)}")


def _counted(name: str, run: Run, mark: int) -> float:
    front = run.outcome.fronts[mark]
    if name == "yield_ratio":
        return len(front) / max(run.outcome.evals[mark], 1)
    return np.nan if front.shape[1] > 1 else front[0, 0] if len(front) else np.inf * run.sign[0]


def _worst(front: np.ndarray) -> np.ndarray:
    return front.max(0) if len(front) else np.zeros(front.shape[1])


def _span(front: np.ndarray) -> np.ndarray:
    """Each objective's range over the front, or its size where the front has no range."""
    span, size = _worst(front) + _worst(-front), np.abs(_worst(front))
    return np.where(span > 0, span, np.where(size > 0, size, 1))


def _best_of(points: np.ndarray) -> np.ndarray:
    """The non-dominated points, thinned evenly but for the extremes, which decide the reference point."""
    ranks = np.asarray(pareto_rank(_padded([points], 1, _room(len(points)))[0], enough=1))
    front = np.unique(points[ranks[: len(points)] == 0], axis=0)
    if len(front) <= REFERENCE_SIZE:
        return front
    extremes = front[np.r_[front.argmin(0), front.argmax(0)]]
    return np.unique(np.vstack([thin(front, REFERENCE_SIZE - len(extremes)), extremes]), axis=0)


def _room(rows: int) -> int:
    """Sizes are rounded up to a few, as each is a compilation."""
    return max(128, 2 ** (rows - 1).bit_length())


def _padded(sets: Sequence[np.ndarray], count: int, rows: int) -> np.ndarray:
    padded = np.full((count, rows, sets[0].shape[-1]), np.inf)
    for room, points in zip(padded, sets, strict=False):
        room[: len(points)] = points
    return padded


def _in_batches(name: str, pairs: list[tuple[np.ndarray, np.ndarray]]) -> list[float]:
    alike: dict[tuple[int, int, int], list[int]] = {}
    for index, (front, other) in enumerate(pairs):
        other_rows = 1 if other.ndim == 1 else _room(len(other))
        alike.setdefault((_room(len(front)), other_rows, front.shape[1]), []).append(index)
    values = np.empty(len(pairs))
    for (rows, other_rows, _), indices in alike.items():
        size = max(1, _ROWS_AT_ONCE // max(rows, other_rows))
        for first in range(0, len(indices), size):
            batch = indices[first : first + size]
            fronts = _padded([pairs[i][0] for i in batch], size, rows)
            others = _padded([np.atleast_2d(pairs[i][1]) for i in batch], size, other_rows)
            with jax.enable_x64():
                values[batch] = np.asarray(_score(name, fronts, others, len(batch)))[: len(batch)]
    return values.tolist()


@functools.partial(jax.jit, static_argnums=0)
def _score(name: str, fronts: Array, others: Array, count: int) -> Array:
    def score(row: Array, values: Array) -> Array:
        return values.at[row].set(_KERNELS[name](fronts[row], others[row, 0] if is_point else others[row]))

    is_point = name == "hypervolume"
    return lax.fori_loop(0, count, score, fronts[:, 0, 0])

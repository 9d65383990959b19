"""What a finished run gives back, as NumPy arrays."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import jax
import numpy as np
from jax import Array

from jaxopt_mo import choosing
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.kernels.selection import knee_of
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.space import Space
from jaxopt_mo.problems.wording import counted, number
from jaxopt_mo.storage.archive import Arrays, read_archive, write_archive
from jaxopt_mo.storage.layout import kinds_from_json, kinds_to_json, layout_from_json, layout_to_json

_MESSAGES = {
    "budget": "The budget of evaluations is used up.",
    "converged": "The algorithm has nothing left to try.",
    "exhausted": "Every possible point has been tried.",
    "target": "A feasible point reached the target.",
    "time": "The time is up; these are the best points so far.",
    "stalled": "The search has stopped making progress.",
    "condition": "The condition for stopping was met.",
    "callback": "The callback ended the run; these are the best points so far.",
    "running": "The run goes on; these are the best points so far.",
    "interrupted": "The run was interrupted; these are the best points so far.",
    "no feasible point": "No point both met the constraints and had finite objectives.",
}
_ARRAYS = ("x", "f", "population_x", "population_f", "history_evals", "history_f", "maximize")
_LEAST_VIOLATING = ("least_violating.x", "least_violating.f", "least_violating.violation")
_SCALARS = ("evals", "status", "failed", "rejected")


class Infeasible(NamedTuple):
    """Points (k, n) that break constraints, their objectives (k, m) and their violations (k,), least first.

    The objectives are infinite if the constraints kept the design from a costly model.
    """

    x: np.ndarray
    f: np.ndarray
    violation: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of `minimize`.

    Attributes:
        x, f: (k, n) and (k, m), the feasible, non-dominated points, best first objective first.
        evals: model evaluations, failed ones included.
        status: "budget", "converged", "exhausted", "target", "interrupted" or "no feasible point"; "time",
            "stalled" or "condition" for a rule of `stop=`; "callback" if that ended the run, and "running"
            inside it.
        stopped_by: the rules that ended the run, such as ("Stall(5000)",).
        failed: evaluations with a NaN or infinite objective.
        rejected: designs that the constraints kept from a costly model.
        population_x, population_f: every feasible point that the algorithm held at the end.
        history_evals, history_f: (h,) and (h, m), the best value of each objective as the run went on.
        maximize: (m,) which objectives were maximised.
        least_violating: if no point was feasible, up to ten that came nearest, as `x`, `f` and `violation`.
    """

    x: np.ndarray
    f: np.ndarray
    evals: int
    status: str
    failed: int
    rejected: int
    population_x: np.ndarray
    population_f: np.ndarray
    history_evals: np.ndarray
    history_f: np.ndarray
    maximize: np.ndarray
    _space: Space
    stopped_by: tuple[str, ...] = ()
    _algorithm: str = ""
    least_violating: Infeasible | None = None

    @property
    def algorithm(self) -> str:
        """The name of the algorithm that ran, such as "NSGA2"; empty if an earlier release stored this."""
        return self._algorithm

    @property
    def message(self) -> str:
        """The status as a sentence."""
        if self.least_violating is None:
            return _MESSAGES[self.status]
        least = number(self.least_violating.violation[0])
        return f"{_MESSAGES[self.status]} The least violation was {least}; see least_violating."

    @property
    def space(self) -> Space:
        """The problem's bounds, with which variables were log-scaled or whole."""
        return self._space

    @property
    def params(self) -> Any:
        """`x` as the pytree that the bounds were given in, with a leading axis of k."""
        return self._space.labelled(self.x)

    @property
    def knee(self) -> int:
        """The row of `x` and `f` that is the best compromise; see `kernels.knee_point`."""
        if len(self.f) == 1:
            return 0
        with np.errstate(invalid="ignore"):
            return int(knee_of(self._front()))

    def by_weights(self, weights: ArrayLike) -> int:
        """The row that suits weights (m,): the larger an objective's, the nearer it comes to its best value.

        Each objective is measured in its range on the front, so units do not matter, and only ratios count.
        """
        return choosing.by_weights(self._front(), self._for_each_objective("weights", weights))

    def by_reference(self, point: ArrayLike) -> int:
        """The row that comes nearest to the values (m,) that you hope for, in the units and signs of `f`.

        It has the least shortfall in its worst objective, each measured in its range on the front. If some
        rows are as good as the point in every objective, it is one of them.
        """
        point = self._for_each_objective("the reference point", point)
        return choosing.by_reference(self._front(), np.where(self.maximize, -point, point))

    def representatives(self, k: int) -> np.ndarray:
        """The rows (k,) of designs spread over the front, from the best in each objective; all if fewer.

        A single one is the `knee`.
        """
        if whole_number("k", k, 1) >= len(self.f):
            return np.arange(len(self.f))
        return np.array([self.knee]) if k == 1 else choosing.spread_out(self._front(), k)

    def _front(self) -> np.ndarray:
        """`f` with every objective to be minimised."""
        if len(self.f) == 0:
            raise ValueError(f"the result has no points. {self.message}")
        return np.where(self.maximize, -self.f, self.f).astype(float)

    def _for_each_objective(self, name: str, values: ArrayLike) -> np.ndarray:
        array, m = np.atleast_1d(np.asarray(values)), self.f.shape[1]
        if array.shape != (m,) or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
            raise ValueError(
                f"{name} must be {counted(m, 'finite number')}, one an objective, not {values!r}"
            )
        return array.astype(float)

    @property
    def yield_ratio(self) -> float:
        """Non-dominated points for each evaluation; see `assessment.yield_ratio`."""
        return len(self.f) / max(self.evals, 1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to one file, which is an ordinary `.npz` and opens in every later release."""
        write_archive(path, "result", *self.to_arrays())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a result that `save` wrote."""
        return cls.from_arrays(*read_archive(path, "result"))

    def to_arrays(self) -> tuple[Arrays, dict[str, Any]]:
        """The result as named arrays and JSON data, for a container of your own."""
        space = self._space
        bounds = {"lower": np.asarray(space.lower), "upper": np.asarray(space.upper)}
        shape = {"layout": layout_to_json(space.layout), "log": space.log, "integer": space.integer}
        arrays, scalars = ({name: getattr(self, name) for name in names} for names in (_ARRAYS, _SCALARS))
        if self.least_violating is not None:
            arrays |= dict(zip(_LEAST_VIOLATING, self.least_violating, strict=True))
        later = {
            "stopped_by": self.stopped_by,
            "algorithm": self._algorithm,
            "kinds": kinds_to_json(space.kinds),
        }
        return arrays | bounds, scalars | shape | {name: value for name, value in later.items() if value}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], meta: Mapping[str, Any]) -> Self:
        """The result that `to_arrays` took apart."""
        layout = layout_from_json(meta["layout"])
        space = Space(arrays["lower"], arrays["upper"], layout, tuple(meta["log"]), tuple(meta["integer"]))
        space = space.replace(kinds=kinds_from_json(meta.get("kinds", ())))
        fields = {name: arrays[name] for name in _ARRAYS} | {name: meta[name] for name in _SCALARS}
        if _LEAST_VIOLATING[0] in arrays:
            fields["least_violating"] = Infeasible(*(arrays[name] for name in _LEAST_VIOLATING))
        stopped_by, algorithm = tuple(meta.get("stopped_by", ())), meta.get("algorithm", "")
        return cls(**fields, stopped_by=stopped_by, _space=space, _algorithm=algorithm)

    def __repr__(self) -> str:
        failures = f", failed={self.failed}" if self.failed else ""
        name = f", algorithm={self._algorithm!r}" if self._algorithm else ""
        return f"Result(points={len(self.f)}, evals={self.evals}{failures}, status={self.status!r}{name})"


def front_rows(algorithm: Algorithm, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The points of a state, their minimised objectives, which are feasible, and the rows of the result."""
    # Under a penalty or a shrinking tolerance, infeasible points can hide feasible ones or crowd them out.
    is_lenient = state.handling == "penalty" or state.context.forgives
    front = None if is_lenient or state.starts else algorithm.first_front(state.memory)
    space, others = state.context.space, [state.best, None if state.starts is None else state.starts.points]
    if is_lenient and state.violations is not None and state.best is None:
        others.append(state.violations.least)
    parts = [state.memory.population, *(part for part in others if part is not None)]
    xs = [_decode(space, part.x) if space.log or space.integer else part.x for part in parts]
    x, f, feasible = map(_joined, (xs, [part.f for part in parts], [part.feasible for part in parts]))
    if state.best is not None:
        front = f[:, 0] == f[feasible, 0].min(initial=np.inf)
    elif front is None:
        front = pareto_rank(np.where(feasible[:, None], f, np.inf), enough=1) == 0
    return x, f, feasible, _distinct(x, f, np.flatnonzero(feasible & np.asarray(front)))


def summarise(algorithm: Algorithm, state: State, *, unfinished: str | None = None) -> Result:
    """The result that one run's state stands for. `unfinished` is the status of a run that is not done."""
    x, f, feasible, best = front_rows(algorithm, state)
    rows = np.flatnonzero(feasible[: len(state.memory.population.x)])
    rows = rows if len(rows) else best  # the run ended among its starting points

    sign, history_evals = np.asarray(state.sign), np.asarray(state.history_evals)
    slots = np.unique(history_evals, return_index=True)[1]
    slots = slots[history_evals[slots] > 0]
    ends = {
        "target": state.reached_target,
        "exhausted": state.seen is not None and state.seen.used_up,
        "converged": state.converged,
        "budget": int(state.context.spent) >= int(state.context.max_evals),
    }
    status = unfinished or next((end for end, holds in ends.items() if holds), None)
    rules = [] if status or state.stopping is None else state.stopping.reasons()
    if len(best) == 0 and not unfinished:
        status = "no feasible point"
    return Result(
        x=x[best],
        f=f[best] * sign,
        evals=int(state.evals),
        status=status or (rules[0].status if rules else "running"),
        stopped_by=tuple(dict.fromkeys(map(repr, rules))),
        failed=int(state.failed),
        rejected=int(state.context.spent) - int(state.evals),
        population_x=x.take(rows, axis=0),  # several times quicker than indexing
        population_f=f.take(rows, axis=0) * sign,
        history_evals=history_evals[slots],
        history_f=np.asarray(state.history_ideal)[slots] * sign,
        maximize=sign < 0,
        _space=jax.device_get(state.context.space),
        _algorithm=type(algorithm).__name__,
        least_violating=None if len(best) else _least_violating(state),
    )


def _least_violating(state: State) -> Infeasible | None:
    if state.violations is None:
        return None
    least, sign = jax.device_get((state.violations.least, state.sign))
    x, known = np.asarray(_decode(state.context.space, least.x)), np.isfinite(least.violation)
    rows = _distinct(x, least.violation[:, None], np.flatnonzero(known & (least.violation > 0)))
    return Infeasible(x[rows], least.f[rows] * sign, least.violation[rows]) if len(rows) else None


_decode = jax.jit(Space.decode)


def _joined(parts: list[Array]) -> np.ndarray:
    return np.asarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)


def _distinct(x: np.ndarray, f: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows in order of their objectives, without repeats of one point."""
    rows = rows[np.argsort(f[rows, 0], kind="stable")]
    same = f[rows[1:], 0] == f[rows[:-1], 0]
    tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    if len(tied) == 0:
        return rows
    # Only rows that tie in the first objective need the costly comparison of whole rows.
    whole = np.hstack([f[rows[tied]], x[rows[tied]]])
    order = np.lexsort(whole.T[::-1])
    rows[tied], whole = rows[tied[order]], whole[order]
    return np.delete(rows, tied[1:][(whole[1:] == whole[:-1]).all(1)])

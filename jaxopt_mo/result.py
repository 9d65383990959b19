"""What a finished run gives back, as NumPy arrays."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from jaxopt_mo import choosing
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
    "running": "The run is still under way; these are the best points so far.",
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
    """What `minimize` returns: the best points that it found, as NumPy arrays, and how the run ended.

    There are k solutions of n variables and m objectives. Objectives keep the sign that the model gives them,
    even if they were maximised. `knee`, `by_weights`, `by_reference` and `representatives` help to choose
    among the solutions.

    Attributes:
        x: The feasible, non-dominated points (k, n), ordered from the best first objective to the worst. With
            one objective these are the best point and any that tie with it.
        f: Their objectives (k, m).
        evals: How often the model was evaluated, failed evaluations included.
        status: Why the run ended, which `message` gives as a sentence. It is "budget", "converged",
            "exhausted" (every possible point was tried), "target", "interrupted" or "no feasible point". A
            rule of `stop=` gives "time", "stalled" or "condition". A callback sees "running", and gives
            "callback" if it ends the run.
        failed: How many evaluations gave a NaN or an infinite objective.
        rejected: How many designs broke a constraint and were therefore never passed to a costly model. They
            count against the budget all the same.
        population_x: Every feasible point (N, n) that the algorithm held at the end, dominated or not.
        population_f: Their objectives (N, m).
        history_evals: The numbers of evaluations (h,) at which `history_f` was recorded.
        history_f: The best feasible value of each objective (h, m) up to each of those moments.
        maximize: Which objectives (m,) were maximised.
        stopped_by: The rules of `stop=` that ended the run, such as `("Stall(5000)",)`.
        least_violating: If no point was feasible, up to ten points that came nearest to it, with the fields
            `x`, `f` and `violation`. Otherwise None.

    Example:
        ```python
        import jaxopt_mo as mo

        problem = mo.problems.get("zdt1", n_var=3)
        result = mo.minimize(problem, mo.NSGA2(pop_size=20), max_evals=400)
        row = result.by_weights([3, 1])  # the first objective matters more
        print(result.x[row], result.f[row])
        ```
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
        """The problem's bounds, and which of its variables were log-scaled or integers."""
        return self._space

    @property
    def params(self) -> Any:
        """`x` in the structure of the bounds, such as a dictionary. Each entry has a first axis of k."""
        return self._space.labelled(self.x)

    @property
    def knee(self) -> int:
        """The row of `x` and `f` that is the best compromise. See `kernels.knee_point`."""
        if len(self.f) == 1:
            return 0
        with np.errstate(invalid="ignore"):
            return int(knee_of(self._front()))

    def by_weights(self, weights: ArrayLike) -> int:
        """Choose the solution that suits your priorities among the objectives.

        It is the one whose largest weighted distance from an objective's best value is least. Each objective
        is divided by its range over the solutions, so units do not matter.

        Args:
            weights: One weight for each objective (m,), none negative. A larger weight brings its objective
                nearer to its best value. Only the ratios count.

        Returns:
            A row of `x` and `f`.
        """
        return choosing.by_weights(self._front(), self._for_each_objective("weights", weights))

    def by_reference(self, point: ArrayLike) -> int:
        """Choose the solution that comes nearest to the objective values that you hope for.

        It is the one that falls short least in its worst objective, with each objective divided by its range
        over the solutions (Wierzbicki, 1980). If some solutions are as good as your values in every
        objective, it is one of those.

        Args:
            point: The values (m,) that you hope for, in the units and signs of `f`.

        Returns:
            A row of `x` and `f`.
        """
        point = self._for_each_objective("the reference point", point)
        return choosing.by_reference(self._front(), np.where(self.maximize, -point, point))

    def representatives(self, k: int) -> np.ndarray:
        """Choose a few solutions that are spread over the whole front, beginning with each objective's best.

        Args:
            k: How many to choose. A single one is the `knee`.

        Returns:
            Rows (k,) of `x` and `f` in rising order, or all rows if there are fewer than `k`.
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
        """The number of solutions divided by the number of evaluations. See `assessment.yield_ratio`."""
        return len(self.f) / max(self.evals, 1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result to one file, which is an ordinary `.npz` and opens in every later release.

        Args:
            path: The file to write. If writing fails, an existing file stays as it was.
        """
        write_archive(path, "result", *self.to_arrays())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a result that `save` wrote.

        Args:
            path: The file to read.

        Raises:
            StorageError: If the file is damaged, or holds something other than a result.
        """
        return cls.from_arrays(*read_archive(path, "result"))

    def to_arrays(self) -> tuple[Arrays, dict[str, Any]]:
        """Take the result apart, so that you can store it in a container of your own.

        Returns:
            A dictionary of arrays, and a dictionary of data that can be written as JSON.
        """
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
        """Rebuild a result that `to_arrays` took apart.

        Args:
            arrays: The first dictionary that `to_arrays` returned.
            meta: The second.
        """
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

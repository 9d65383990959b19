"""From the arguments of a sweep to the list of its runs."""

import collections
import dataclasses
import itertools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

import jax
import numpy as np

from jaxopt_mo.core.algorithm import Algorithm, checked_start
from jaxopt_mo.core.settings import setting_names
from jaxopt_mo.core.stopping import Rule
from jaxopt_mo.external.blackbox import BlackBox, with_data
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems import catalogue
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.checks import is_whole
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.representable import needs_float64, require_representable
from jaxopt_mo.problems.snapshot import warn_of_stale_functions
from jaxopt_mo.problems.wording import choices

OWN_LABELS = ("run", "problem", "algorithm", "dataset", "seed")

Item = TypeVar("Item")

#: One of a kind, a list of them, or a mapping of labels to them.
Several: TypeAlias = Item | Sequence[Item] | Mapping[str, Item]

#: Values to try, by setting.
Grid: TypeAlias = Mapping[str, Sequence[object] | AnyArray]

#: One value for all problems, or a mapping of their labels to values.
ByProblem: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | None


class Case(NamedTuple):
    """All that decides a run, apart from its seed and its budget."""

    problem: Problem
    algorithm: Algorithm
    target: np.ndarray | None
    start: np.ndarray | None
    stop: Rule | None = None


class Job(NamedTuple):
    """One run, and the labels that its row of the table gets."""

    number: int
    case: Case
    seed: int
    labels: dict[str, Any]


def plan(
    problems: Mapping[str, Problem],
    algorithms: Mapping[str, Algorithm],
    grid: Grid | Sequence[Grid] | None,
    *,
    seeds: int | Sequence[int],
    args: object,
    target: ByProblem,
    start: object,
    stop: Rule | None = None,
) -> list[Job]:
    """Every problem, algorithm, setting, data set and seed, with the last varying fastest."""
    grids, seeds = _checked_grids(grid, algorithms), _checked_seeds(seeds)
    blank = dict.fromkeys(name for grid in grids for name in grid)
    variants = [
        ({"algorithm": label, **blank, **_labels(settings)}, _with_settings(algorithm, settings))
        for label, algorithm in algorithms.items()
        for settings in _combinations(grids, algorithm)
    ]
    for algorithm in algorithms.values():
        warn_of_stale_functions(algorithm)
    jobs: list[Job] = []
    for (name, problem), goal in zip(problems.items(), per_problem("target", target, problems), strict=True):
        warn_of_stale_functions(problem)
        if not problem.float64 and needs_float64(problem.space, args):
            space = jax.tree.map(lambda bound: np.asarray(bound, float), problem.space)
            problem = problem.replace(space=space, float64=True)
        with precision_for(problem):
            require_representable(problem.space, jax.numpy.result_type(problem.lower))
            points = None if start is None else np.asarray(checked_start(problem, start))
        versions = list(_with_data(problem, args))
        for (labels, algorithm), (dataset, version) in itertools.product(variants, versions):
            case = Case(version, algorithm, goal, points, stop)
            for seed in seeds:
                row = {"run": len(jobs), "problem": name, **labels, **dataset, "seed": seed}
                jobs.append(Job(len(jobs), case, seed, row))
    return jobs


def named_problems(problem: Several[Problem | str]) -> dict[str, Problem]:
    """One problem or catalogue name, a list or a mapping of them, by label."""

    def build(item: Problem | str) -> Problem:
        return catalogue.get(item) if isinstance(item, str) else item

    def label(item: Problem | str) -> str:
        return item if isinstance(item, str) else (catalogue.recognise(item) or ["problem"])[0]

    return {name: build(item) for name, item in _named(problem, (Problem, str), label).items()}


def named_algorithms(algorithm: Several[Algorithm]) -> dict[str, Algorithm]:
    """One algorithm, a list or a mapping of them, by label."""
    return _named(algorithm, (Algorithm,), lambda item: type(item).__name__)


def per_problem(name: str, value: ByProblem, problems: Mapping[str, Problem]) -> list[np.ndarray | None]:
    """An array or None for each problem, from one value for all or a mapping by label."""
    given = value if isinstance(value, Mapping) else dict.fromkeys(problems, value)
    if unknown := [label for label in given if label not in problems]:
        raise ValueError(f"{name} names {unknown[0]!r}, but the problems are {choices(problems)}")
    return [None if given.get(label) is None else np.asarray(given[label], float) for label in problems]


def checked_marks(marks: int | Sequence[int], max_evals: int) -> np.ndarray:
    """The rising budgets (k,) at which fronts are recorded. The last is `max_evals`."""
    if is_whole(marks) and marks > 0:
        count = min(int(marks), max(max_evals, 1))
        return np.array([-(-max_evals * step // count) for step in range(1, count + 1)])
    budgets = np.asarray(marks)
    if (
        budgets.ndim != 1
        or budgets.dtype.kind not in "iuf"
        or not ((budgets > 0) & (budgets <= max_evals)).all()
    ):
        raise ValueError(
            f"marks must be a positive count or a list of budgets up to {max_evals}, not {marks!r}"
        )
    return np.union1d(np.ceil(budgets).astype(int), [max_evals])


def _named(given: object, kinds: tuple[type, ...], label: Callable[[Any], str]) -> dict[str, Any]:
    items = list(
        given.values()
        if isinstance(given, Mapping)
        else given
        if isinstance(given, list | tuple)
        else [given]
    )
    if not items or not all(isinstance(item, kinds) for item in items):
        raise TypeError(f"expected one {kinds[0].__name__}, a list or a mapping of them, not {given!r}")
    if isinstance(given, Mapping):
        return dict(given)
    labels = [label(item) for item in items]
    counts, seen = collections.Counter(labels), collections.Counter[str]()
    named = {}
    for name, item in zip(labels, items, strict=True):
        seen[name] += 1
        named[name if counts[name] == 1 else f"{name} {seen[name]}"] = item
    return named


def _checked_seeds(seeds: int | Sequence[int]) -> list[int]:
    listed = np.arange(seeds) if is_whole(seeds) else np.asarray(seeds)
    if listed.ndim != 1 or listed.dtype.kind not in "iu" or not 0 < len(listed) == len(set(listed.tolist())):
        raise ValueError(f"seeds must be a positive count or a list of distinct integers, not {seeds!r}")
    return listed.tolist()


def _checked_grids(
    grid: Grid | Sequence[Grid] | None, algorithms: Mapping[str, Algorithm]
) -> list[dict[str, list[object]]]:
    grids = cast(
        Sequence[Grid], [{}] if grid is None else grid if isinstance(grid, list | tuple) and grid else [grid]
    )
    known = dict.fromkeys(name for algorithm in algorithms.values() for name in setting_names(algorithm))
    for each in grids:
        if not isinstance(each, Mapping):
            raise TypeError(f"grid must map settings to lists of values, not {each!r}")
        for name, values in each.items():
            if name not in known:
                raise ValueError(f"no algorithm has the setting {name!r}; choose from {choices(known)}")
            if name in OWN_LABELS:
                raise ValueError(f"{name!r} is a column of the table; pass one algorithm for each value")
            is_list = isinstance(values, list | tuple | range) or getattr(values, "ndim", 0) > 0
            if not is_list or len(values) == 0:
                raise ValueError(f"the grid needs a list of values for {name}, not {values!r}")
    return [{name: [_plain(value) for value in each[name]] for name in each} for each in grids]


def _labels(settings: Mapping[str, object]) -> dict[str, object]:
    """A function with a name of its own stands in the table by that."""
    names = {key: getattr(value, "__name__", "<") for key, value in settings.items()}
    return {key: settings[key] if name.startswith("<") else name for key, name in names.items()}


def _plain(value: object) -> object:
    """Python's own numbers, and tuples for vectors, so that values can label and group runs."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value


def _combinations(grids: list[dict[str, list[object]]], algorithm: Algorithm) -> list[dict[str, Any]]:
    """The distinct combinations of those settings that the algorithm has."""
    own, found = setting_names(algorithm), {}
    for grid in grids:
        names = [name for name in grid if name in own]
        for values in itertools.product(*(grid[name] for name in names)):
            settings = dict(zip(names, values, strict=True))
            found[frozenset(settings.items())] = settings
    return list(found.values())


def _with_settings(algorithm: Any, settings: Mapping[str, Any]) -> Any:
    """The algorithm built anew, so that it checks the values as it would the user's."""
    changes = {name: value for name, value in settings.items() if "." not in name}
    inner: dict[str, dict[str, Any]] = {}
    for name in settings.keys() - changes.keys():
        field, rest = name.split(".", 1)
        inner.setdefault(field, {})[rest] = settings[name]
    for field, rest_settings in inner.items():
        changes[field] = _with_settings(changes.get(field, getattr(algorithm, field)), rest_settings)
    return dataclasses.replace(algorithm, **changes) if changes else algorithm


def _with_data(problem: Problem, args: object) -> Iterator[tuple[dict[str, int], Problem]]:
    if args is None:
        yield {}, problem
        return
    counts: set[tuple[int, ...]] = {getattr(leaf, "shape", ())[:1] for leaf in jax.tree.leaves(args)}
    if len(counts) != 1 or counts & {(), (0,)}:
        shapes = jax.tree.map(np.shape, args)
        raise ValueError(
            f"args must be arrays that share a leading axis of data sets, not of shapes {shapes}"
        )
    on_host = jax.device_get(args)
    for index in range(counts.pop()[0]):
        data = jax.tree.map(operator.itemgetter(index), on_host)
        yield (
            {"dataset": index},
            with_data(problem, data) if isinstance(problem, BlackBox) else problem.replace(args=data),
        )

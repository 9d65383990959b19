"""Descriptions of a problem and its settings, by which stored work is known to be of the same run."""

import contextlib
import dataclasses
import functools
import inspect
import os
import platform
from collections.abc import Callable, Iterable, Iterator, Mapping

import jax
import numpy as np
import scipy

import jaxopt_mo
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.calling import precision_for
from jaxopt_mo.problems.digest import Digest, digest
from jaxopt_mo.problems.evaluating import costly_chunk
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.reach import is_installed
from jaxopt_mo.problems.threads import CORES
from jaxopt_mo.storage.errors import StorageError
from jaxopt_mo.storage.spelling import spelled
from jaxopt_mo.storage.traces import sources

Description = dict[str, str]

#: The entry that names what the hashes could not read. Where it stands, equal hashes prove nothing.
UNREAD = "problem.unread"

_HASH = "#"
_CODE = ".class"
_WITNESSES = {"costly": 4, "cheap": 256}
_before_running: dict[str, str] = {}


def hashed(value: object) -> str:
    """The entry for a value that is too long to show."""
    return _HASH + digest(value)


def describe(name: str, value: object) -> Description:
    """Settings by dotted names. Short values stay readable, for the message when they differ."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        entries = {name: type(value).__name__}
        if not is_installed(type(value).__module__):
            entries[f"{name}{_CODE}"] = hashed(_own_code(type(value)))
        for field in dataclasses.fields(value):
            entries |= describe(f"{name}.{field.name}", getattr(value, field.name))
        return entries
    if value is None or isinstance(value, str):
        return {name: repr(value)}
    if isinstance(value, int | float | np.generic | np.ndarray | jax.Array) and np.size(value) <= 6:
        with contextlib.suppress(TypeError):  # random keys have no NumPy form
            return {name: repr(np.asarray(value).tolist())}
    if isinstance(value, list | tuple) and len(value) <= 6:
        entries = {name: f"{len(value)} values"}
        for index, item in enumerate(value):
            entries |= describe(f"{name}.{index}", item)
        return entries
    return {name: hashed(value)}


def _own_code(kind: type) -> list[dict[str, object]]:
    """The methods of a user's class, without the variables that they name, which may be logs."""
    bases = [base for base in kind.__mro__ if not is_installed(base.__module__)]
    return [{name: f.__code__ for name, f in vars(base).items() if inspect.isfunction(f)} for base in bases]


def describe_defaults(name: str, value: object) -> Description:
    """What the settings were in a release that did not have them yet."""
    entries: Description = {}
    for field in dataclasses.fields(value) if dataclasses.is_dataclass(value) else ():
        entries |= describe_defaults(f"{name}.{field.name}", getattr(value, field.name))
        if field.default is not dataclasses.MISSING:
            entries |= describe(f"{name}.{field.name}", field.default)
    return entries


def describe_problem(problem: Problem) -> Description:
    """A problem's bounds, options, data and function. The model is traced, and never run."""
    space = problem.space
    options = {
        "lower": np.asarray(space.lower, float),
        "upper": np.asarray(space.upper, float),
        "log": np.flatnonzero(space.log),
        "integer": np.flatnonzero(space.integer),
        "maximize": np.flatnonzero(problem.maximize),
        "penalty": np.asarray(problem.penalty, float),
        "handling": problem.handling,
        "n_obj": problem.n_obj,
    }
    entries: Description = {}
    for name, value in options.items():
        entries |= describe(f"problem.{name}", value)
    entries |= {"problem.choices_and_permutations": hashed(space.kinds)} if space.kinds else {}
    data = jax.tree.leaves(problem.replace(space=None, penalty=None))
    opaque: dict[str, object] = {"data": list(map(_on_host, data))}
    if problem.traceable:
        with precision_for(problem):
            entries["precision"] = str(jax.numpy.result_type(space.lower))
            opaque["function"] = _spelled(problem) or _traced(problem)
    else:
        functions = problem.constraints, getattr(problem, "score", None)
        later = problem.equalities, getattr(problem, "n_eq", 0), problem.repair
        opaque |= {"model": problem.fn, "function": functions + later if any(later) else functions}
    digests = {f"problem.{name}": Digest.of(value) for name, value in opaque.items()}
    if unread := sorted({kind for each in digests.values() for kind in each.unread}):
        entries[UNREAD] = ", ".join(unread)
    return entries | {name: _HASH + each.text for name, each in digests.items()}


def release_dependent(problem: Problem, run: Iterable[str] = ()) -> tuple[str, ...]:
    """The entries that another release, or another machine, may change for one and the same run."""
    is_code = not problem.traceable and Digest.of(problem.fn).has_code
    return (
        "problem.function",
        "problem.data",
        *["problem.model"] * is_code,
        *(name for name in run if name.endswith(_CODE)),
    )


def _on_host(leaf: object) -> object:
    return np.asarray(leaf) if isinstance(leaf, int | float) else leaf


def _spelled(problem: Problem) -> str | None:
    """A costly model of our own takes seconds to trace, and `release` already stands for its code."""
    return None if problem.chunk is None else spelled(problem.replace(mesh=None, chunk=None))


def _traced(problem: Problem) -> object:
    def evaluate(problem: Problem, x: jax.Array) -> object:
        return problem.evaluate(problem.mend(x) if problem.mends else x, key=jax.random.key(0))

    return jax.make_jaxpr(evaluate)(problem.replace(mesh=None), np.asarray(problem.lower)[None])


@contextlib.contextmanager
def despite_side_effects(take: Callable[[], Description]) -> Iterator[Description]:
    """The description from `take`, for a block in which the model runs.

    A model that counts or logs its calls changes its own variables. It is still the same model the next time.
    """
    before = {name: _before_running.get(value, value) for name, value in take().items()}
    try:
        yield before
    finally:
        _before_running.update((now, before[name]) for name, now in take().items() if now != before[name])


def require_same(
    stored: Mapping[str, str], current: Mapping[str, str], where: str | os.PathLike[str]
) -> None:
    """Refuse stored work of another run. A setting that only one side knows came or went with a release."""
    differences: dict[str, str] = {}
    for name, value in current.items():
        if stored.get(name, value) != value and not any(name.startswith(f"{d}.") for d in differences):
            readable = not (value.startswith(_HASH) or stored[name].startswith(_HASH))
            differences[name] = f"was {stored[name]} and is now {value}" if readable else "has changed"
    if differences:
        causes = "; ".join(f"{name} {change}" for name, change in differences.items())
        raise StorageError(
            f"{where} belongs to another run: {causes}. Restore what changed, or choose another folder"
        )


def gives_values(problem: Problem, x: np.ndarray, f: np.ndarray, history: AnyArray) -> bool:
    """Whether some of the feasible points (k, n) still have their objectives (k, m), to rounding.

    The objectives' `history` (·, m) gives their size, which values near an optimum of zero do not.
    """
    count = _WITNESSES["cheap" if problem.traceable and costly_chunk(problem) is None else "costly"]
    rows = np.unique(np.linspace(0, len(x) - 1, count).astype(int))
    stored, history, rounding = f[rows], np.abs(history), np.sqrt(np.finfo(f.dtype).eps)
    scale = np.maximum(np.abs(stored), history.max(0, where=np.isfinite(history), initial=0))
    again = problem.evaluate(x[rows])
    agrees = np.abs(np.asarray(again.f) - stored) <= rounding * scale
    return bool(agrees.all() and not np.any(np.asarray(again.violation) > rounding))


@functools.cache
def release() -> str:
    """Names this JAX and this copy of the library, which may have changed without a new version number.

    The machine and its threads count too, since they decide the last bits of a structure's nominal modes.
    """
    code = {file.read_bytes() for file in sources()}
    threads = {name: value for name, value in os.environ.items() if name.endswith("_NUM_THREADS")}
    machine = platform.node(), CORES, threads, jax.default_backend(), np.__version__, scipy.__version__
    return f"jax {jax.__version__}, jaxopt-mo {jaxopt_mo.__version__} ({digest([code, machine])[:8]})"

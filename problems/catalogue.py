"""Ready problems by name."""

import contextlib
import functools
import importlib
import inspect
import itertools
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np

from jaxopt_mo.problems.analytic import (
    classic,
    constrained,
    dtlz,
    engineering,
    g_functions,
    mw,
    scalar,
    wfg,
    zdt,
)
from jaxopt_mo.problems.analytic.definition import Definition
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.wording import listing, suggestion

Built = TypeVar("Built")

_ANALYTIC = {
    name: define
    for family in (classic, constrained, dtlz, engineering, g_functions, mw, scalar, wfg, zdt)
    for name, define in family.DEFINITIONS.items()
}

_HANDLING = ("handling", "penalty", "tolerance", "project")

#: Engineering problems: the module, imported when asked for, its function and any fixed arguments.
_ENGINEERING: dict[str, tuple[str, str, *tuple[int, ...]]] = {
    "flight_control": ("jaxopt_mo.problems.flight_control", "flight_control"),
    "strip_coiling": ("jaxopt_mo.problems.coiling", "strip_coiling"),
    "truss25_damage": ("jaxopt_mo.problems.truss_damage", "truss_damage", 25),
    "truss72_damage": ("jaxopt_mo.problems.truss_damage", "truss_damage", 72),
}


def names() -> list[str]:
    """Every name that `get` knows, in alphabetical order."""
    return sorted([*_ANALYTIC, *_ENGINEERING])


def get(name: str, **options: Any) -> Problem:
    """Build a problem of the catalogue. Equal calls share a compilation.

    Args:
        name: One of `names()`, in lower case, such as "zdt1", "dtlz2" or "welded_beam".
        **options: The problem's own options. Those that scale take `n_var` and `n_obj`, and the WFG problems
            also `k`, the number of position variables. Test problems in closed form take `handling`,
            `penalty`, `tolerance` and `project` as `Problem` does, and a `dtype` of float32 or float64.

    Raises:
        ValueError: If there is no problem of this name.
        TypeError: If the problem does not take an option. The message lists those that it takes.

    Example:
        ```python
        import jaxopt_mo as mo

        problem = mo.problems.get("dtlz2", n_var=7, n_obj=3)
        print(problem.n_var, problem.n_obj, problem.upper)
        ```
    """
    if name in _ENGINEERING:
        module, function, *fixed = _ENGINEERING[name]
        build = functools.partial(getattr(importlib.import_module(module), function), *fixed)
        return _call(name, build, options)
    dtype = options.pop("dtype", None)
    if dtype is not None and jnp.dtype(dtype) not in (np.float32, np.float64):
        raise ValueError(f"dtype must be float32 or float64, not {dtype!r}")
    handling = {key: options.pop(key) for key in _HANDLING if key in options}
    definition = _call(name, _find(name), options, also=("dtype", *_HANDLING))
    return Problem(
        definition.fn,
        np.asarray(definition.lower, dtype or float),
        np.asarray(definition.upper, dtype or float),
        definition.constraints,
        equalities=definition.equalities,
        float64=dtype is not None and jnp.dtype(dtype) == np.float64,
        **handling,
    )


def true_front(name: str, n_points: int = 1000, **options: int) -> np.ndarray:
    """Return points on the exact Pareto front of a test problem, against which to measure a result.

    Args:
        name: The problem's name, as for `get`.
        n_points: The most points to return.
        **options: The problem's sizes, such as `n_var` and `n_obj`, as for `get`.

    Returns:
        Objectives (k, m) spread over the front. For one objective, a single row with the least value.

    Raises:
        ValueError: If the front is not known in closed form.
    """
    front = None if name in _ENGINEERING else _call(name, _find(name), options).front
    if front is None:
        raise ValueError(f"the true front of {name} is not known in closed form")
    return front(whole_number("n_points", n_points, 1))


def recognise(problem: Problem) -> tuple[str, Definition] | None:
    """The name and the definition of a test problem that `get` made, if nothing that matters was changed."""
    sizes: dict[str, Any] = {"n_var": problem.n_var}
    if isinstance(problem.fn, functools.partial):
        sizes["n_obj"] = problem.fn.keywords.get("m")
    if problem.maximize or problem.space.integer or problem.repair is not None:
        return None
    for options, (name, define) in itertools.product([{}, sizes], _ANALYTIC.items()):
        with contextlib.suppress(TypeError, ValueError):
            known = define(**options)
            same = all(getattr(known, f) is getattr(problem, f) for f in ("fn", "constraints", "equalities"))
            box = np.broadcast_arrays(known.lower, known.upper)
            if same and len(box[0]) == problem.n_var and np.allclose(box, [problem.lower, problem.upper]):
                return name, known
    return None


def _find(name: str) -> Callable[..., Definition]:
    if name not in _ANALYTIC:
        hint = suggestion(name, names()) or f"; choose from {listing(names(), most=len(names()))}"
        raise ValueError(f"there is no problem {name!r}{hint}")
    return _ANALYTIC[name]


def _call(
    name: str, build: Callable[..., Built], options: Mapping[str, object], also: tuple[str, ...] = ()
) -> Built:
    signature = inspect.signature(build)
    try:
        signature.bind(**options)
    except TypeError as error:
        known = listing([*signature.parameters, *also])
        raise TypeError(f"{name}: {error}; its options are {known}") from None
    return build(**options)

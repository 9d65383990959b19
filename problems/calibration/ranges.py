"""The named parameters of the built-in models."""

from collections import OrderedDict
from collections.abc import Collection, Iterable, Mapping
from typing import TypedDict

import numpy as np

from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import Scalar
from jaxopt_mo.problems.wording import listing, suggestion

Range = tuple[float, float]

#: A lower limit that lets zero itself pass.
FROM_ZERO = -1e-300


class Box(TypedDict):
    """The arguments of a `Calibration` that describe its parameters."""

    lower: Mapping[str, float]
    upper: Mapping[str, float]
    log: Mapping[str, bool]


def checked_range(name: str, given: Iterable[float], least: float = -np.inf, most: float = np.inf) -> Range:
    """Bounds (lower, upper) that lie strictly between two limits."""
    try:
        low, high = map(float, given)
    except (TypeError, ValueError):
        raise ValueError(f"the bounds of {name} must be (lower, upper), not {given!r}") from None
    if not low <= high:
        raise ValueError(f"the lower bound of {name}, {low:g}, is above its upper bound, {high:g}")
    if not (least < low and high < most):
        raise ValueError(
            f"the bounds of {name} must lie between {least:g} and {most:g}, not at {low:g} and {high:g}"
        )
    return low, high


def check_name(model: str, name: str, known: Collection[str]) -> None:
    """Refuse a parameter that the model does not have."""
    if name not in known:
        hint = suggestion(name, known) or f"; it has {listing(known)}"
        raise ValueError(f"the {model} model has no parameter {name!r}{hint}")


def given_ranges(
    model: str, bounds: Mapping[str, Range] | None, limits: Mapping[str, Range]
) -> dict[str, Range]:
    """A user's bounds by name, each checked against the limits of that parameter."""
    for name in bounds or {}:
        check_name(model, name, limits)
    return {name: checked_range(name, given, *limits[name]) for name, given in (bounds or {}).items()}


def check_between(name: str, value: Scalar, least: float, most: float = np.inf) -> None:
    """Refuse what is not one number strictly between two limits. One that is being traced may be any."""
    if np.ndim(value) != 0 or isinstance(value, str):
        raise TypeError(f"{name} must be one number, not {value!r:.60}")
    if not is_traced(value) and not least < float(value) < most:
        limits = ["at least 0" if least == FROM_ZERO else f"above {least:g}"] if least > -np.inf else []
        limits += [f"below {most:g}"] if most < np.inf else []
        raise ValueError(f"{name} must be {' and '.join(limits) or 'finite'}, not {float(value):g}")


def as_bounds(ranges: Mapping[str, Range], logged: Collection[str]) -> Box:
    """`lower`, `upper` and `log` for a problem. JAX would sort a plain dictionary's keys."""
    return {
        "lower": OrderedDict((name, low) for name, (low, _) in ranges.items()),
        "upper": OrderedDict((name, high) for name, (_, high) in ranges.items()),
        "log": OrderedDict((name, name in logged) for name in ranges),
    }

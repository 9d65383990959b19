"""The named parameters of the built-in models."""

from collections import OrderedDict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

Range = tuple[float, float]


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


def as_bounds(ranges: Mapping[str, Range], logged: Collection[str]) -> dict[str, Any]:
    """`lower`, `upper` and `log` for a problem. JAX would sort a plain dictionary's keys."""
    return {
        "lower": OrderedDict((name, low) for name, (low, _) in ranges.items()),
        "upper": OrderedDict((name, high) for name, (_, high) in ranges.items()),
        "log": OrderedDict((name, name in logged) for name in ranges),
    }

"""What the catalogue needs to know of a test problem."""

import dataclasses
import functools
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np


@dataclasses.dataclass(frozen=True)
class Definition:
    """A formula, its box and, where it is known, its front.

    Attributes:
        front: a number of points to at most that many points (k, m) of the true front, in NumPy.
    """

    fn: Callable[..., Any]
    lower: Any
    upper: Any
    front: Callable[[int], np.ndarray] | None = None
    constraints: Callable[..., Any] | None = None


@functools.cache
def bind(formula: Callable[..., Any], **settings: Any) -> Callable[..., Any]:
    """The formula with settings filled in. Equal settings give one object, and so share a compilation."""
    return functools.partial(formula, **settings)


def count(name: str, value: Any, least: int) -> int:
    """The value as an `int`, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def thin(points: np.ndarray, size: int) -> np.ndarray:
    """At most `size` rows, evenly spread and with both ends."""
    return points[np.linspace(0, len(points) - 1, min(size, len(points))).round().astype(int)]


def descending(curve: np.ndarray) -> np.ndarray:
    """The non-dominated part of a curve (k, 2) whose first column rises."""
    return curve[np.r_[True, curve[1:, 1] < np.minimum.accumulate(curve[:-1, 1])]]

"""What the catalogue needs to know of a test problem."""

import dataclasses
import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from jax import Array

from jaxopt_mo.kernels.typing import ArrayLike

Formula: TypeAlias = Callable[..., Array]
Front: TypeAlias = Callable[[int], np.ndarray]


@dataclasses.dataclass(frozen=True)
class Definition:
    """A formula, its box and, where it is known, its front.

    Attributes:
        front: a number of points to at most that many points (k, m) of the true front, in NumPy.
    """

    fn: Formula
    lower: ArrayLike
    upper: ArrayLike
    front: Front | None = None
    constraints: Formula | None = None
    equalities: Formula | None = None


@functools.cache
def bind(formula: Formula, **settings: object) -> Formula:
    """The formula with settings filled in. Equal settings give one object, and so share a compilation."""
    return functools.partial(formula, **settings)


def thin(points: np.ndarray, size: int) -> np.ndarray:
    """At most `size` rows, evenly spread and with both ends."""
    return points[np.linspace(0, len(points) - 1, min(size, len(points))).round().astype(int)]


def descending(curve: np.ndarray) -> np.ndarray:
    """The non-dominated part of a curve (k, 2) whose first column rises."""
    return curve[np.r_[True, curve[1:, 1] < np.minimum.accumulate(curve[:-1, 1])]]


def least_value(value: float) -> Front:
    """The front of a problem with one objective."""
    return lambda size: np.array([[value]], float)

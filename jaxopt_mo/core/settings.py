"""Checks of an algorithm's settings, for its `__post_init__`."""

import math
import numbers
from typing import Any

import numpy as np

from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields

_MOST_ROWS = 10**9  # parents and children together are counted in int32


def check_size(owner: Node, name: str, least: int, most: float = math.inf) -> None:
    """Require a whole number in a range, and store it as an `int` so that equal settings compare equal."""
    value = getattr(owner, name)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ValueError(
            f"{type(owner).__name__}: {name} must be a whole number {_span(least, most)}, not {value!r}"
        )
    if int(value) > _MOST_ROWS:
        raise ValueError(
            f"{type(owner).__name__}: {value} is above the limit of {_MOST_ROWS:,}; lower {name}"
        )
    set_fields(owner, **{name: int(value)})


def check_rate(owner: Node, name: str, least: float = 0.0, most: float = 1.0) -> None:
    """Require numbers in a range, and store a single one as a `float` so that 20 and 20.0 compile once."""
    value: Any = getattr(owner, name)
    if is_traced(value):
        return
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (least <= array) & (array <= most)):
        raise ValueError(
            f"{type(owner).__name__}: {name} must be a number {_span(least, most)}, not {value!r}"
        )
    set_fields(owner, **{name: array.astype(float) if array.ndim else float(array)})


def _span(least: float, most: float) -> str:
    return f"of at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"

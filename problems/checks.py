"""Checks of single arguments, with messages that name them."""

import math
import numbers
from typing import TypeGuard


def is_whole(value: object) -> TypeGuard[int]:
    """Whether a value is an integer of Python or NumPy. True and False are not."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    """The value as an `int`, if it is a whole number in the range."""
    if not (is_whole(value) and least <= value <= most):
        raise ValueError(f"{name} must be a whole number {limits(least, most)}, not {value!r}")
    return int(value)


def limits(least: float, most: float) -> str:
    """Such as "of at least 1" and "from 0 to 1"."""
    return f"of at least {least:g}" if math.isinf(most) else f"from {least:g} to {most:g}"

"""An algorithm's settings: their names, and checks for its `__post_init__`."""

import dataclasses
import math

import numpy as np

from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields
from jaxopt_mo.problems.checks import limits, whole_number

_MOST_ROWS = 10**9  # parents and children together are counted in int32


def check_size(owner: Node, name: str, least: int, most: float = math.inf, *, optional: bool = False) -> None:
    """Require that a setting is a whole number in a range. Call it in an algorithm's `__post_init__`.

    The value is stored as a Python `int`, so that equal sizes share a compilation.

    Args:
        owner: The algorithm or operator that is being built.
        name: The name of its field.
        least: The smallest value allowed.
        most: The largest value allowed.
        optional: Whether None is allowed too.

    Raises:
        ValueError: If the value is not allowed. The message names the class and the setting.
    """
    title, value = type(owner).__name__, getattr(owner, name)
    if value is None and optional:
        return
    size = whole_number(f"{title}: {name}", value, least, most)
    if size > _MOST_ROWS:
        raise ValueError(f"{title}: {size} is above the limit of {_MOST_ROWS:,}; lower {name}")
    set_fields(owner, **{name: size})


def check_rate(
    owner: Node, name: str, least: float = 0.0, most: float = 1.0, *, optional: bool = False
) -> None:
    """Require that a setting is a number, or an array of numbers, in a range. Call it in `__post_init__`.

    The value is stored as a float, so that 20 and 20.0 share a compilation. A traced value is not checked.

    Args:
        owner: The algorithm or operator that is being built.
        name: The name of its field.
        least: The smallest value allowed.
        most: The largest value allowed.
        optional: Whether None is allowed too.

    Raises:
        ValueError: If the value is not allowed. The message names the class and the setting.
    """
    title, value = type(owner).__name__, getattr(owner, name)
    if is_traced(value) or (value is None and optional):
        return
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (least <= array) & (array <= most)):
        raise ValueError(f"{title}: {name} must be a number {limits(least, most)}, not {value!r}")
    set_fields(owner, **{name: array.astype(float) if array.ndim else float(array)})


def check_flag(owner: Node, name: str) -> None:
    """Require that a setting is True or False. Call it in an algorithm's `__post_init__`.

    Args:
        owner: The algorithm or operator that is being built.
        name: The name of its field.

    Raises:
        ValueError: If the value is anything else.
    """
    if not isinstance(value := getattr(owner, name), bool):
        raise ValueError(f"{type(owner).__name__}: {name} must be True or False, not {value!r}")


def fields_of(owner: object) -> dict[str, dataclasses.Field[object]]:
    """The fields of a `Node` or of its class, by name."""
    return {field.name: field for field in dataclasses.fields(owner)}  # type: ignore[arg-type]


def setting_names(owner: Node) -> list[str]:
    """The names that a sweep may vary; those of an algorithm or operator inside another are dotted."""
    names = []
    for name in fields_of(owner):
        inner = getattr(owner, name)
        names += [
            name,
            *(f"{name}.{own}" for own in (setting_names(inner) if isinstance(inner, Node) else ())),
        ]
    return names

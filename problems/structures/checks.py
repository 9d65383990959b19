"""Checks on what users give a structure, worded for an engineer."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


class StructureError(ValueError):
    """A structure that cannot be built or solved as described."""


def numbers(name: str, value: Any) -> np.ndarray:
    """A finite float64 copy of `value`."""
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        raise StructureError(f"{name} must be given as numbers, not {value!r:.60}") from None
    if not np.isfinite(array).all():
        raise StructureError(f"{name} must be finite, not {value!r:.60}")
    return array


def positive(name: str, value: Any, size: int, item: str = "value", *, zero: bool = False) -> np.ndarray:
    """(size,) positive values, from one number or one for each item."""
    array = numbers(name, value)
    if array.shape not in ((), (size,)):
        wanted = "one number" if size == 1 else f"one number, or one for each {item} ({size})"
        raise StructureError(f"{name} must be {wanted}; it has shape {array.shape}")
    bad = np.flatnonzero(array < 0 if zero else array <= 0)
    if len(bad):
        place = f" at {item} {bad[0] + 1}" if array.ndim else ""
        least = "zero or more" if zero else "positive"
        raise StructureError(f"{name} must be {least}; it is {array.flat[bad[0]]:g}{place}")
    return np.broadcast_to(array, size).copy()


def whole(name: str, value: Any) -> int:
    """A count of at least one."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or operator.index(value) < 1:
        raise StructureError(f"{name} must be a whole number of at least 1, not {value!r}")
    return operator.index(value)


def index(owner: str, value: Any, size: int, item: str) -> int:
    """A position among `size` items. Negative ones are refused: they are more often slips than meant."""
    number = numbers(f"the {item} of {owner}", value)
    if number.ndim or number != np.round(number) or not 0 <= number < size:
        raise StructureError(f"{owner} refers to {item} index {value}; the indices run from 0 to {size - 1}")
    return int(number)


def choice(name: str, value: Any, options: Sequence[str]) -> str:
    """One of some words, whatever its case and whether joined by spaces, hyphens or underscores."""
    word = str(value).strip().lower().replace("_", "-").replace(" ", "-").replace("–", "-")
    if word not in options:
        raise StructureError(f"{name} must be one of {', '.join(options)}; it is {value!r}")
    return word


def named_sensors(sensors: Any) -> dict[str, Any]:
    """Sensors by name; a plain list of places is named s1, s2 and so on."""
    if isinstance(sensors, Mapping):
        return {str(name): place for name, place in sensors.items()}
    if isinstance(sensors, str) or not np.iterable(sensors):
        raise StructureError(f"sensors must be a list of places or a dict of them by name, not {sensors!r}")
    return {f"s{number}": place for number, place in enumerate(sensors, 1)}


def named_groups(groups: Mapping[str, Any] | None, size: int, item: str) -> tuple[Any, ...]:
    """Groups of parts in a hashable form."""
    return tuple(
        (
            str(name),
            tuple(dict.fromkeys(index(f"group {name}", i, size, item) for i in np.ravel(list(parts)))),
        )
        for name, parts in (groups or {}).items()
    )


def shear_ratio(poisson_ratio: Any, size: int, item: str) -> np.ndarray:
    """(size,) G / E of isotropic materials."""
    ratio = numbers("poisson_ratio", poisson_ratio)
    if np.any((ratio <= -1) | (ratio > 0.5)):
        raise StructureError(f"poisson_ratio must lie above -1 and at most at 0.5, not {poisson_ratio}")
    return positive("poisson_ratio", 1 / (2 + 2 * ratio), size, item)


def is_timoshenko(theory: str) -> bool:
    """Whether a beam theory includes shear deformation and rotary inertia."""
    return choice("theory", theory, ("euler-bernoulli", "timoshenko")) == "timoshenko"

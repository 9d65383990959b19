"""Checks on what users give a structure, worded for an engineer."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from jaxopt_mo.problems.checks import is_whole, whole_number
from jaxopt_mo.problems.wording import listing

Place = TypeVar("Place")

#: Indices of parts by name, as users give them and in a hashable form.
Groups: TypeAlias = Mapping[str, Iterable[int]] | None
NamedGroups: TypeAlias = tuple[tuple[str, tuple[int, ...]], ...]
#: The places of sensors, as a list or by name.
Sensors: TypeAlias = Mapping[str, Place] | Iterable[Place]


class StructureError(ValueError):
    """A structure that cannot be built or solved as described."""


def numbers(name: str, value: object) -> np.ndarray:
    """A finite float64 copy of `value`."""
    try:
        array = np.array(value, float)
    except (TypeError, ValueError):
        raise StructureError(f"{name} must be given as numbers, not {value!r:.60}") from None
    if not np.isfinite(array).all():
        raise StructureError(f"{name} must be finite, not {value!r:.60}")
    return array


def positive(name: str, value: object, size: int, item: str = "value", *, zero: bool = False) -> np.ndarray:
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


def whole(name: str, value: object, least: int = 1, most: float = np.inf) -> int:
    """A count."""
    try:
        return whole_number(name, value, least, most)
    except ValueError as error:
        raise StructureError(error) from None


def index(owner: str, value: object, size: int, item: str) -> int:
    """A position among `size` items. Negative ones are refused: they are more often slips than meant."""
    number = numbers(f"the {item} of {owner}", value)
    if number.ndim or number != np.round(number) or not 0 <= number < size:
        raise StructureError(f"{owner} refers to {item} index {value}; the indices run from 0 to {size - 1}")
    return int(number)


def choice(name: str, value: object, options: Sequence[str]) -> str:
    """One of some words, whatever its case and whether joined by spaces, hyphens or underscores."""
    word = str(value).strip().lower().replace("_", "-").replace(" ", "-").replace("–", "-")
    if word not in options:
        raise StructureError(f"{name} must be one of {listing(options)}; it is {value!r}")
    return word


def points(name: str, value: object, *shape: int) -> np.ndarray | None:
    """Coordinates of the given shape, or None."""
    array = None if value is None else numbers(name, value)
    if array is not None and array.shape != shape:
        raise StructureError(f"{name} must have the shape {shape}, not {array.shape}")
    return array


def part_names(parts: object) -> tuple[str, ...]:
    """Different names, from a list of them or from their number."""
    if is_whole(parts):
        return tuple(f"part_{number + 1}" for number in range(whole("parts", parts)))
    names = tuple(map(str, parts)) if isinstance(parts, Iterable) and not isinstance(parts, str) else ()
    if not names or len(set(names)) < len(names):
        raise StructureError(f"parts must be different names, or their number, not {parts!r:.60}")
    return names


def named_sensors(sensors: Sensors[Place]) -> dict[str, Place]:
    """Sensors by name; a plain list of places is named s1, s2 and so on."""
    if isinstance(sensors, Mapping):
        return {str(name): place for name, place in sensors.items()}
    if isinstance(sensors, str) or not np.iterable(sensors):
        raise StructureError(f"sensors must be a list of places or a dict of them by name, not {sensors!r}")
    return {f"s{number}": place for number, place in enumerate(sensors, 1)}


def sensed_unknowns(
    sensors: Sensors[int] | None, size: int, item: str = "degree-of-freedom"
) -> dict[str, int]:
    """The index that each sensor reads, by name. By default there is one on every item."""
    named = named_sensors(range(size) if sensors is None else sensors)
    return {name: index(f"sensor {name}", place, size, item) for name, place in named.items()}


def named_groups(groups: Groups, size: int, item: str) -> NamedGroups:
    """Groups of parts in a hashable form."""
    return tuple(
        (
            str(name),
            tuple(dict.fromkeys(index(f"group {name}", i, size, item) for i in np.ravel(list(parts)))),
        )
        for name, parts in (groups or {}).items()
    )


def shear_ratio(poisson_ratio: object, size: int, item: str) -> np.ndarray:
    """(size,) G / E of isotropic materials."""
    ratio = numbers("poisson_ratio", poisson_ratio)
    if np.any((ratio <= -1) | (ratio > 0.5)):
        raise StructureError(f"poisson_ratio must lie above -1 and at most at 0.5, not {poisson_ratio}")
    return positive("poisson_ratio", 1 / (2 + 2 * ratio), size, item)


def is_timoshenko(theory: str) -> bool:
    """Whether a beam theory includes shear deformation and rotary inertia."""
    return choice("theory", theory, ("euler-bernoulli", "timoshenko")) == "timoshenko"

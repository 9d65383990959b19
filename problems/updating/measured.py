"""Modes identified on a real structure, with their measurement uncertainty."""

import copy
from collections.abc import Sequence
from typing import Self, cast

import numpy as np

from jaxopt_mo.kernels.pytree import Node, is_traced
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.points import columns_of
from jaxopt_mo.problems.structures.named import in_order
from jaxopt_mo.problems.wording import listing

ASSUMED_FREQUENCY_STD = 0.001
ASSUMED_SHAPE_STD = 0.01


class MeasuredModes:
    """k natural frequencies and, where they were measured, the mode shapes at the structure's sensors.

    A verdict on damage needs the measurement uncertainty, which is given as standard deviations.

    Args:
        frequencies: (k,) in Hz.
        shapes: (k, sensors), each with any sign and scale. NaN marks a sensor that missed a mode. A data
            frame whose columns are named after the structure's sensors is read by those names.
        numbers: (k,) which of the model's modes these are, counted from 1. By default they are the lowest k.
            Numbers are used only to pair modes that have no shape; the others are paired by their shapes.
        frequency_std: The standard deviation of the frequencies in Hz, as one number or (k,).
        shape_std: The standard deviation of the shapes' entries. One number or (k,) is a fraction of each
            shape's largest entry, and (k, sensors) is in the units of `shapes`.
    """

    #: The names of the columns that `shapes` came with, if any.
    sensors: tuple[str, ...] = ()

    def __init__(
        self,
        frequencies: ArrayLike,
        shapes: ArrayLike | None = None,
        *,
        numbers: ArrayLike | None = None,
        frequency_std: ArrayLike | None = None,
        shape_std: ArrayLike | None = None,
    ) -> None:
        self.frequencies = np.atleast_1d(np.array(frequencies, float))
        k = len(self.frequencies)
        if self.frequencies.ndim != 1 or k == 0:
            raise ValueError(f"frequencies must be a list of one or more values, not {np.shape(frequencies)}")
        if not _positive(self.frequencies):
            raise ValueError(f"the measured frequencies must be positive and finite, not {self.frequencies}")
        self.numbers = _checked_numbers(numbers, self.frequencies)
        self.shapes = None if shapes is None else _checked_shapes(shapes, self.numbers)
        self.frequency_std = None if frequency_std is None else _by_mode("frequency_std", frequency_std, k)
        if labels := tuple(columns_of(shapes) or ()):
            self.sensors = labels
        self.shape_std = None
        if shape_std is not None and self.shapes is not None:
            if labels and np.ndim(shape_std) == 2:
                shape_std = in_order("shape_std", shape_std, labels)
            self.shape_std = _by_entry(shape_std, self.shapes)

    def __len__(self) -> int:
        return len(self.frequencies)

    def __repr__(self) -> str:
        shapes = "no shapes" if self.shapes is None else f"shapes at {self.shapes.shape[1]} sensors"
        return f"MeasuredModes({len(self)} modes, {shapes})"


class StoredModes(Node):
    """`MeasuredModes` as leaves. Zeros stand for a std that was not stated, so all share a compilation."""

    frequencies: np.ndarray
    numbers: np.ndarray
    frequency_std: np.ndarray
    shapes: np.ndarray | None
    shape_std: np.ndarray | None

    @classmethod
    def of(cls, modes: MeasuredModes) -> Self:
        def stated(std: np.ndarray | None, like: np.ndarray) -> np.ndarray:
            return np.zeros_like(like) if std is None else std

        frequencies, shapes = modes.frequencies, modes.shapes
        shape_std = None if shapes is None else stated(modes.shape_std, shapes)
        stored = cls(frequencies, modes.numbers, stated(modes.frequency_std, frequencies), shapes, shape_std)
        return copy.deepcopy(stored)

    def modes(self) -> MeasuredModes:
        """A copy of the measurement. Traced values cannot be checked, and come under the same names."""
        if is_traced(self):
            return cast(MeasuredModes, self)
        frequency_std, shape_std = (
            std if np.asarray(std).any() else None for std in (self.frequency_std, self.shape_std)
        )
        return MeasuredModes(
            self.frequencies,
            self.shapes,
            numbers=self.numbers,
            frequency_std=frequency_std,
            shape_std=shape_std,
        )


def at_sensors(modes: MeasuredModes, sensors: Sequence[str]) -> MeasuredModes:
    """The measurement with its columns in the order of `sensors`, if it names any of them."""
    if modes.shapes is None or set(modes.sensors).isdisjoint(sensors):
        return modes
    if sorted(modes.sensors) != sorted(sensors):
        raise ValueError(f"the shapes are at {listing(modes.sensors)}, but are needed at {listing(sensors)}")
    columns, ordered = [modes.sensors.index(name) for name in sensors], copy.copy(modes)
    ordered.sensors, ordered.shapes = tuple(sensors), modes.shapes[:, columns]
    ordered.shape_std = None if modes.shape_std is None else modes.shape_std[:, columns]
    return ordered


def peaks(shapes: np.ndarray) -> np.ndarray:
    """(k, 1) the largest magnitude in each shape."""
    return np.abs(np.nan_to_num(shapes)).max(1, keepdims=True)


def _positive(values: np.ndarray) -> bool:
    return bool(np.all(np.isfinite(values) & (values > 0)))


def _checked_numbers(numbers: ArrayLike | None, frequencies: np.ndarray) -> np.ndarray:
    if numbers is None:
        return np.argsort(np.argsort(frequencies, kind="stable")) + 1
    given = np.atleast_1d(np.asarray(numbers, float))
    if given.shape != frequencies.shape:
        raise ValueError(f"there are {given.size} mode numbers for {len(frequencies)} frequencies")
    if not _positive(given) or np.any(given % 1) or len(set(given)) < len(given):
        raise ValueError(f"mode numbers must be different whole numbers from 1, not {given}")
    return given.astype(int)


def _checked_shapes(shapes: ArrayLike, numbers: np.ndarray) -> np.ndarray | None:
    if np.iscomplexobj(shapes):
        raise ValueError("the mode shapes are complex; turn them into real ones first")
    shapes = np.atleast_2d(np.ma.array(shapes, float, copy=True).filled(np.nan))
    if shapes.ndim != 2 or len(shapes) != len(numbers):
        raise ValueError(f"shapes must have one row for each of the {len(numbers)} modes, not {shapes.shape}")
    if np.isnan(shapes).all():
        return None
    for cause, wrong in {
        "has an infinite entry": np.isinf(shapes).any(1),
        "is zero at every sensor": (peaks(shapes)[:, 0] == 0) & ~np.isnan(shapes).all(1),
    }.items():
        if wrong.any():
            raise ValueError(f"the shape of mode {numbers[wrong.argmax()]} {cause}")
    return shapes


def _by_mode(name: str, value: ArrayLike, k: int) -> np.ndarray:
    std = np.asarray(value, float)
    if std.shape not in ((), (k,)):
        raise ValueError(f"{name} must be one number or one for each of the {k} modes, not {std.shape}")
    if not _positive(std):
        raise ValueError(f"{name} must be positive and finite, not {std}")
    return np.full(k, std)


def _by_entry(value: ArrayLike, shapes: np.ndarray) -> np.ndarray:
    std = np.array(value, float)
    if std.ndim < 2:
        return _by_mode("shape_std", std, len(shapes))[:, None] * peaks(shapes) * np.ones_like(shapes)
    if std.shape != shapes.shape:
        raise ValueError(f"shape_std has shape {std.shape} where the mode shapes have {shapes.shape}")
    if np.any((std < 0) | np.isinf(std)):
        raise ValueError("shape_std must not be negative or infinite")
    for row, shape in zip(std, shapes, strict=True):
        known = row > 0
        if not known.any() and not np.isnan(shape).all():
            raise ValueError("shape_std needs a positive entry for every mode")
        # The sensor that a shape was scaled to does not vary, but is no more exact than the others.
        row[~known] = np.median(row[known]) if known.any() else 0
    return std

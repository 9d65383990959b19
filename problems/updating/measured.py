"""Modes identified on a real structure, with their scatter."""

from typing import Any

import numpy as np

ASSUMED_FREQUENCY_STD = 0.001
ASSUMED_SHAPE_STD = 0.01


class MeasuredModes:
    """Natural frequencies and, where they were measured, mode shapes at the structure's sensors.

    Args:
        frequencies: (k,) in Hz.
        shapes: (k, sensors), each with any sign and scale. NaN marks a sensor that missed the mode.
        numbers: (k,) which of the model's modes these are, counted from 1. By default the lowest k.
            They are used only for modes without a shape; the others are paired by their shapes.
        frequency_std: the standard deviation in Hz, one number or (k,).
        shape_std: one number or (k,) as a share of each mode's largest entry, or (k, sensors) in the units
            of `shapes`.
    """

    def __init__(
        self,
        frequencies: Any,
        shapes: Any = None,
        *,
        numbers: Any = None,
        frequency_std: Any = None,
        shape_std: Any = None,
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
        self.shape_std = None
        if shape_std is not None and self.shapes is not None:
            self.shape_std = _by_entry(shape_std, self.shapes)

    def __len__(self) -> int:
        return len(self.frequencies)

    def __repr__(self) -> str:
        shapes = "no shapes" if self.shapes is None else f"shapes at {self.shapes.shape[1]} sensors"
        return f"MeasuredModes({len(self)} modes, {shapes})"


def peaks(shapes: np.ndarray) -> np.ndarray:
    """(k, 1) the largest magnitude in each shape."""
    return np.abs(np.nan_to_num(shapes)).max(1, keepdims=True)


def _positive(values: np.ndarray) -> bool:
    return bool(np.all(np.isfinite(values) & (values > 0)))


def _checked_numbers(numbers: Any, frequencies: np.ndarray) -> np.ndarray:
    if numbers is None:
        return np.argsort(np.argsort(frequencies, kind="stable")) + 1
    given = np.atleast_1d(np.asarray(numbers, float))
    if given.shape != frequencies.shape:
        raise ValueError(f"there are {given.size} mode numbers for {len(frequencies)} frequencies")
    if not _positive(given) or np.any(given % 1) or len(set(given)) < len(given):
        raise ValueError(f"mode numbers must be different whole numbers from 1, not {given}")
    return given.astype(int)


def _checked_shapes(shapes: Any, numbers: np.ndarray) -> np.ndarray | None:
    if np.iscomplexobj(shapes):
        raise ValueError("the mode shapes are complex; turn them into real ones first")
    shapes = np.atleast_2d(np.array(shapes, float))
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


def _by_mode(name: str, value: Any, k: int) -> np.ndarray:
    std = np.asarray(value, float)
    if std.shape not in ((), (k,)):
        raise ValueError(f"{name} must be one number or one for each of the {k} modes, not {std.shape}")
    if not _positive(std):
        raise ValueError(f"{name} must be positive and finite, not {std}")
    return np.full(k, std)


def _by_entry(value: Any, shapes: np.ndarray) -> np.ndarray:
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
        # The sensor that a shape was scaled to shows no scatter, but is no more exact than the others.
        row[~known] = np.median(row[known]) if known.any() else 0
    return std

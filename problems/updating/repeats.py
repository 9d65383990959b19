"""Means and their uncertainty from repeated identifications."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, ndtri, stdtrit

from jaxopt_mo.problems.updating.measured import MeasuredModes, at_sensors, peaks
from jaxopt_mo.problems.updating.pairing import unit

# A mode's own variance is drawn to that of all modes, or to the stated one, as if by so many more repeats.
_BORROWED = 4
# Student's t is replaced by the normal distribution that has the same quantile here.
_TAIL = 0.995
_LEAST_MAC = 0.5


class _Stack(NamedTuple):
    """The n repeats of one state, NaN where missing: (n, k) and (n, k, s). Each std is relative."""

    numbers: np.ndarray
    frequencies: np.ndarray
    shapes: np.ndarray | None
    frequency_std: np.ndarray
    shape_std: np.ndarray


def averaged(*states: Sequence[MeasuredModes], drifting: bool = True) -> list[MeasuredModes]:
    """Average repeated identifications of each state, and estimate the uncertainty of the means.

    Modes are matched by their numbers. All states share one estimate of a single identification's standard
    deviation, so a state that was measured only once gets that of the others. If the repeats state a standard
    deviation, it is used as prior knowledge. Few repeats give a poor estimate, so the result is widened as
    Student's t distribution requires.

    Args:
        *states: For each state, such as the current and the reference one, a list of its repeats.
        drifting: Whether a factor that is common to all frequencies of a repeat, as temperature causes, is
            left out of the uncertainty. Keep it true if the diagnosis allows for a uniform drift, as it does
            by default.

    Returns:
        The mean of each state, with the standard deviations of that mean.
    """
    if not all(states):
        raise ValueError("every state needs at least one identification")
    if all(len(state) == 1 for state in states):
        return [state[0] for state in states]
    sensors = next((modes.sensors for state in states for modes in state if modes.sensors), ())
    stacks = [_stacked([at_sensors(modes, sensors) for modes in state]) for state in states]
    numbers = np.unique(np.concatenate([stack.numbers for stack in stacks]))
    columns = [np.searchsorted(numbers, stack.numbers) for stack in stacks]

    def pooled_std(sums: list[np.ndarray], stated: list[np.ndarray]) -> list[np.ndarray | None]:
        whole, known = np.zeros((2, len(numbers))), np.full(len(numbers), np.nan)
        for own, given, at in zip(sums, stated, columns, strict=True):
            whole[:, at] += own
            known[at] = np.fmax(known[at], given)
        std = _moderated(whole[0], whole[1], known)
        return [None if std is None else std[at] for at in columns]

    frequency_stds = pooled_std(
        [_frequency_sums(s.frequencies, drifting) for s in stacks], [s.frequency_std for s in stacks]
    )
    shape_stds = pooled_std([_shape_sums(s) for s in stacks], [s.shape_std for s in stacks])
    means = list(map(_mean_modes, stacks, frequency_stds, shape_stds))
    for mean in means:
        mean.sensors = sensors
    return means


def _stacked(repeats: Sequence[MeasuredModes]) -> _Stack:
    numbers = np.unique(np.concatenate([modes.numbers for modes in repeats]))
    widths = {modes.shapes.shape[1] for modes in repeats if modes.shapes is not None}
    if len(widths) > 1:
        raise ValueError(f"the repeats' shapes have different numbers of sensors: {sorted(widths)}")
    frequencies, frequency_std, shape_std = np.full((3, len(repeats), len(numbers)), np.nan)
    shapes = np.full((*frequencies.shape, max(widths, default=0)), np.nan)
    for row, modes in enumerate(repeats):
        at = np.searchsorted(numbers, modes.numbers)
        frequencies[row, at] = modes.frequencies
        if modes.frequency_std is not None:
            frequency_std[row, at] = modes.frequency_std / modes.frequencies
        if modes.shapes is not None:
            shapes[row, at] = modes.shapes / (peaks(modes.shapes) + 1e-300)
        if modes.shapes is not None and modes.shape_std is not None:
            shape_std[row, at] = np.nan_to_num(modes.shape_std).max(1) / (peaks(modes.shapes)[:, 0] + 1e-300)
    if (apart := np.nanmax(frequencies, 0) > 1.2 * np.nanmin(frequencies, 0)).any():
        raise ValueError(
            f"the repeats of mode {numbers[apart.argmax()]} differ by more than 20 %; "
            "give each mode the same number in every repeat"
        )
    aligned = _aligned(shapes, numbers) if widths else None
    return _Stack(numbers, frequencies, aligned, _mean(frequency_std), _mean(shape_std))


def _aligned(shapes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Each repeat's shapes with the sign and scale of the most complete one's."""
    seen = ~np.isnan(shapes)
    filled = np.nan_to_num(shapes)
    model = filled[seen.sum(2).argmax(0), np.arange(len(numbers))]
    shared = seen & (model != 0)
    for own, both in zip(filled, shared, strict=True):
        cosine = (unit(own, both) * unit(model, both) * both).sum(1)
        if (unlike := both.any(1) & (cosine**2 < _LEAST_MAC)).any():
            raise ValueError(
                f"the repeats' shapes of mode {numbers[unlike.argmax()]} do not resemble each other; "
                "give each mode the same number in every repeat"
            )
    products = (filled * model).sum(2)
    factors = (seen * model**2).sum(2) / np.where(products == 0, np.nan, products)
    return np.asarray(shapes * factors[:, :, None])


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the repeats that have a value; NaN if none has."""
    count = (~np.isnan(values)).sum(0)
    return np.asarray(np.nansum(values, 0) / np.where(count > 0, count, np.nan))


def _common_factors(frequencies: np.ndarray) -> np.ndarray:
    """(n, 1) the logarithm of what each repeat's frequencies have in common."""
    logs, common = np.log(frequencies), np.zeros((len(frequencies), 1))
    for _ in range(1 + 20 * np.isnan(logs).any()):
        common = _mean((logs - _mean(logs - common)).T)[:, None]
    return common


def _frequency_sums(frequencies: np.ndarray, drifting: bool) -> np.ndarray:
    """(2, k) each mode's sum of squared relative deviations, and its degrees of freedom."""
    logs, shifts = np.log(frequencies), len(frequencies) - 1
    squares, freedom = np.nansum((logs - _mean(logs)) ** 2, 0), (~np.isnan(logs)).sum(0) - 1.0
    left = freedom.sum() - shifts
    if drifting and shifts and left >= 2:
        logs = logs - _common_factors(frequencies)
        rest = np.nansum((logs - _mean(logs)) ** 2, 0)
        if fdtrc(shifts, left, (squares - rest).sum() / shifts / (rest.sum() / left + 1e-300)) < 0.01:
            return np.array([rest, freedom * left / freedom.sum()])
    return np.array([squares, freedom])


def _shape_sums(stack: _Stack) -> np.ndarray:
    if stack.shapes is None:
        return np.zeros((2, len(stack.numbers)))
    seen, mean = ~np.isnan(stack.shapes), _mean(stack.shapes)
    scalings = np.maximum(seen.any(2).sum(0) - 1, 0)
    freedom = np.maximum(seen.sum((0, 2)) - seen.any(0).sum(1) - scalings, 0)
    return np.array([np.nansum((stack.shapes - mean) ** 2, (0, 2)), freedom])


def _moderated(squares: np.ndarray, freedom: np.ndarray, stated: np.ndarray) -> np.ndarray | None:
    """(k,) the standard deviation of one identification, or None if nothing is known of it."""
    total, known = freedom.sum(), ~np.isnan(stated)
    if total == 0:
        return np.where(known, stated, np.nanmax(stated)) if known.any() else None
    if squares.sum() < 1e-24 and not known.all():
        raise ValueError(
            "the repeats are identical, so the measurement uncertainty cannot be estimated from them; "
            "state it, or name each file once"
        )
    prior = np.where(known, stated**2, squares.sum() / total)
    variance = (squares + _BORROWED * prior) / (freedom + _BORROWED)
    certainty = np.minimum(freedom + 3 * _BORROWED, total + 3 * _BORROWED * known)
    return np.asarray(np.sqrt(variance) * stdtrit(certainty, _TAIL) / ndtri(_TAIL))


def _mean_modes(
    stack: _Stack, frequency_std: np.ndarray | None, shape_std: np.ndarray | None
) -> MeasuredModes:
    # A mode that some repeats missed must not take on the temperature of the others.
    frequencies = np.exp(_mean(np.log(stack.frequencies) - _common_factors(stack.frequencies)))
    if frequency_std is not None:
        frequency_std = frequency_std * frequencies / np.sqrt((~np.isnan(stack.frequencies)).sum(0))
    shapes = None if stack.shapes is None else _mean(stack.shapes)
    if stack.shapes is not None and shape_std is not None:
        shape_std = shape_std[:, None] / np.sqrt(np.maximum((~np.isnan(stack.shapes)).sum(0), 1))
    return MeasuredModes(
        frequencies, shapes, numbers=stack.numbers, frequency_std=frequency_std, shape_std=shape_std
    )

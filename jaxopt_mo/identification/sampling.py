"""A record's rate, and its samples at even times."""

import dataclasses
import math
import numbers

import numpy as np

from jaxopt_mo.files.channels import Channels
from jaxopt_mo.files.errors import FileError, warn
from jaxopt_mo.problems.wording import counted, number

_AGREEMENT = 1e-3
_JITTER = 0.02  # of a step
_LONGEST_STEP = 2.5  # in uneven times, a longer one is a gap


def evenly_sampled(record: Channels, rate: float | None) -> tuple[Channels, float]:
    """The record with NaN in the gaps of its times, and its rate in Hz. `rate` is what the user states."""
    if rate is not None and not (isinstance(rate, numbers.Real) and 0 < float(rate) < math.inf):
        raise ValueError(f"the rate must be a positive number of samples a second, not {rate!r}")
    own = record.rate
    if record.times is not None and len(record.times) > 2:
        record, own = _on_a_grid(record, record.times - record.times[0])
    if own and rate and abs(own / rate - 1) > _AGREEMENT:
        cause = f"the rate is given as {number(rate, 6)} Hz, but the record's own is {number(own, 6)} Hz"
        advice = "leave it out or, if the times are not in seconds, head them as in 'time [ms]'"
        raise FileError(record.source, f"{cause}; {advice}")
    if not (rate := rate or own):
        advice = "give the samples a second with --rate or rate="
        raise FileError(record.source, f"the record has no times and states no sampling rate; {advice}")
    return record, float(rate)


def _on_a_grid(record: Channels, times: np.ndarray) -> tuple[Channels, float]:
    steps, count = np.diff(times), len(times)
    if not np.isfinite(times).all():
        raise FileError(record.source, f"sample {np.isfinite(times).argmin() + 1:,} has no time")
    if np.ptp(steps) < _AGREEMENT * steps.min():  # a clock that adds up its steps also adds up their rounding
        return record, 1 / float(steps.mean())
    rounding = _resolution(times)
    if times[-1] > 0 and (steps >= 0).all() and (step := _fitted_step(times, np.arange(count), rounding)):
        return record, 1 / step
    if (steps <= 0).any():
        at = int((steps <= 0).argmax()) + 1
        before, after = (number(time, 9) for time in times[at - 1 : at + 1])
        cause = f"sample {at + 1:,} is at {after} s from the start, after {before} s"
        raise FileError(record.source, f"the times are uneven and do not always rise: {cause}")

    usual = float(steps[steps < 1.6 * np.median(steps)].mean())
    if times[-1] > 2 * count * usual:
        longest = f"the longest of {number(steps.max())} s after sample {steps.argmax() + 1:,}"
        raise FileError(
            record.source, f"the times have gaps in most of the record, {longest}; use one part of it"
        )
    places = np.r_[0, np.cumsum(np.rint(steps / usual).clip(1))].astype(int)
    if step := _fitted_step(times, places, rounding):
        samples = np.full((places[-1] + 1, len(record.names)), np.nan)
        samples[places] = record.samples
    else:
        step, samples = usual, _resampled(record.samples, times, usual)
        spread = f"steps run from {number(steps.min())} to {number(steps.max())} s"
        effect = f"its {counted(count, 'sample')} are interpolated at {number(1 / step, 6)} Hz"
        warn(record.source, f"the times are uneven ({spread}), so {effect}")
    return dataclasses.replace(record, samples=samples, times=None), 1 / step


def _resolution(times: np.ndarray) -> float:
    """The last decimal place to which the times are written."""
    for place in 10.0 ** -np.arange(10):
        if np.abs(times / place - np.rint(times / place)).max() < 1e-3:
            return float(place)
    return 0.0


def _fitted_step(times: np.ndarray, places: np.ndarray, rounding: float) -> float | None:
    """The step of a grid that has these times at these places, but for their rounding."""
    centred = places - places.mean()
    step = float(centred @ times / (centred @ centred))
    misses = times - times.mean() - step * centred
    # Times that are whole steps need no rounding, and a miss of one step is then a lost sample.
    rounding *= not math.isclose(rounding, step, rel_tol=0.05)
    # Single precision and six significant digits both lose more, the later it gets.
    allowed = _JITTER * step + 1.05 * rounding + min(1e-5 * times[-1], 0.45 * step)
    return step if np.ptp(misses) <= allowed else None


def _resampled(samples: np.ndarray, times: np.ndarray, step: float) -> np.ndarray:
    """Cubic interpolation that leaves gaps, of the times or of a channel, as NaN."""
    from scipy.interpolate import CubicSpline

    grid = step * np.arange(int(times[-1] / step) + 1)
    even = np.full((len(grid), samples.shape[1]), np.nan, order="F")
    for values, target in zip(samples.T, even.T, strict=True):
        own = times[known := np.isfinite(values)]
        if len(own) > 3:
            after = np.searchsorted(own, grid).clip(1, len(own) - 1)
            bridged = own[after] - own[after - 1] <= _LONGEST_STEP * step
            target[bridged] = CubicSpline(own, values[known], extrapolate=False)(grid[bridged])
    return even

"""Simulated records of ambient vibration."""

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from jaxopt_mo.kernels.typing import ArrayLike


def simulate_record(
    frequencies: "ArrayLike",
    damping: "ArrayLike",
    shapes: "ArrayLike",
    *,
    rate: float,
    duration: float,
    noise: float = 0.05,
    seed: int = 0,
) -> np.ndarray:
    """Simulate the accelerations of a structure whose k modes are driven by independent white noise.

    The response is formed in the frequency domain, in O(k n log n) for n samples.

    Args:
        frequencies: (k,) the natural frequencies in Hz, all below half the sampling rate.
        damping: The damping ratio, such as 0.01 for 1 %, as one number or (k,).
        shapes: (k, channels) the mode shapes. Their sizes set how strongly each mode shows.
        rate: The sampling rate in Hz.
        duration: The record's length in s.
        noise: The standard deviation of the sensors' white noise, as a fraction of the record's root mean
            square.
        seed: The random seed.

    Returns:
        The record, of shape (samples, channels).
    """
    hertz, shapes = np.atleast_1d(np.asarray(frequencies, float)), np.atleast_2d(np.asarray(shapes, float))
    ratios, count = np.broadcast_to(np.asarray(damping, float), hertz.shape), round(rate * duration)
    if len(shapes) != len(hertz):
        raise ValueError(f"shapes must have a row for each of the {len(hertz)} modes, not {shapes.shape}")
    if not ((hertz > 0) & (hertz < rate / 2) & (ratios > 0) & (ratios < 1)).all() or count < 2:
        raise ValueError(
            "frequencies must lie between 0 and half the rate, damping ratios between 0 and 1, "
            "and the duration must be positive"
        )
    random = np.random.default_rng(seed)
    period = 2 ** math.ceil(math.log2(1.5 * count))  # the response is periodic, so only a part is kept
    lines, record = np.fft.rfftfreq(period, 1 / rate), np.zeros((count, shapes.shape[1]))
    for natural, ratio, shape in zip(hertz, ratios, shapes, strict=True):
        gain = lines**2 / (lines**2 - natural**2 - 2j * ratio * natural * lines)
        force = random.standard_normal(2 * len(lines)).view(complex)
        record += np.outer(np.fft.irfft(gain * force, norm="ortho")[:count], shape)
    return record + noise * math.sqrt(np.mean(record**2)) * random.standard_normal(record.shape)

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
    """Accelerations (samples, channels) of modes that independent white forces drive. O(k n log n).

    Args:
        frequencies: (k,) in Hz, below half the rate.
        damping: one ratio or (k,), such as 0.01 for 1 %.
        shapes: (k, channels). Their sizes set how strongly each mode shows.
        rate, duration: in Hz and in s.
        noise: the sensors' white noise, as a share of the record's root mean square.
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

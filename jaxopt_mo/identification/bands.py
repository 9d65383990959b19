"""Cutting a record's spectrum into bands, each of which becomes a short record of its own.

One model cannot resolve modes that lie decades apart, but one for each octave can, and all of these share a
compiled program. Frequencies are counted in lines of the whole record's spectrum, that is in cycles.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

FEWEST_CYCLES = 20
_LOWEST_BAND = 400  # no octave is cut off below so many lines, since it would have too few samples
HIGHEST = 0.96  # of half the rate, where a pole merges with its mirror image
_MARGIN = 0.22
_TAPERED = 0.01


class Band(NamedTuple):
    """The lines from `start` to `stop`. Its modes are those from `low` to `high`, away from the cuts."""

    start: int
    low: float
    high: float
    stop: int

    @property
    def width(self) -> int:
        return self.stop - self.start

    def series(self, spectrum: np.ndarray) -> np.ndarray:
        """(2 width, c) the band moved down to zero and sampled just fast enough. Poles move with it."""
        return np.ascontiguousarray(np.fft.irfft(spectrum[self.start : self.stop + 1], axis=0))

    def lines(self, poles: np.ndarray) -> np.ndarray:
        """The series' poles as damped frequency + i × half the width of the resonance."""
        return np.asarray(self.start - 1j * np.log(poles) * self.width / np.pi)

    def halves(self, last: int) -> list["Band"]:
        """Two bands in its place, for a spectrum that ends at line `last`."""
        middle = (self.low + self.high) / 2
        margin = 0.35 * (middle - self.low)
        return [
            _around(low, high, margin, margin, last)
            for low, high in ((self.low, middle), (middle, self.high))
        ]


def octaves(last: int) -> list[Band]:
    """Bands up to line `last`, rising."""
    edges = [HIGHEST * last]
    while edges[-1] > _LOWEST_BAND:
        edges.append(edges[-1] / 2)
    return [
        _around(low, high, max(_MARGIN * low, FEWEST_CYCLES / 2), _MARGIN * high, last)
        for low, high in itertools.pairwise([FEWEST_CYCLES, *edges[::-1]])
    ]


def spectrum_of(samples: np.ndarray) -> np.ndarray:
    """(n // 2 + 1, c) of samples (n, c), whose ends are faded in place so that they meet without a jump."""
    count = max(int(_TAPERED * len(samples)), 4)
    fade = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count)[:, None] ** 2
    samples[:count] *= fade
    samples[-count:] *= fade[::-1]
    return np.fft.rfft(samples, axis=0)


def _around(low: float, high: float, below: float, above: float, last: int) -> Band:
    start = max(int(low - below), FEWEST_CYCLES // 2)
    width = min(high + above, last) - start
    step = 2 ** max(int(math.log2(width)) - 4, 0)  # a length with small factors is quick to transform
    width = step * math.ceil(width / step)
    stop = min(start + width, last)
    return Band(max(stop - width, FEWEST_CYCLES // 2), low, high, stop)

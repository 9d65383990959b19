"""Frequency-domain decomposition, band by band, so that every octave has as many lines."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from jaxopt_mo.identification.bands import Band, octaves
from jaxopt_mo.identification.fitting import REFERENCES
from jaxopt_mo.kernels.spectra import cross_spectra, decompose_spectra

_WINDOW, _WINDOWS_A_CALL = 512, 32
_FEWEST_LENGTHS = 4  # of a window in a band's series
_SHOWN = 3
_PROMINENCE, _REACH = 10.0, 40


class Decomposition(NamedTuple):
    """The largest singular values (f, at most 3) of the spectral density per line, at rising `lines` (f,)."""

    lines: np.ndarray
    values: np.ndarray

    def peaks(self) -> np.ndarray:
        """The lines at which the first singular value stands high above the valleys on both sides."""
        around = sliding_window_view(np.pad(self.values[:, 0], _REACH, mode="edge"), 2 * _REACH + 1)
        # A valley counts only as far as the next higher ground.
        valleys = [
            np.where(np.maximum.accumulate(side, 1) <= side[:, :1], side, np.inf).min(1)
            for side in (around[:, _REACH:], around[:, _REACH::-1])
        ]
        return np.asarray(self.lines[self.values[:, 0] > _PROMINENCE * np.maximum(*valleys)])


def decompose(spectrum: np.ndarray) -> Decomposition:
    """Of a record's spectrum (lines, c), by Welch's method with Hann windows that overlap by half."""
    parts = [_of_band(band, spectrum) for band in octaves(len(spectrum) - 1)]
    return Decomposition(*map(np.concatenate, zip(*parts, strict=True)))


def _of_band(band: Band, spectrum: np.ndarray) -> Decomposition:
    series = band.series(spectrum)
    if series.shape[1] > REFERENCES:
        series = series @ np.linalg.eigh(series.T @ series)[1][:, -REFERENCES:]
    length = min(_WINDOW, len(series) // _FEWEST_LENGTHS)
    taper = np.zeros(_WINDOW)
    taper[:length] = np.hanning(length + 2)[1:-1]
    starts = np.arange(0, len(series) - length + 1, length // 2)
    total = np.zeros((_WINDOW // 2 + 1, series.shape[1], series.shape[1]), complex)
    for first in range(0, len(starts), _WINDOWS_A_CALL):
        windows = np.zeros((_WINDOWS_A_CALL, _WINDOW, series.shape[1]))
        own = starts[first : first + _WINDOWS_A_CALL]
        windows[: len(own), :length] = series[own[:, None] + np.arange(length)]
        total += np.asarray(cross_spectra(windows * taper[:, None]))
    scale = band.width / (len(spectrum) - 1) ** 2 / len(starts) / (taper @ taper)
    values = scale * np.asarray(decompose_spectra(total)[0])[:, :_SHOWN]
    lines = np.linspace(band.start, band.stop, len(values))
    inside = (band.low <= lines) & (lines < band.high)
    return Decomposition(lines[inside], values[inside])

"""Telling a machine's steady hum from a mode.

A mode is driven at random, so its amplitude wanders and its spectral line has skirts, however lightly it is
damped. A sinusoid leaves nothing but the background once it is subtracted.
"""

import numpy as np

from jaxopt_mo.identification.bands import FEWEST_CYCLES
from jaxopt_mo.identification.estimates import Estimate
from jaxopt_mo.identification.screening import subtract_fit

_BLOCK = 32
_NEAR, _FAR = 3, 12  # lines on either side
_PROMINENCE = 25.0
_SKIRTS = 3.0
_FLOOR = 1e-6
_LEAST_DAMPING, _LEAST_DAMPING_BESIDE_HUM = 1e-4, 7e-4
_SIDEBANDS = 0.02  # of the frequency
_STEADY = 0.2  # a random amplitude varies by 0.52 of its mean


def remove_tones(samples: np.ndarray) -> list[float]:
    """Subtract every pure tone from samples (n, c) in place, and return their numbers of cycles."""
    spectrum, count = np.fft.rfft(samples, axis=0), len(samples)
    tones = []
    for line, channel in _sharp_peaks(spectrum):
        lines = np.arange(line - _FAR, line + _FAR + 1)
        if (cycles := _tone_in(spectrum[lines, channel], lines, count)) is not None:
            tones.append(cycles)
    for cycles in tones:
        phase = 2 * np.pi * cycles / count * np.arange(count)
        waves = np.stack([np.cos(phase), np.sin(phase)], 1)
        # The growing waves take up the error of the frequency.
        subtract_fit(samples, np.hstack([waves, waves * np.linspace(-1, 1, count)[:, None]]))
    if tones:  # of a simulated record nothing may be left but rounding errors, which have lines of their own
        random = np.random.default_rng(0)
        for values in samples.T:
            values += _FLOOR * random.standard_normal(count)
    return tones


def without_hum(
    modes: list[Estimate], steady: list[Estimate], tones: list[float]
) -> tuple[list[Estimate], np.ndarray]:
    """The modes that are no hum, and the cycles of all hum: of the removed `tones` and of the `steady` poles.

    A tone that was too weak to be removed gives a pole that is too sharp to be resolved.
    """
    least = _LEAST_DAMPING_BESIDE_HUM if tones else _LEAST_DAMPING

    def is_remnant(pole: complex) -> bool:
        return any(abs(pole - tone) < _NEAR for tone in tones)

    def is_sharp(pole: complex) -> bool:
        return pole.imag < min(least * pole.real, _NEAR)

    poles = [found.pole for found in steady] + [found.pole for found in modes if is_sharp(found.pole)]
    lines = np.sort([pole.real for pole in poles if not is_remnant(pole)])
    lines = lines[np.diff(lines, prepend=0) > _SIDEBANDS * lines]
    kept = [found for found in modes if not is_remnant(found.pole) and not is_sharp(found.pole)]
    return kept, np.sort([*tones, *lines])


def is_steady(response: np.ndarray) -> bool:
    """Whether the lines around a peak hold a constant amplitude, as those of a wandering hum do."""
    amplitude = np.abs(np.fft.ifft(response, 4 * len(response)))
    ends = len(amplitude) // 16
    amplitude = amplitude[ends : len(amplitude) - ends]
    return bool(amplitude.std() < _STEADY * amplitude.mean())


def is_one_line(peak: np.ndarray, around: np.ndarray) -> bool:
    """Whether the powers of a peak are those around it but for one sinusoid, which two lines may share."""
    top = int((peak[1:] + peak[:-1]).argmax())
    rest, line = np.delete(peak, [top, top + 1]), peak[top : top + 2].sum()
    # A sinusoid between two lines leaks into their neighbours.
    leaked = 0.3 * peak[top : top + 2].min()
    return bool(line > rest.sum() and (rest.sum() - leaked) / len(rest) < _SKIRTS * np.median(around))


def _sharp_peaks(spectrum: np.ndarray) -> list[tuple[int, int]]:
    """The lines that stand far above their neighbours, each with the channel in which it does so most."""
    blocks = len(spectrum) // _BLOCK
    by_block = np.abs(spectrum[: blocks * _BLOCK]).reshape(blocks, _BLOCK, -1) ** 2
    by_block /= np.median(by_block, axis=1, keepdims=True) + 1e-300
    power, peaks = by_block.reshape(blocks * _BLOCK, -1), list[tuple[int, int]]()
    for line in np.flatnonzero(power.max(1) > _PROMINENCE).tolist():
        if FEWEST_CYCLES <= line < len(spectrum) - _FAR:
            channel = int(power[line].argmax())
            is_top = np.abs(spectrum[line - _NEAR : line + _NEAR + 1, channel]).argmax() == _NEAR
            if is_top and not (peaks and line - peaks[-1][0] <= _NEAR):
                peaks.append((line, channel))
    return peaks


def _tone_in(values: np.ndarray, lines: np.ndarray, count: int) -> float | None:
    """The cycles of the sinusoid that explains the peak in the middle of these lines, if one does."""
    cycles = float(lines[_FAR])
    for reach in 0.1 ** np.arange(7):
        trials = cycles + reach * np.linspace(-1, 1, 21)
        offsets = trials[:, None] - lines
        shapes = np.sinc(offsets) * np.exp(1j * np.pi * offsets * (1 - 1 / count))
        fits = shapes * (shapes.conj() @ values / (np.abs(shapes) ** 2).sum(1))[:, None]
        best = (np.abs(values - fits) ** 2).sum(1).argmin()
        cycles = float(trials[best])
    rest, is_near = np.abs(values - fits[best]) ** 2, np.abs(lines - lines[_FAR]) <= _NEAR
    near, far = rest[is_near].sum() / (is_near.sum() - 1.5), rest[~is_near].mean()
    is_tone = (np.abs(fits[best]) ** 2).sum() > _PROMINENCE * max(near, far) and near < _SKIRTS * far
    return cycles if is_tone else None

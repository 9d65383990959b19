"""What a user should know of an identification before relying on it."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from jaxopt_mo.files.errors import warn
from jaxopt_mo.files.modal_data import LEAST_COLLINEARITY
from jaxopt_mo.identification.bands import FEWEST_CYCLES
from jaxopt_mo.identification.ranges import Ranges
from jaxopt_mo.identification.result import Identification
from jaxopt_mo.problems.wording import number, series

_ENOUGH_CYCLES = 100
_ENOUGH_DECAYS = 3  # times that a free vibration would fall by e in the record


def warn_of_doubts(
    found: Identification, ranges: Ranges, peaks: Sequence[float], spectrum: np.ndarray
) -> None:
    """`peaks` are those of the first singular value in Hz, and `spectrum` (lines, c) is the record's."""
    for text in (*_about_length(found, ranges, spectrum), *_about_modes(found, ranges, peaks)):
        warn(found.source, text)


def _about_length(found: Identification, ranges: Ranges, spectrum: np.ndarray) -> Iterator[str]:
    cycles = found.frequencies * found.duration
    short = (cycles < _ENOUGH_CYCLES) | (2 * np.pi * found.damping * cycles < _ENOUGH_DECAYS)
    if short.any():
        better = f"{number(1000 / found.frequencies[short].min(), 2)} s or more would be better"
        yield (
            f"the record is too short to determine the damping at {_hertz(found.frequencies[short])}; "
            f"{better}"
        )
    power = (np.abs(spectrum[: 3 * FEWEST_CYCLES]) ** 2).sum(1)
    line = int(power[:FEWEST_CYCLES].argmax())
    if (
        line > 3
        and power[line] > 30 * np.median(power[line : 3 * line])
        and ranges.hold(line / found.duration)
    ):
        hertz = number(line / found.duration, 2)
        holds = f"it holds only {line} periods of that, and at least {FEWEST_CYCLES} are needed"
        yield f"the record is too short for what vibrates at about {hertz} Hz: {holds}"


def _about_modes(found: Identification, ranges: Ranges, peaks: Sequence[float]) -> Iterator[str]:
    if len(found.hum):
        yield f"the steady tone at {_hertz(found.hum)} is taken for a machine's hum, and left out"
    if (unreal := found.collinearity < LEAST_COLLINEARITY).any():
        causes = "modes may be very close, or channels may measure different quantities or lag each other"
        hertz = _hertz(found.frequencies[unreal])
        yield f"the shape at {hertz} is far from real (its sensors do not move in phase); {causes}"
    known, widths = np.r_[found.frequencies, found.hum], np.r_[found.damping, 0 * found.hum]
    near = (0.02 + 2 * widths) * known + 4 / found.duration
    if missed := [peak for peak in peaks if not (np.abs(known - peak) < near).any()]:
        yield f"the spectrum's peak at {_hertz(missed)} gave no stable pole; a mode may be missing there"
    for low, high in ranges.pairs:
        if not ((low <= found.frequencies) & (found.frequencies <= high)).any():
            yield f"no mode was found from {number(low, 6)} to {number(high, 6)} Hz"


def _hertz(frequencies: Iterable[float]) -> str:
    return f"{series(number(frequency, 4) for frequency in frequencies)} Hz"

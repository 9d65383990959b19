"""From a record to its modes."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from typing import Unpack

import jax
import numpy as np

from jaxopt_mo.files.channels import Channels
from jaxopt_mo.files.errors import FileWarning, PathLike, noting_file_warnings
from jaxopt_mo.files.record_sources import read_channels
from jaxopt_mo.files.table import Name, TableOptions
from jaxopt_mo.identification.bands import spectrum_of
from jaxopt_mo.identification.cautions import warn_of_doubts
from jaxopt_mo.identification.decomposition import decompose
from jaxopt_mo.identification.estimates import STUDENT
from jaxopt_mo.identification.hum import remove_tones, without_hum
from jaxopt_mo.identification.ranges import Ranges
from jaxopt_mo.identification.result import Diagram, Identification
from jaxopt_mo.identification.sampling import evenly_sampled
from jaxopt_mo.identification.screening import screened
from jaxopt_mo.identification.search import search
from jaxopt_mo.identification.shapes import shapes_of
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.stages import stage


def identify(
    record: PathLike | ArrayLike,
    rate: float | None = None,
    *,
    channels: Sequence[Name] | None = None,
    names: Sequence[str] | None = None,
    time: Name | None = None,
    ranges: ArrayLike | None = None,
    **options: Unpack[TableOptions],
) -> Identification:
    """The modes in a record of ambient vibration, with their uncertainties. O(n c (log n + c)).

    Each octave gets covariance-driven subspace identification at orders up to 48. A mode is a pole that
    returns at many orders, stands out of the noise and has a peak in the spectrum. Hum is left out. Every
    fault of the record gives a `FileWarning` or, if nothing can be identified, a `FileError`.

    Args:
        record: an array (samples, channels), a data frame, a mapping of arrays, or the path of a table, an
            .npy, an .npz, a .mat or a Universal File.
        rate: samples a second, if the record has no times.
        channels: the columns or variables to use, by name or number from 1; by default all.
        names: for the channels in use, in place of the record's own.
        time: the column or variable that holds the times, if it is not found unaided.
        ranges: pairs of frequencies in Hz. Only the modes within them are reported.
        options: those of `read_table`.
    """
    noted = list[str]()
    with noting_file_warnings(noted):
        read = read_channels(record, channels, time, **options)
    return identify_channels(read if names is None else read.renamed(names), rate, ranges, noted)


def identify_channels(
    record: Channels, rate: float | None, ranges: ArrayLike | None, noted: Sequence[str] = ()
) -> Identification:
    """`identify` for a record that has been read, with the warnings `noted` so far."""
    noted = list(noted)
    try:
        with stage("Identifying modes"), noting_file_warnings(noted), jax.enable_x64():
            record, rate = evenly_sampled(record, rate)
            found = _identified(record, rate, Ranges.of(ranges, rate))
    finally:
        for text in noted:
            warnings.warn(text, FileWarning, stacklevel=3)
    return dataclasses.replace(found, warnings=tuple(noted))


def _identified(record: Channels, rate: float, ranges: Ranges) -> Identification:
    usable, duration = screened(record, rate), len(record.samples) / rate
    tones = remove_tones(usable.samples)
    spectrum = spectrum_of(usable.samples)
    picked, decomposition = search(spectrum), decompose(spectrum)
    modes, hum = without_hum(picked.modes, picked.hum, tones)
    modes = [mode for mode in modes if ranges.hold(abs(mode.pole) / duration)]
    poles = np.array([mode.pole for mode in modes], complex)
    # An error along the pole is one of the frequency, and an error across it one of the damping.
    errors = [mode.pole_errors / mode.pole for mode in modes]
    shapes, shape_std, collinearity = shapes_of(modes, usable, record)
    diagram = Diagram(
        decomposition.lines / duration,
        decomposition.values * duration,
        np.abs(picked.poles.values) / duration,
        picked.poles.orders,
        picked.poles.stable,
    )
    found = Identification(
        frequencies=np.abs(poles) / duration,
        frequency_std=STUDENT * np.abs(poles) / duration * [math.hypot(*error.real) for error in errors],
        damping=poles.imag / np.abs(poles),
        damping_std=STUDENT * np.array([math.hypot(*error.imag) for error in errors]),
        shapes=shapes,
        shape_std=shape_std,
        collinearity=collinearity,
        sensors=record.names,
        hum=hum / duration,
        rate=rate,
        duration=duration,
        source=str(record.source),
        _diagram=diagram,
    )
    peaks = [peak for peak in decomposition.peaks() / duration if ranges.hold(peak)]
    warn_of_doubts(found, ranges, peaks, spectrum)
    return found

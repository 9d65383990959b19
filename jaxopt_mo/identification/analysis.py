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
    """Find the modes in a record of ambient vibration, with their uncertainties.

    The spectrum is cut into octaves, and state-space models of orders up to 48 are fitted to each by
    covariance-driven stochastic subspace identification (Peeters and De Roeck, 1999). A pole of these models
    is reported as a mode if it returns at many orders, stands out of the noise and has a peak in the
    spectrum. Steady tones, such as a machine's hum, are left out. The standard deviations follow Reynders,
    Pintelon and De Roeck (2008). The work is O(n c (log n + c)) for n samples of c channels.

    Each fault of the record, such as a gap or a dead or clipped channel, gives a `FileWarning`.

    Args:
        record: An array (samples, channels), a data frame, a mapping of arrays, or the path of a table, an
            `.npy`, `.npz` or `.mat` file or a Universal File. It should hold about 1,000 periods of the
            lowest mode.
        rate: The sampling rate in Hz. It is needed only if the record has no times.
        channels: The columns or variables to use, by name or by number from 1. By default all are used.
        names: A sensor name for each channel in use, in place of the record's own.
        time: The column or variable that holds the times, if it is not detected.
        ranges: One or more pairs of frequencies in Hz. Only the modes within them are reported.
        **options: `sheet`, `encoding` and `decimal`, as for `read_table`.

    Returns:
        The modes, by rising frequency. There may be none.

    Raises:
        FileError: If the record cannot be read, is too short, or has no usable channel.

    Example:
        ```python
        import jaxopt_mo as mo

        shapes = [[0.6, 1.0], [1.0, -0.6]]
        record = mo.identification.simulate_record([2.0, 5.5], 0.01, shapes, rate=20, duration=120)
        found = mo.identify(record, rate=20)
        print(found.frequencies.round(2), found.frequency_std.round(3))
        ```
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

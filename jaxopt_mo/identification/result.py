"""Identified modes, and the files that they are saved in."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxopt_mo.files.errors import PathLike
from jaxopt_mo.files.modal_data import ModalData
from jaxopt_mo.files.writing import write_csv, write_text
from jaxopt_mo.identification.bands import FEWEST_CYCLES, HIGHEST
from jaxopt_mo.problems.wording import counted, number, span


class Diagram(NamedTuple):
    """What the page draws: singular values (f, at most 3) at frequencies (f,), and every pole (p,)."""

    frequencies: np.ndarray
    singular_values: np.ndarray
    poles: np.ndarray
    orders: np.ndarray
    stable: np.ndarray


@dataclasses.dataclass(frozen=True, eq=False)
class Identification:
    """The k modes that `identify` found in a record of s channels, by rising frequency.

    Attributes:
        frequencies: (k,) the undamped natural frequencies in Hz.
        frequency_std: (k,) their standard deviations in Hz.
        damping: (k,) the damping ratios, such as 0.01 for 1 %.
        damping_std: (k,) their standard deviations.
        shapes: (k, s) the real mode shapes, each with a largest entry of one. A channel that was left out is
            NaN.
        shape_std: (k, s) their standard deviations. A shape's scale is arbitrary, so these cover only the
            errors that remain once the true shape is scaled to fit.
        collinearity: (k,) the phase collinearity of each complex shape. It is one if all channels move in
            phase or in opposite phase, and a shape below 0.8 is doubtful.
        sensors: The names of the s channels.
        hum: The frequencies in Hz of steady tones, which are not among the modes.
        rate: The record's sampling rate in Hz.
        duration: The record's length in s.
        source: The record's file.
        warnings: Sentences about faults of the record and doubts about the modes.
    """

    frequencies: np.ndarray
    frequency_std: np.ndarray
    damping: np.ndarray
    damping_std: np.ndarray
    shapes: np.ndarray
    shape_std: np.ndarray
    collinearity: np.ndarray
    sensors: tuple[str, ...]
    hum: np.ndarray
    rate: float
    duration: float
    source: str
    _diagram: Diagram
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.frequencies)

    def __repr__(self) -> str:
        return f"Identification({counted(len(self), 'mode')}, {counted(len(self.sensors), 'channel')})"

    @property
    def finding(self) -> str:
        """A sentence on how many modes were found, and in which range of frequencies they were looked for."""
        channels = counted(len(self.sensors), "channel")
        record = f"{number(self.duration, 4)} s of {channels} at {number(self.rate, 6)} Hz"
        searched = span(FEWEST_CYCLES / self.duration, HIGHEST * self.rate / 2)
        found = counted(len(self), "mode") if len(self) else "no mode"
        return (
            f"Found {found} in {record}. A record of this length and rate can show modes from {searched} Hz."
        )

    def modal_data(self) -> ModalData:
        """The modes in the form that `read_modes` returns.

        A record of one channel gives no shapes, since the scale of a shape is arbitrary.
        """
        data = ModalData(self.frequencies, numbers=np.arange(len(self)) + 1, frequency_std=self.frequency_std)
        if (~np.isnan(self.shapes)).any(0).sum() < 2:
            return data
        return dataclasses.replace(data, shapes=self.shapes, shape_std=self.shape_std, sensors=self.sensors)

    def save(self, path: PathLike) -> None:
        """Write a table of the modes that a study reads as it is.

        Args:
            path: The CSV file to write.
        """
        headings = ["mode", "frequency_hz", "frequency_std", "damping_ratio", "damping_std"]
        columns = [self.frequencies, self.frequency_std, self.damping, self.damping_std]
        if self.modal_data().shapes is not None:
            headings += [*self.sensors, *(f"{name}_std" for name in self.sensors)]
            columns += [*self.shapes.T, *self.shape_std.T]
        rows = enumerate(zip(*columns, strict=True), 1)
        write_csv(path, headings, ([mode, *(float(f"{value:.8g}") for value in row)] for mode, row in rows))

    def save_page(self, path: PathLike) -> None:
        """Write a self-contained report with the modes, the singular values and the stabilisation diagram.

        Args:
            path: The HTML file to write.
        """
        from jaxopt_mo.identification.page import page

        write_text(path, page(self, self._diagram))

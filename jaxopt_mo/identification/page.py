"""The page of an identification."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from jaxopt_mo.report.figures import Column, Lines, Section, Series, Table
from jaxopt_mo.report.page import render

if TYPE_CHECKING:
    from jaxopt_mo.identification.result import Diagram, Identification


def page(found: "Identification", diagram: "Diagram") -> str:
    """The modes, and the evidence for them, as HTML."""
    sections = [_singular_values(found, diagram), _stabilisation(found, diagram)]
    if len(found):
        sections.insert(0, _modes(found))
    if len(found) and found.modal_data().shapes is not None:
        sections.append(_shapes(found))
    warnings = [text.removeprefix(f"{found.source}: ") for text in found.warnings]
    sentences = [f"{text[0].upper()}{text[1:]}." for text in warnings]
    return render(f"Modes of {Path(found.source).name}", found.finding, sections, warnings=sentences)


def _modes(found: "Identification") -> Section:
    columns = [
        Column("Mode", np.arange(len(found)) + 1),
        Column("Frequency (Hz)", found.frequencies, 6),
        Column("± (Hz)", found.frequency_std, 2),
        Column("Damping (%)", 100 * found.damping, 2, fixed=True),
        Column("± (%)", 100 * found.damping_std, 2, fixed=True),
        Column("Phase collinearity", found.collinearity, 3, fixed=True),
    ]
    caption = "± is one standard deviation. A real shape has a phase collinearity of one."
    return Section("Modes", caption, [Table(columns)])


def _singular_values(found: "Identification", diagram: "Diagram") -> Section:
    first, *others = diagram.singular_values.T
    floor = 1e-9 * first  # below this there is only rounding
    series = [Series("Second and third", np.maximum(others, floor), "spread")] if others else []
    series.append(Series("First singular value", first, "best"))
    shown = np.concatenate([np.ravel(line.y) for line in series])  # type: ignore[arg-type]
    series[:0] = _marks(found, shown.min(), shown.max())
    caption = (
        "Of the spectral density matrix, with each channel scaled to a variance of one and pure tones taken "
        "out. A mode is a peak of the first. Where the second peaks too, two modes lie close together."
    )
    lines = Lines("", diagram.frequencies, series, "Frequency (Hz)", "1/Hz", log=True, log_x=True, wide=True)
    return Section("Singular values", caption, [lines])


def _stabilisation(found: "Identification", diagram: "Diagram") -> Section:
    poles, orders, stable = diagram.poles, diagram.orders, diagram.stable
    series = [
        *_marks(found, 0, orders.max(initial=2) + 2),
        Series("Other pole", orders[~stable], "faint", poles[~stable]),
        Series("Stable pole", orders[stable], "measured", poles[stable]),
    ]
    caption = (
        "The poles of models of growing order, which each octave has for itself. Stable poles keep their "
        "frequency, damping and shape. They are a mode if they also stand out of the noise and have a peak."
    )
    lines = Lines(
        "", diagram.frequencies[[0, -1]], series, "Frequency (Hz)", "Model order", log_x=True, wide=True
    )
    return Section("Stabilisation diagram", caption, [lines])


def _marks(found: "Identification", low: float, high: float) -> list[Series]:
    """Upright lines at the modes and at the hum."""
    return [
        Series(
            label,
            np.tile([low, high, np.nan], len(at)),
            "picked" if label == "Mode" else "nominal",
            at.repeat(3),
        )
        for label, at in (("Mode", found.frequencies), ("Hum", found.hum))
        if len(at)
    ]


def _shapes(found: "Identification") -> Section:
    figures = [
        Lines(
            f"Mode {i + 1}, {found.frequencies[i]:.4g} Hz",
            found.sensors,
            [
                Series("90 % interval", shape + 1.645 * np.outer([-1, 1], std), "spread"),
                Series("Shape", shape, "measured"),
            ],
            "Channel",
            reach=1.0,
        )
        for i, (shape, std) in enumerate(zip(found.shapes, found.shape_std, strict=True))
    ]
    return Section("Mode shapes", "Each is scaled to a largest entry of one.", figures)

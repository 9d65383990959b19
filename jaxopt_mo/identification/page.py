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
    caption = (
        "Each ± is one standard deviation. The phase collinearity is 1 if all sensors move in phase or in "
        "opposite phase, as they do in a real mode shape. Below 0.8 the shape is doubtful."
    )
    return Section("Modes", caption, [Table(columns)])


def _singular_values(found: "Identification", diagram: "Diagram") -> Section:
    first, *others = diagram.singular_values.T
    floor = 1e-9 * first  # below this there is only rounding
    series = [Series("Second and third", np.maximum(others, floor), "spread")] if others else []
    series.append(Series("First singular value", first, "best"))
    shown = np.concatenate([np.ravel(line.y) for line in series])  # type: ignore[arg-type]
    series[:0] = _marks(found, shown.min(), shown.max())
    caption = (
        "The largest singular values of the spectral density matrix (frequency-domain decomposition). A mode "
        "shows as a peak of the first. Where the second peaks too, two modes lie close together. Each "
        "channel was scaled to a variance of one, and steady tones, such as a machine's hum, were removed."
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
        "State-space models of growing order were fitted to each octave of the spectrum, and each dot is a "
        "pole of one model. A pole is stable if it keeps its frequency, damping and shape from order to "
        "order. A column of stable poles is reported as a mode if it also stands out of the noise and "
        "coincides with a peak of the spectrum."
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
    return Section("Mode shapes", "Each shape is scaled so that its largest entry is one.", figures)

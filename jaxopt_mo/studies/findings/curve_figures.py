"""Measured curves with their fits."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from jaxopt_mo import calibration, files
from jaxopt_mo.problems.calibration.curve import measured_rows
from jaxopt_mo.report.figures import Lines, PerSolution, Section, Series
from jaxopt_mo.studies.findings.front_figures import along_front

_MOST_DRAWN_POINTS = 4096
_MOST_STORED_VALUES = 10_000_000


def curve_section(
    curves: Sequence[calibration.Curve],
    records: Sequence[files.Record],
    pieces: Iterable[Mapping[str, np.ndarray]],
    count: int,
) -> Section:
    """Each measured curve with its fits. `pieces` hold the `count` solutions' values (k, p) by curve."""
    most = max(64, min(_MOST_DRAWN_POINTS, _MOST_STORED_VALUES // (count * len(curves))))
    drawn = {curve.name: _drawn_points(curve, most) for curve in curves}
    thinned = [{name: piece[name][:, rows] for name, rows in drawn.items()} for piece in pieces]
    figures = []
    for curve, record in zip(curves, records, strict=True):
        x, y = curve.x[drawn[curve.name]], curve.y[drawn[curve.name]]
        fitted = np.vstack([piece[curve.name] for piece in thinned])
        tolerance = (np.nanmax(y) - np.nanmin(y)) / 2000
        others = [Series("Other solutions", along_front(fitted, 8), "spread")] if count > 1 else []
        series = [
            *others,
            Series("Measured", y, "record" if len(x) > 60 else "measured"),
            Series("Solution shown", PerSolution(fitted, tolerance), "picked"),
        ]
        labels = _with_unit(record.x_name, record.x_unit), _with_unit(record.name, record.y_unit)
        figures.append(Lines(curve.name, x, series, *labels, wide=True))
    return Section("Measured and fitted curves", "", figures)


def residual_figure(fits: Lines) -> Lines:
    """From a figure of `curve_section`, what the picked solution misses. A close fit hides it there."""
    measured, picked = fits.series[-2].y, fits.series[-1].y
    assert isinstance(picked, PerSolution)
    residuals = PerSolution(np.asarray(measured) - picked.values, picked.tolerance / 20)
    title = f"{fits.title}, measured minus fitted"
    return dataclasses.replace(fits, title=title, series=[Series("", residuals, "picked")])


def _drawn_points(curve: calibration.Curve, most: int) -> np.ndarray:
    """Rows in the order of their abscissae. Of a long record, each stretch keeps its two extremes."""
    rows = measured_rows(curve)
    if len(rows) <= most:
        return rows
    stretches = np.array_split(np.arange(len(rows)), most // 2)
    extremes = [part[pick(curve.y[rows[part]])] for part in stretches for pick in (np.argmin, np.argmax)]
    return rows[np.unique(extremes)]


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name

"""Frequencies, MAC and shapes, before and after updating."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from jaxopt_mo.diagnosis import Diagnosis
from jaxopt_mo.problems.structures import Beam, Structure
from jaxopt_mo.problems.updating import Comparison, UpdatingProblem
from jaxopt_mo.report.figures import Column, Lines, Matrix, PerSolution, Section, Series, Table, Values


def fit_sections(problem: UpdatingProblem, x: np.ndarray, diagnosis: Diagnosis | None) -> list[Section]:
    """`modal_sections` for solutions (N, n) of a built-in structure."""
    structure = problem.structure.full
    unchanged = None if problem.reference is None else problem.args.errors.base_frequencies
    frequencies, *others = modal_sections(
        problem.compare(), problem.compare(x), structure.sensors, unchanged=unchanged, structure=structure
    )
    if diagnosis and diagnosis.drift.called_for:
        shift = 50 * np.log1p(diagnosis.drift.value)
        drift = f"A uniform drift of the stiffness accounts for {shift:+.2g} % of every measured frequency."
        frequencies = dataclasses.replace(frequencies, caption=f"{frequencies.caption} {drift}".strip())
    return [frequencies, *others]


def modal_sections(
    nominal: Comparison | None,
    updated: Comparison,
    sensors: Sequence[str],
    *,
    unchanged: np.ndarray | None,
    structure: Structure | None = None,
) -> list[Section]:
    """`updated` holds every solution. With a reference state, `unchanged` are the model's Hz for it."""
    sections = [_frequencies(nominal, updated, unchanged)]
    if updated.shapes is None or updated.target_shapes is None or updated.measured_shapes is None:
        return sections
    matrices = [_mac("Nominal model", nominal, np.asarray)] if nominal else []
    matrices.append(_mac("Solution shown", updated, lambda values: PerSolution(values, 2e-3)))
    caption = (
        "The MAC is 1 for two shapes that differ only in scale, and 0 for orthogonal ones. In each row, the "
        "model's mode that is paired with the measured mode is outlined."
    )
    sections.append(Section("Modal assurance criterion (MAC)", caption, matrices))

    x: Values = sensors
    order, x_label = np.arange(len(sensors)), "Sensor"
    if isinstance(structure, Beam):
        order = np.argsort(structure.sensor_positions[:, 0])
        x, x_label = structure.sensor_positions[order, 0], "Position (m)"

    def panels(measured: np.ndarray, before: np.ndarray | None, after: np.ndarray) -> list[Lines]:
        figures = []
        for i, number in enumerate(updated.numbers):
            if np.isnan(measured[i]).all():
                continue
            tolerance = np.nanmax(np.abs(measured[i])) / 400
            series = [
                Series("Measured", measured[i, order], "measured"),
                *([] if before is None else [Series("Nominal model", before[i, order], "nominal")]),
                Series("Solution shown", PerSolution(after[:, i, order], tolerance), "picked"),
            ]
            figures.append(
                Lines(f"Mode {number}, {updated.measured_frequencies[i]:.4g} Hz", x, series, x_label)
            )
        return figures

    before = None if nominal is None else nominal.shapes
    caption = "Each shape is shown at the sensors, and scaled to a Euclidean norm of one."
    sections.append(Section("Mode shapes", caption, panels(updated.measured_shapes, before, updated.shapes)))
    if unchanged is not None and before is not None:
        changes = panels(updated.target_shapes - before, None, updated.shapes - before)
        caption = (
            "How each measured shape has changed since the reference state, beside how updating has changed "
            "the model's shape. The two agree if the solution explains the change."
        )
        sections.append(Section("Change of the mode shapes", caption, changes))
    return sections


def _mac(title: str, state: Comparison, wrap: Callable[[np.ndarray], Values]) -> Matrix:
    assert state.mac_matrix is not None
    rows = [str(number) for number in state.numbers]
    columns = [str(place + 1) for place in range(state.model_frequencies.shape[-1])]
    return Matrix(
        title, rows, columns, wrap(state.mac_matrix), wrap(state.pairing), "Model's mode", "Measured mode"
    )


def _frequencies(nominal: Comparison | None, updated: Comparison, unchanged: np.ndarray | None) -> Section:
    def percent_column(heading: str, values: np.ndarray, base: np.ndarray) -> Column:
        change = 100 * (values / base - 1)
        return Column(heading, change if change.ndim == 1 else PerSolution(change, 2e-4), 3, fixed=True)

    measured = updated.measured_frequencies
    columns = [Column("Mode", updated.numbers), Column("Measured (Hz)", measured, 6)]
    if nominal:
        columns.append(Column("Nominal (Hz)", nominal.frequencies if unchanged is None else unchanged, 6))
    columns.append(Column("Updated (Hz)", PerSolution(updated.frequencies), 6))
    caption = ""
    if unchanged is not None:
        caption = (
            "The model is fitted to the changes since the reference state (the undamaged structure), and not "
            "to the frequencies themselves, so that its own errors largely cancel."
        )
        columns += [
            percent_column("Measured change (%)", updated.target_frequencies, unchanged),
            percent_column("Model's change (%)", updated.frequencies, unchanged),
        ]
    else:
        columns += [percent_column("Error before (%)", nominal.frequencies, measured)] if nominal else []
        columns.append(percent_column("Error after (%)", updated.frequencies, measured))
    if updated.mac is not None:
        caption += " The modal assurance criterion (MAC) is 1 where the two shapes agree."
        columns += (
            [Column("MAC before", nominal.mac, 4, fixed=True)] if nominal and nominal.mac is not None else []
        )
        columns.append(Column("MAC after", PerSolution(updated.mac, 1e-5), 4, fixed=True))
    return Section("Frequencies", caption.strip(), [Table(columns)])

"""The nominal model's modes beside the measured ones, as text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxopt_mo.files.errors import noting_file_warnings
from jaxopt_mo.problems.updating import Comparison
from jaxopt_mo.studies.building.updating import pose_problem, unit_warnings
from jaxopt_mo.studies.loading import study_file
from jaxopt_mo.studies.schema.reading import StudyError, read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument


def describe_nominal_modes(path: Path) -> tuple[str, list[str]]:
    """Tables of the modes, their pairing and the MAC matrix, and warnings. Wrong units are a warning here."""
    path, warnings = study_file(path), list[str]()
    tables = read_toml(path)
    if "structure" not in tables:
        raise StudyError(f"{path} has no [structure], so there are no modes to show")
    with noting_file_warnings(warnings):
        problem = pose_problem(path, validate(StructureDocument, tables, path)[0], reduce=False)
    try:
        warnings += unit_warnings(problem)
    except ValueError as error:
        warnings.append(f"A run would be refused: {error}")
    nominal = problem.compare()
    blocks = [_model_modes(nominal, problem.structure.rigid_modes), _pairs(nominal)]
    if nominal.mac_matrix is not None:
        heading = ["", *(str(j + 1) for j in range(len(nominal.model_frequencies)))]
        rows = [[str(n), *map(_mac, row)] for n, row in zip(nominal.numbers, nominal.mac_matrix, strict=True)]
        blocks.append(_table("MAC matrix (rows: measured modes; columns: the model's)", heading, rows))
    if (np.diff(nominal.pairing[np.argsort(nominal.measured_frequencies, kind="stable")]) < 0).any():
        blocks.append("The model's modes are not in the measured order; they are paired by their shapes.")
    return "\n\n".join(blocks), [*warnings, *problem.warnings]


def _model_modes(nominal: Comparison, rigid: int) -> str:
    rows = [[str(j + 1), f"{hz:.4f}"] for j, hz in enumerate(nominal.model_frequencies)]
    title = "Nominal model" + (f", without its {rigid} rigid-body modes" if rigid else "")
    return _table(title, ["Mode", "Frequency (Hz)"], rows)


def _pairs(nominal: Comparison) -> str:
    heading = ["Measured mode", "Measured (Hz)", "Model's mode", "Model (Hz)", "Difference (%)"]
    columns = nominal.numbers, nominal.measured_frequencies, nominal.pairing, nominal.frequencies
    rows = [
        [
            str(number),
            f"{measured:.4f}",
            str(partner + 1),
            f"{model:.4f}",
            f"{100 * (model / measured - 1):+z.2f}",
        ]
        for number, measured, partner, model in zip(*columns, strict=True)
    ]
    if nominal.mac is None:
        return _table("Pairing by mode number, as there are no shapes", heading, rows)
    rows = [[*row, _mac(mac)] for row, mac in zip(rows, nominal.mac, strict=True)]
    return _table("Pairing by MAC", [*heading, "MAC"], rows)


def _mac(value: float) -> str:
    return f"{value:.3f}" if np.isfinite(value) else "-"


def _table(title: str, heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) + 2 for column in zip(heading, *rows, strict=True)]
    return "\n".join([title, *("".join(map(str.rjust, row, widths)) for row in (heading, *rows))])

"""The nominal model's modes beside the measured ones, and what they can detect, as text."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxopt_mo.diagnosis import Detection, detectability
from jaxopt_mo.diagnosis.uncertainty import assumptions
from jaxopt_mo.files.errors import noting_file_warnings
from jaxopt_mo.problems.updating import Comparison
from jaxopt_mo.problems.wording import number, percent
from jaxopt_mo.studies.building.allowances import build_allowances
from jaxopt_mo.studies.building.updating import pose_problem, unit_warnings
from jaxopt_mo.studies.loading import study_file
from jaxopt_mo.studies.schema.reading import StudyError, blaming, read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument

_PLANNED_MODES = 5
_BEAM_ROWS, _MOST_ROWS = 20, 100


def describe_nominal_modes(path: Path, count: int | None = None) -> tuple[str, list[str]]:
    """Tables of the modes, their pairing, the MAC matrix and the limits of detection, and warnings.

    Wrong units are a warning here. With a `count`, or if nothing is measured yet, the limits are those of so
    many of the model's lowest modes, measured before and after the damage.
    """
    path, warnings = study_file(path), list[str]()
    tables = read_toml(path)
    if "structure" not in tables:
        raise StudyError(f"{path} has no [structure], so there are no modes to show")
    if isinstance(measured := tables.setdefault("measured", {}), dict) and (
        count or "current" not in measured
    ):
        # No file is read, so the study itself can stand in for the one that the schema requires.
        tables["measured"], count = (
            measured | {"current": path.name, "reference": None},
            count or _PLANNED_MODES,
        )
    document = validate(StructureDocument, tables, path)[0]
    with noting_file_warnings(warnings):
        problem = pose_problem(path, document, reduce=False, planned=count)
    try:
        warnings += unit_warnings(problem)
    except ValueError as error:
        warnings.append(f"A run would be refused: {error}")
    with blaming(path, "[allowances]"):
        detection = detectability(problem, allowances=build_allowances(document.allowances))
    nominal = problem.compare()
    blocks = [_model_modes(nominal, problem.structure.rigid_modes), *([] if count else _comparison(nominal))]
    blocks += [_limits(detection), " ".join([detection.message, *assumptions(problem)])]
    return "\n\n".join(blocks), [*warnings, *problem.warnings]


def _comparison(nominal: Comparison) -> list[str]:
    blocks = [_pairs(nominal)]
    if nominal.mac_matrix is not None:
        heading = ["", *(str(j + 1) for j in range(len(nominal.model_frequencies)))]
        rows = [[str(n), *map(_mac, row)] for n, row in zip(nominal.numbers, nominal.mac_matrix, strict=True)]
        blocks.append(_table("MAC matrix (rows: measured modes; columns: the model's)", heading, rows))
    if (np.diff(nominal.pairing[np.argsort(nominal.measured_frequencies, kind="stable")]) < 0).any():
        blocks.append("The model's modes are not in the measured order; they are paired by their shapes.")
    return blocks


def _limits(detection: Detection) -> str:
    """A row for each part, or for some positions along a beam. Of very many parts, the least visible."""
    sites, positions = np.arange(len(detection.loss)), detection.positions
    title = "Smallest detectable damage"
    if positions is not None:
        sites = sites.reshape(_BEAM_ROWS, -1)[:, len(sites) // _BEAM_ROWS // 2]
    elif len(sites) > _MOST_ROWS:
        sites, title = (
            np.sort(np.argsort(detection.loss)[-_MOST_ROWS:]),
            f"{title}, in the least visible parts",
        )
    rows = []
    for site in sites.tolist():
        name = detection.names[site] if detection.names else number(np.asarray(positions)[site])
        size = (
            percent(detection.loss[site])
            if detection.depth is None
            else f"{number(1e3 * detection.depth[site], 2)} mm"
        )
        rivals = detection.listed(detection.rivals(site))
        rows.append([name, "blind", "-"] if np.isnan(detection.loss[site]) else [name, size, rivals or "-"])
    what = (
        "Loss of stiffness"
        if detection.names
        else "Loss over 5 % of the length"
        if detection.depth is None
        else "Depth"
    )
    return _table(title, ["Part" if detection.names else "Position (m)", what, "Looks like damage at"], rows)


def _model_modes(nominal: Comparison, rigid: int) -> str:
    rows = [[str(j + 1), f"{hz:.4f}"] for j, hz in enumerate(nominal.model_frequencies)]
    title = "Nominal model (before updating)" + (f", without its {rigid} rigid-body modes" if rigid else "")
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
    return _table(
        "Pairing by the modal assurance criterion (MAC), which is 1 for equal shapes", [*heading, "MAC"], rows
    )


def _mac(value: float) -> str:
    return f"{value:.3f}" if np.isfinite(value) else "-"


def _table(title: str, heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) + 2 for column in zip(heading, *rows, strict=True)]
    return "\n".join([title, *("".join(map(str.rjust, row, widths)) for row in (heading, *rows))])

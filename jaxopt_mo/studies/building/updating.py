"""From a study of a structure to its `UpdatingProblem`."""

from pathlib import Path

import numpy as np

from jaxopt_mo import files
from jaxopt_mo.files.errors import warn
from jaxopt_mo.problems.updating import Crack, Factors, Gaussian, UpdatingProblem
from jaxopt_mo.problems.updating.data import elastic_modes
from jaxopt_mo.studies.building.measured import check_units, read_states, with_uncertainty
from jaxopt_mo.studies.building.sensors import read_sensors, warn_of_reversed
from jaxopt_mo.studies.building.series import SeriesReader
from jaxopt_mo.studies.building.structures import build_structure
from jaxopt_mo.studies.schema.common import PAIRING_KEYS, files_of
from jaxopt_mo.studies.schema.exports import OwnModel
from jaxopt_mo.studies.schema.limits import MAX_PARAMETERS, check_limit
from jaxopt_mo.studies.schema.reading import blaming
from jaxopt_mo.studies.schema.structure import AnyStructure, BeamSection, LatticeSection, StructureDocument


def pose_problem(
    path: Path,
    document: StructureDocument,
    *,
    reduce: bool,
    planned: int | None = None,
    reader: SeriesReader | None = None,
) -> UpdatingProblem:
    """The updating problem of a study. A sparse one has a factor for each member that may be damaged.

    With `planned`, so many of the model's own modes stand in for both states. A series is posed for its
    fullest measurement, and `reader` keeps the others.
    """
    with blaming(path, "[structure]"):
        sensors = read_sensors(document.structure)
        structure = build_structure(document.structure, sensors, path)
        _warn_of_unused(path, document.structure, sensors)
    with blaming(path, "[parameters]"):
        section = document.parameters
        parameters: Factors | Gaussian | Crack
        if section.kind == "gaussian":
            parameters = Gaussian(structure, **section.given())
        elif section.kind == "crack":
            thickness = getattr(document.structure, "thickness", None)
            parameters = Crack(structure, thickness, **section.given("max_cracks"))
        elif section.kind == "parts":
            parameters = Factors(structure, **section.given())
        else:
            parameters = Factors(structure, section.min_stiffness, 1.0, by=section.by)
        check_limit(len(parameters.names), MAX_PARAMETERS, "parameters", "group the parts with by")
    with blaming(path, "[measured]"):
        measured = document.measured
        if planned is None:
            drifting = document.allowances is None or document.allowances.drift != 0
            read = (reader or SeriesReader()) if measured.series else read_states
            current, reference = read(measured, sensors or structure.sensors or None, drifting=drifting)
        else:
            planned = min(planned, structure.n_modes - structure.rigid_modes)
            frequencies, shapes = map(
                np.asarray, elastic_modes(structure, np.ones(len(structure.parts)), planned)
            )
            with_shapes = measured.use_shapes and len(structure.sensors) > 1
            current = reference = with_uncertainty(
                files.ModalData(frequencies, shapes if with_shapes else None), measured
            )
        if current.shapes is not None and not structure.sensors:
            raise ValueError(
                f"{files_of(measured.current)[0].file} holds mode shapes, but [structure] names no table "
                "of sensors; add one, or set use_shapes = false"
            )
        options = {
            key: value for key, value in measured.given().items() if key in ("objective", *PAIRING_KEYS)
        }
        return UpdatingProblem(structure, parameters, current, reference, reduce=reduce, **options)


def _warn_of_unused(path: Path, section: AnyStructure, sensors: files.Sensors | None) -> None:
    """Point out what is stated, but means nothing to this kind of structure."""
    if isinstance(section, BeamSection) and section.theory != "timoshenko":
        for key in sorted(section.model_fields_set & {"poisson_ratio", "shear_factor"}):
            warn(path, f'{key} is not used without theory = "timoshenko"')
    if sensors is not None and not isinstance(section, LatticeSection | OwnModel):
        warn_of_reversed(path, sensors)


def unit_warnings(problem: UpdatingProblem) -> list[str]:
    """See `check_units`. Bounds that leave out the nominal model move the frequencies that it can have."""
    nominal, parameters = problem.compare(), problem.parameters
    nearest = np.median(np.clip(1, parameters.least, parameters.most))
    return check_units(nominal.frequencies * np.sqrt(nearest), nominal.measured_frequencies)

"""From a study of a structure to its `UpdatingProblem`."""

import contextlib
from pathlib import Path

import numpy as np

from jaxopt_mo import files
from jaxopt_mo.files.errors import warn
from jaxopt_mo.problems.updating import Factors, Gaussian, UpdatingProblem
from jaxopt_mo.studies.building.measured import check_units, read_states
from jaxopt_mo.studies.building.structures import build_structure, read_sensors
from jaxopt_mo.studies.schema.limits import MAX_PARAMETERS, check_limit
from jaxopt_mo.studies.schema.reading import blaming
from jaxopt_mo.studies.schema.structure import AnyStructure, BeamSection, LatticeSection, StructureDocument

PAIRING_KEYS = ("search_modes", "repeated")


def pose_problem(path: Path, document: StructureDocument, *, reduce: bool) -> UpdatingProblem:
    """The updating problem of a study. A sparse one has a factor for each member that may be damaged."""
    with blaming(path, "[structure]"):
        sensors = read_sensors(document.structure)
        structure = build_structure(document.structure, sensors)
        _warn_of_unused(path, document.structure, sensors)
    with blaming(path, "[parameters]"):
        section = document.parameters
        parameters: Factors | Gaussian
        if section.kind == "gaussian":
            parameters = Gaussian(structure, **section.given())
        elif section.kind == "parts":
            parameters = Factors(structure, **section.given())
        else:
            parameters = Factors(structure, section.min_stiffness, 1.0, by=section.by)
        check_limit(len(parameters.names), MAX_PARAMETERS, "parameters", "group the parts with by")
    with blaming(path, "[measured]"):
        measured = document.measured
        current, reference = read_states(measured, sensors or structure.sensors or None)
        if current.shapes is not None and not structure.sensors:
            raise ValueError(
                f"{measured.current.file} holds mode shapes, but [structure] names no table of sensors; "
                "add one, or set use_shapes = false"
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
    if sensors is None or isinstance(section, LatticeSection):
        return
    with contextlib.suppress(files.FileError):  # words such as "vertical" state no sense
        if len({direction.startswith("-") for direction in sensors.direction or ()}) > 1:
            warn(
                path,
                "some sensors are reversed, which only trusses and frames heed; turn their shapes' signs",
            )


def unit_warnings(problem: UpdatingProblem) -> list[str]:
    """See `check_units`. Bounds that leave out the nominal model move the frequencies that it can have."""
    nominal, parameters = problem.compare(), problem.parameters
    nearest = np.median(np.clip(1, parameters.least, parameters.most))
    return check_units(nominal.frequencies * np.sqrt(nearest), nominal.measured_frequencies)

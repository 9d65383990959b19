"""From a user's own matrices, exports or solver to a `Structure`."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from jaxopt_mo import files
from jaxopt_mo.external.command import Command
from jaxopt_mo.external.exporting import Exporter
from jaxopt_mo.files.dofs import Dofs
from jaxopt_mo.files.errors import warn
from jaxopt_mo.files.exports import map_for
from jaxopt_mo.files.matrices import MatrixFile
from jaxopt_mo.files.text import resolve_path
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.problems.structures import Matrices, StiffnessParts, split_stiffness
from jaxopt_mo.problems.structures.exported import Exported, Reading
from jaxopt_mo.problems.structures.matrix_checks import held_rows
from jaxopt_mo.problems.structures.nominal import numbered
from jaxopt_mo.problems.structures.parts import significant_digits
from jaxopt_mo.problems.wording import percent, series
from jaxopt_mo.studies.building.sensors import warn_of_reversed
from jaxopt_mo.studies.building.surfaces import build_surface
from jaxopt_mo.studies.schema import exports as schema
from jaxopt_mo.studies.schema.limits import MAX_DOFS, check_limit

_NOTABLE_ROUNDING = 1e-4


def build_own_model(path: Path, section: schema.OwnModel, sensors: files.Sensors | None) -> Matrices:
    """The structure of a study file whose kind is matrices, exports or command."""
    if isinstance(section, schema.MatricesSection):
        return _from_matrices(path, section, sensors)
    if isinstance(section, schema.ExportsSection):
        with stage("Reading the baseline export"):
            mass = section.mass.source if section.mass else None
            dofs = section.dofs.path if section.dofs else None
            baseline = files.read_export(section.stiffness.source, mass, dofs=dofs)
    else:
        exporter = _exporter(path, section)
        with stage("Exporting the baseline"):
            baseline = exporter.export(section.parts)
    # A misplaced sensor is refused before the long part.
    readings = _readings(path, sensors, baseline.dofs, baseline.stiffness)
    if isinstance(section, schema.ExportsSection):
        split = _split_files(path, section, baseline)
    else:
        split = _split_runs(exporter, section.parts, baseline)
    structure = _exported(section, baseline.mass, split.parts, split.fixed, baseline.dofs, sensors, readings)
    _warn_of_rounding(path, baseline, float(structure.eigenproblem.nominal.values[0]))
    return structure


def _from_matrices(path: Path, section: schema.MatricesSection, sensors: files.Sensors | None) -> Matrices:
    names = [section.mass, *section.stiffness, *filter(None, [section.fixed_stiffness])]
    for name in sorted({section.mass, section.fixed_stiffness or ""} & set(section.stiffness)):
        warn(path, f"{name!r} is a part in stiffness and also mass or fixed_stiffness, so it counts twice")
    with stage("Reading the matrices"):
        found = MatrixFile(section.file.path).matrices(names)
    mass, labels = found[section.mass]
    parts = {name: found[name].matrix for name in section.stiffness}
    fixed = found[section.fixed_stiffness].matrix if section.fixed_stiffness else None
    dofs = map_for(labels, section.dofs.path if section.dofs else None, mass.shape[0])
    readings = _readings(path, sensors, dofs, sum(found[name].matrix for name in names[1:]))
    if dofs or section.mesh:
        return _exported(section, mass, parts, fixed, dofs, sensors, readings)
    rows = {name: int(reading.rows[0]) for name, reading in readings.items()}
    return Matrices(mass, parts, fixed_stiffness=fixed, sensors=rows, rigid_modes=section.rigid_modes)


def _exported(
    section: schema.OwnModel,
    mass: csr_array,
    parts: dict[str, csr_array],
    fixed: csr_array | None,
    dofs: Dofs | None,
    sensors: files.Sensors | None,
    readings: dict[str, Reading],
) -> Exported:
    nodes = [int(node) for node in (sensors and sensors.node) or () if node.isdecimal()]
    surface = build_surface(section.mesh.path, parts, dofs, nodes) if section.mesh else None
    name, rigid = dofs.name if dofs else numbered, section.rigid_modes
    return Exported(mass, parts, fixed, sensors=readings, name=name, rigid_modes=rigid, surface=surface)


def _split_files(path: Path, section: schema.ExportsSection, baseline: files.Export) -> StiffnessParts:
    def changed() -> Iterator[tuple[str, csr_array]]:
        for name, file in section.parts.items():
            with stage(f"Reading the export for {name}"):
                matrix = baseline.read_stiffness(file.source)
            yield name, matrix

    split = split_stiffness(baseline.stiffness, changed(), section.factor)
    factors = section.check.factors if section.check else {}
    if section.check:
        with stage("Checking that the stiffness is linear"):
            split.check(baseline.read_stiffness(section.check.stiffness.source), factors)
    if untried := [name for name in section.parts if factors.get(name, 1) in (1, section.factor)]:
        warn(
            path,
            f"the stiffness is taken to be linear in the modulus of {series(untried)}, which is not checked; "
            "give [structure.check] one more export, with a third value of each modulus",
        )
    return split


def _exporter(path: Path, section: schema.CommandSection) -> Exporter:
    command = Command(
        section.command,
        list(section.parts),
        templates=[file.path for file in section.templates],
        files=[file.path for file in section.files],
        output=section.stiffness.file,
        read=Exporter.size_of,
        base=path.parent,
        env=section.env,
    )
    outputs = section.stiffness.source, section.mass.source if section.mass else None, section.dofs
    store = resolve_path(path.parent, section.store or f"{path.stem}.exports")
    return Exporter(command, *outputs, store=store, timeout=section.timeout)


def _split_runs(exporter: Exporter, moduli: dict[str, float], baseline: files.Export) -> StiffnessParts:
    def stiffness(label: str, factors: Mapping[str, float]) -> csr_array:
        # Solvers read fields of limited width, which the last digits of a product would overflow.
        values = {name: float(f"{modulus * factors.get(name, 1):.12g}") for name, modulus in moduli.items()}
        with stage(f"Exporting {label}"):
            return exporter.changed_stiffness(values, baseline, label)

    changed = (
        (name, stiffness(f"{name}, part {number} of {len(moduli)}", {name: 2}))
        for number, name in enumerate(moduli, 1)
    )
    split = split_stiffness(baseline.stiffness, changed)
    # Unlike its neighbours' in the list, and far from both 1 and 2.
    factors = {name: round(0.3 + 0.5 * (0.618 * number % 1), 2) for number, name in enumerate(moduli)}
    split.check(stiffness("the check of linearity", factors), factors)
    return split


def _readings(
    path: Path, sensors: files.Sensors | None, dofs: Dofs | None, stiffness: csr_array
) -> dict[str, Reading]:
    """What each sensor reads: by node and direction where there is a map, and otherwise by its row."""
    size = stiffness.shape[0]
    check_limit(size, MAX_DOFS, "degrees of freedom", "condense the model or coarsen its mesh")
    if sensors is None:
        return {}
    if dofs is None and sensors.dof is None and sensors.node is not None:
        raise ValueError(
            "the sensors are placed by node, but the matrices name no nodes; give their map as dofs"
        )
    by_node = dofs is not None and (sensors.dof is None or None not in (sensors.node, sensors.direction))
    if not by_node:
        warn_of_reversed(path, sensors)
    column, readings = "node" if by_node else "dof", {}
    held = held_rows(stiffness) | (stiffness.diagonal() == 0)
    for number, (name, place) in enumerate(zip(sensors.names, sensors.require(column), strict=True)):
        if dofs and by_node:
            direction = sensors.require("direction")[number]
            try:
                rows = dofs.find(int(place) if place.isdecimal() else place, direction.lstrip("-"))
            except ValueError as error:
                raise sensors.error(number, column, str(error)) from None
            readings[name] = Reading(rows, -1.0 if direction.startswith("-") else 1.0)
        elif place < size:
            readings[name] = Reading(np.array([place]))
        else:
            cause = f"the sensor is not on the structure: the matrices have {size} rows"
            raise sensors.error(number, column, cause)
        if by_node and held[readings[name].rows].all():
            raise sensors.error(number, column, "the sensor is on a support, where the model does not move")
    return readings


def _warn_of_rounding(path: Path, export: files.Export, lowest: float) -> None:
    """Rounding moves an eigenvalue by about the last digit of K / M, averaged over the rows."""
    digits, weights = significant_digits(export.stiffness.data), export.mass.diagonal()
    ratios = export.stiffness.diagonal()[weights > 0] / weights[weights > 0]
    shift = 10.0**-digits * np.median(ratios) / len(ratios) ** 0.5 / lowest
    if digits >= 5 and shift > _NOTABLE_ROUNDING:  # fewer digits are round numbers, and not rounded ones
        warn(
            path,
            f"the stiffness is exported with {digits} digits, which may move the lowest frequency by "
            f"{percent(shift) if shift >= 1e-3 else 'up to 0.1 %'}; export it with more",
        )

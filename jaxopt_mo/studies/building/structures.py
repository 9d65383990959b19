"""From [structure] to a `Structure`."""

from pathlib import Path
from typing import Any

from jaxopt_mo import files
from jaxopt_mo.problems import structures
from jaxopt_mo.studies.building.lattices import build_lattice
from jaxopt_mo.studies.schema import structure as schema
from jaxopt_mo.studies.schema.exports import OwnModel


def build_structure(
    section: schema.AnyStructure, sensors: files.Sensors | None, path: Path = Path("study.toml")
) -> structures.Structure:
    """The structure at full order. Without a table of sensors it has none, unless it is a bundled one.

    `path` is the study's file, beside which a command's exports are kept.
    """
    if isinstance(section, schema.BundledSection):
        return _bundled(section)
    if isinstance(section, OwnModel):
        from jaxopt_mo.studies.building.exports import build_own_model  # other studies start sooner without

        return build_own_model(path, section, sensors)
    match section:
        case schema.BeamSection():
            return _beam(section, sensors)
        case schema.ShearSection():
            storeys = _places(
                sensors, "storey", len(section.masses) - 1, f"there are {len(section.masses)} storeys"
            )
            return structures.ShearBuilding(**section.given("sensors"), sensors=storeys)
    return build_lattice(section, sensors)


def _bundled(section: schema.BundledSection) -> structures.Structure:
    if section.loses_mass is not None and section.name != "lattice_mast":
        raise ValueError("of the bundled structures, only lattice_mast takes loses_mass")
    structure: structures.Structure = getattr(structures, section.name)(**section.given("name"))
    return structure


def _beam(section: schema.BeamSection, sensors: files.Sensors | None) -> structures.Beam:
    keys = section.given("sensors")
    if not isinstance(section.supports, str):
        keys["supports"] = held = dict[float, str]()
        for support in section.supports:
            # Any two different kinds at one position hold both the deflection and the rotation.
            alone = held.get(support.position, support.kind) == support.kind
            held[support.position] = support.kind if alone else "clamped"
    keys["point_masses"] = [(point.position, point.mass) for point in section.point_masses or ()]
    keys["springs"] = [(s.position, s.translation, s.rotation) for s in section.springs or ()]
    extent = f"the beam runs from 0 to {section.length:g} m; for millimetres, head the column 'position (mm)'"
    return structures.Beam(**keys, sensors=_places(sensors, "position", section.length * (1 + 1e-9), extent))


def _places(sensors: files.Sensors | None, column: str, last: float, extent: str) -> dict[str, Any]:
    if sensors is None:
        return {}
    places = sensors.require(column).tolist()
    for row, place in enumerate(places):
        if not 0 <= place <= last:
            raise sensors.error(row, column, f"the sensor is not on the structure: {extent}")
    return dict(zip(sensors.names, places, strict=True))

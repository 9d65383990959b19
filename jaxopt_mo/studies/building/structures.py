"""From [structure] to a `Structure`."""

from typing import Any

from jaxopt_mo import files
from jaxopt_mo.problems import structures
from jaxopt_mo.studies.building.lattices import build_lattice
from jaxopt_mo.studies.schema import structure as schema
from jaxopt_mo.studies.schema.limits import MAX_UNKNOWNS, check_limit


def read_sensors(section: schema.AnyStructure) -> files.Sensors | None:
    """The table of sensors, if the study names one."""
    source = getattr(section, "sensors", None)
    return None if source is None else files.read_sensors(source.path, **source.options)


def build_structure(section: schema.AnyStructure, sensors: files.Sensors | None) -> structures.Structure:
    """The structure at full order. Without a table of sensors it has none, unless it is a bundled one."""
    if isinstance(section, schema.BundledSection):
        return _bundled(section)
    match section:
        case schema.BeamSection():
            return _beam(section, sensors)
        case schema.ShearSection():
            storeys = _places(
                sensors, "storey", len(section.masses) - 1, f"there are {len(section.masses)} storeys"
            )
            return structures.ShearBuilding(**section.given("sensors"), sensors=storeys)
        case schema.MatricesSection():
            return _matrices(section, sensors)
    return build_lattice(section, sensors)


def _bundled(section: schema.BundledSection) -> structures.Structure:
    if section.loses_mass is not None and section.name != "lattice_mast":
        raise ValueError("of the bundled structures, only lattice_mast takes loses_mass")
    structure: structures.Structure = getattr(structures, section.name)(**section.given("name"))
    return structure


def _beam(section: schema.BeamSection, sensors: files.Sensors | None) -> structures.Beam:
    keys = section.given("sensors")
    if not isinstance(section.supports, str):
        keys["supports"] = {support.position: support.kind for support in section.supports}
    keys["point_masses"] = [(point.position, point.mass) for point in section.point_masses or ()]
    keys["springs"] = [(s.position, s.translation, s.rotation) for s in section.springs or ()]
    extent = f"the beam runs from 0 to {section.length:g} m; for millimetres, head the column 'position (mm)'"
    return structures.Beam(**keys, sensors=_places(sensors, "position", section.length * (1 + 1e-9), extent))


def _matrices(section: schema.MatricesSection, sensors: files.Sensors | None) -> structures.Matrices:
    fixed = [] if section.fixed_stiffness is None else [section.fixed_stiffness]
    matrices = files.read_matrices(section.file.path, [section.mass, *section.stiffness, *fixed])
    size = matrices[section.mass].shape[0]
    check_limit(size, MAX_UNKNOWNS, "unknowns", "condense the model or coarsen its mesh")
    return structures.Matrices(
        matrices[section.mass],
        {name: matrices[name] for name in section.stiffness},
        fixed_stiffness=matrices[fixed[0]] if fixed else None,
        sensors=_places(sensors, "dof", size - 1, f"the matrices have {size} rows"),
    )


def _places(sensors: files.Sensors | None, column: str, last: float, extent: str) -> dict[str, Any]:
    if sensors is None:
        return {}
    places = sensors.require(column).tolist()
    for row, place in enumerate(places):
        if not 0 <= place <= last:
            raise sensors.error(row, column, f"the sensor is not on the structure: {extent}")
    return dict(zip(sensors.names, places, strict=True))

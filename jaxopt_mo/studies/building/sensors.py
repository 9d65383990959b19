"""The table of sensors that [structure] names."""

import contextlib
from pathlib import Path

from jaxopt_mo import files
from jaxopt_mo.files.errors import warn
from jaxopt_mo.studies.schema.structure import AnyStructure


def read_sensors(section: AnyStructure) -> files.Sensors | None:
    """The table of sensors, if the study names one."""
    source = getattr(section, "sensors", None)
    return None if source is None else files.read_sensors(source.path, **source.options)


def warn_of_reversed(path: Path, sensors: files.Sensors) -> None:
    """For sensors that are not placed by node, and whose directions are therefore not used."""
    with contextlib.suppress(files.FileError):  # words such as "vertical" state no sense
        if len({direction.startswith("-") for direction in sensors.direction or ()}) > 1:
            warn(
                path,
                "some sensors are reversed, but directions are used only for sensors that are placed by "
                "node; change the signs of these sensors in the measured shapes",
            )

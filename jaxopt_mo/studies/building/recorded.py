"""The modes of the records that a study names."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from jaxopt_mo import files
from jaxopt_mo.files.channels import Channels
from jaxopt_mo.files.errors import FileError, PathLike, warn
from jaxopt_mo.files.modal_data import some_modes
from jaxopt_mo.files.record_sources import read_channels
from jaxopt_mo.files.sensors import match_names, sensor_names
from jaxopt_mo.identification.analysis import identify_channels
from jaxopt_mo.identification.picking import mac
from jaxopt_mo.problems.wording import counted, listing, number
from jaxopt_mo.studies.schema.common import RecordFile

_MOST_SHIFT, _LEAST_MAC = 0.08, 0.6  # between repeats of one mode


def recorded_modes(source: RecordFile, sensors: files.Sensors | Sequence[str] | None) -> files.ModalData:
    """As `read_modes` gives them: with shapes in the order of `sensors`; None means all, () none."""
    table = source.given("file", "rate", "ranges", "channels", "time")
    record = read_channels(source.path, source.channels, source.time, **table)
    if sensors:
        record = _at_sensors(record, sensors, in_order=source.channels is not None)
    found = identify_channels(record, source.rate, source.ranges)
    if not len(found):
        raise FileError(source.path, f"{found.finding} See why with: jaxopt-mo identify")
    data = found.modal_data()
    if data.shapes is None or data.shape_std is None or not (sensors or sensors is None):
        numbered = (
            "its modes are taken to be the model's lowest; check with `jaxopt-mo modes` that none is missing"
        )
        warn(source.path, f"without shapes, {numbered}")
        return files.ModalData(data.frequencies, numbers=data.numbers, frequency_std=data.frequency_std)
    names = data.sensors if sensors is None else sensor_names(sensors)
    shapes, std = np.full((2, len(found), len(names)), np.nan)
    columns = [names.index(name) for name in data.sensors]
    shapes[:, columns], std[:, columns] = data.shapes, data.shape_std
    return dataclasses.replace(data, shapes=shapes, shape_std=std, sensors=names)


def numbered_like(model: files.ModalData, data: files.ModalData, source: PathLike) -> files.ModalData:
    """A repeat with the numbers of the model's modes, since each record may show other modes."""
    from scipy.optimize import linear_sum_assignment

    cost = np.abs(np.log(data.frequencies[:, None] / model.frequencies)) / _MOST_SHIFT
    if data.shapes is not None and model.shapes is not None:
        seen = ~np.isnan(data.shapes).any(0) & ~np.isnan(model.shapes).any(0)
        cost = np.hypot(cost, (1 - mac(data.shapes[:, seen], model.shapes[:, seen])) / (1 - _LEAST_MAC))
    rows, partners = linear_sum_assignment(cost.clip(max=1))
    rows, partners = (found[cost[rows, partners] < 1] for found in (rows, partners))
    if not len(rows):
        raise FileError(source, "none of its modes is like one of the state's other files")
    if len(rows) < len(cost):
        lone = ", ".join(number(hertz, 4) for hertz in np.delete(data.frequencies, rows))
        cause = f"the mode at {lone} Hz has no counterpart in the file that gives this state's mode numbers"
        warn(source, f"{cause}, so it is left out")
    numbers = partners + 1 if model.numbers is None else model.numbers[partners]
    return dataclasses.replace(some_modes(data, rows), numbers=numbers)


def _at_sensors(record: Channels, sensors: files.Sensors | Sequence[str], *, in_order: bool) -> Channels:
    """The channels that belong to sensors, under their names. Unnamed ones are in the sensors' order."""
    names = sensor_names(sensors)
    matches = match_names(names, record.names)
    if not any(matches) and isinstance(sensors, files.Sensors) and sensors.node and sensors.direction:
        matches = match_names(list(map(str.__add__, sensors.node, sensors.direction)), record.names)
    unnamed = record.names == tuple(str(j + 1) for j in range(len(record.names)))
    if not all(matches) and (in_order or unnamed) and len(record.names) == len(names):
        return record.renamed(names)
    used = {name: match[0] for name, match in zip(names, matches, strict=True) if len(match) == 1}
    if not used:
        advice = (
            f"list the channels of the {counted(len(names), 'sensor')} in their order, as channels = [...]"
        )
        raise FileError(
            record.source, f"no channel ({listing(record.names)}) is named like a sensor; {advice}"
        )
    if lacking := [name for name in names if name not in used]:
        warn(record.source, f"there is no channel for sensor {listing(lacking)}")
    if spare := [name for j, name in enumerate(record.names) if j not in used.values()]:
        warn(record.source, f"these channels match no sensor and are left out: {listing(spare)}")
    return dataclasses.replace(record, samples=record.samples[:, list(used.values())], names=tuple(used))

"""Modes from data sets 55 and 2414 of a Universal File."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike, warn
from jaxopt_mo.files.labels import DIRECTIONS, parse_direction
from jaxopt_mo.files.modal_data import ModalData, finish
from jaxopt_mo.files.sensors import Sensors
from jaxopt_mo.files.universal import DataSet, UnitSystem, read_data_sets
from jaxopt_mo.problems.wording import listing

_NORMAL_MODE, _COMPLEX_MODES = 2, (3, 7)  # the format's analysis types
_VECTORS = (0, 2, 3)  # its data characteristics: unknown, translations, translations and rotations
_MOTIONS = (0, 1, 8, 11, 12)  # its result types: unknown, general, displacement, velocity, acceleration


class _Mode(NamedTuple):
    number: int
    hertz: float
    nodes: list[int]
    values: np.ndarray  # (nodes, 3 or 6)


def modes_from_universal(path: PathLike, sensors: Sensors | Sequence[str] | None) -> ModalData:
    """The Universal File's part of `read_modes`."""
    modes = [mode for found in read_data_sets(path, (55, 2414), "modes") if (mode := _mode(*found))]
    if not modes:
        raise FileError(path, "its data sets 55 and 2414 hold other results than mode shapes at nodes")
    hertz, numbers = np.array([mode.hertz for mode in modes]), np.array([mode.number for mode in modes])
    # A solver's rigid-body modes come out at a rounding error from zero.
    if (rigid := np.abs(hertz) < 1e-5 * hertz.max()).any():
        warn(path, f"{rigid.sum()} rigid-body modes at 0 Hz are left out")
        modes = [mode for mode, skipped in zip(modes, rigid, strict=True) if not skipped]
        hertz, numbers = hertz[~rigid], numbers[~rigid] - rigid.sum()
    names, places = _places(path, sensors, modes)
    shapes = np.full((len(modes), len(places)), np.nan, np.result_type(*(mode.values for mode in modes)))
    for shape, mode in zip(shapes, modes, strict=True):
        rows = {str(node): row for row, node in enumerate(mode.nodes)}
        for j, (node, direction) in enumerate(places):
            axis = DIRECTIONS.index(direction.lstrip("-"))
            if node in rows and axis < mode.values.shape[1]:
                shape[j] = mode.values[rows[node], axis] * (-1 if direction[0] == "-" else 1)
    if absent := [name for name, column in zip(names, shapes.T, strict=True) if np.isnan(column).all()]:
        raise FileError(
            path, f"no mode has a value for {listing(absent)}; the nodes are {listing(modes[0].nodes)}"
        )
    counted = numbers.min() >= 1 and len(set(numbers)) == len(numbers)
    data = ModalData(
        np.where(hertz > 0, hertz, np.nan), shapes if names else None, names, numbers if counted else None
    )
    return finish(data, path, lambda cause, i, _: FileError(path, f"mode {modes[i].number}: {cause}"))


def _mode(data: DataSet, units: UnitSystem | None) -> _Mode | None:
    is_55 = data["type"] == 55
    kinds = ("data_ch", "spec_data_type") if is_55 else ("data_characteristic", "result_type")
    is_mode = data["analysis_type"] in (_NORMAL_MODE, *_COMPLEX_MODES) and "node_nums" in data
    if not is_mode or data[kinds[0]] not in _VECTORS or data[kinds[1]] not in _MOTIONS:
        return None
    if is_55:
        values = np.stack([data[f"r{i}"] for i in range(1, 7) if f"r{i}" in data], 1)
        number, hertz, pole = data["mode_n"], data.get("freq", 0.0), data.get("eig", 0)
    else:
        values = np.array(data["data_at_node"])
        values = values[:, 0::2] + 1j * values[:, 1::2] if data["data_type"] in (5, 6) else values
        number, hertz = data["record10_field6"], data["record12_field2"]
        pole = complex(data["record13_field1"], data["record13_field2"])
    if data["analysis_type"] != _NORMAL_MODE and (pole or is_55):
        hertz = abs(pole) / (2 * np.pi)
    values = values * np.where(
        np.arange(values.shape[1]) < 3, units.length if units else 1.0, 1.0
    )  # rotations stay
    return _Mode(number, hertz, data["node_nums"].tolist(), values)


def _places(
    path: PathLike, sensors: Sensors | Sequence[str] | None, modes: list[_Mode]
) -> tuple[tuple[str, ...], list[tuple[str, str]]]:
    """The sensors' names, and the node and direction of each."""
    if sensors is None:
        nodes = dict.fromkeys(node for mode in modes for node in mode.nodes)
        places = [(str(node), direction) for node in nodes for direction in DIRECTIONS[:3]]
        return tuple(node + direction for node, direction in places), places
    if isinstance(sensors, Sensors):
        if sensors.node is not None:
            return sensors.names, list(zip(sensors.node, sensors.require("direction"), strict=True))
        sensors = sensors.names
    places = []
    for name in sensors:
        found = re.fullmatch(r"0*(\d+)[\s:._/]*(.+)", name)
        if not found or not (direction := parse_direction(found[2])):
            advice = "give the sensors' table the columns node and direction, or use names such as '12z'"
            raise FileError(path, f"sensor {name!r} has no place in this file; {advice}")
        places.append((found[1], direction))
    return tuple(sensors), places

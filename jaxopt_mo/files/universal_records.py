"""Records in data set 58 of a Universal File, and the units that their axes are in."""

from typing import NamedTuple

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike, warn
from jaxopt_mo.files.headings import bare_unit, fold, split_heading
from jaxopt_mo.files.labels import DIRECTIONS
from jaxopt_mo.files.units import factor, parse_unit
from jaxopt_mo.files.universal import DataSet, UnitSystem, read_data_sets
from jaxopt_mo.problems.wording import listing

# The format's specific data types: the SI unit and the powers of length and force, along and about an axis.
_FORCE, _STRESS = (("N", 0, 1), ("N*m", 1, 1)), (("Pa", -2, 1), ("N/m", -1, 1))
_QUANTITIES = {2: _STRESS, 9: _FORCE, 13: _FORCE, 15: _STRESS, 16: (("kg", -1, 1), ("kg*m^2", 1, 1))}
_QUANTITIES |= {
    kind: ((f"m{per}", 1, 0), (f"rad{per}", 0, 0)) for kind, per in {8: "", 11: "/s", 12: "/s^2"}.items()
}
_SAME_IN_EVERY_SYSTEM = {3: "1", 17: "s", 18: "Hz", 19: "rpm"}
# Its function types. Programs differ in whether spectra and correlations are squared.
_RATIOS, _DENSITY, _PERHAPS_SQUARED = (0, 4, 5), 9, (2, 3, 7, 8, 10)
_HISTORY, _FREQUENCY = 1, 18  # a function type, and a specific data type


class Axis(NamedTuple):
    """One coordinate of a curve, in the unit that its file states, or "" if that is not known."""

    name: str
    values: np.ndarray
    unit: str


class _Scaled(NamedTuple):
    """A unit that is `size` times a named one."""

    size: float = 1.0
    name: str = ""


def universal_axes(path: PathLike, choice: str | int | None) -> tuple[Axis, Axis]:
    """The abscissa and the ordinate of the record with this number, title, or node and direction."""
    records = read_data_sets(path, (58,), "records")
    chosen = [
        (data, units)
        for number, (data, units) in enumerate(records, 1)
        if choice is None or choice == number or fold(str(choice)) in _titles(data)
    ]
    if len(chosen) != 1:
        titles = listing(f"{number}: {data['id1']}" for number, (data, _) in enumerate(records, 1))
        raise FileError(path, f"choose one record with y=, by its number or title: {titles}")
    return _axes(path, *chosen[0])


def universal_histories(path: PathLike) -> tuple[Axis, list[Axis]]:
    """The times and all records in time. They are named by node and direction, or else by their titles."""
    records = [
        (data, units)
        for data, units in read_data_sets(path, (58,), "records")
        if data["func_type"] == _HISTORY
        or (data["func_type"] == 0 and data["abscissa_spec_data_type"] != _FREQUENCY)
    ]
    if not records:
        raise FileError(path, "data set 58 holds no record in time, only spectra or other functions")
    namings = [[_place(data) for data, _ in records]]
    namings += [[data[field].strip() for data, _ in records] for field in ("id1", "rsp_ent_name")]
    unique = (n for n in namings if len(set(map(fold, n)) - {"", "none"}) == len(records))
    times, histories = _axes(path, *records[0])[0], list[Axis]()
    for name, (data, units) in zip(next(unique, [""] * len(records)), records, strict=True):
        x, y = _axes(path, data, units)
        if x.values.shape != times.values.shape or not np.allclose(x.values, times.values, rtol=1e-6, atol=0):
            raise FileError(
                path, f"record {len(histories) + 1} was not sampled at the same times as the first"
            )
        histories.append(y._replace(name=name))
        data.clear()  # a long record is not kept twice
    return times._replace(name="time"), histories


def _axes(path: PathLike, data: DataSet, units: UnitSystem | None) -> tuple[Axis, Axis]:
    if len(data["data"]) != data["num_pts"]:
        raise FileError(path, f"the record should have {data['num_pts']} points, but has {len(data['data'])}")
    x, y = _unit(path, data, "abscissa", units), _ordinate_unit(path, data, units)
    if not y.name and units not in (None, (1, 1)):
        warn(
            path,
            f"the file is not in SI, but {data['id1']!r} does not say what it measures; it is left as it is",
        )
    return (
        Axis(bare_unit(data["abscissa_axis_lab"]) or "x", np.asarray(data["x"]) * np.float64(x.size), x.name),
        Axis(data["id1"], np.asarray(data["data"]) * np.float64(y.size), y.name),
    )


def _titles(data: DataSet) -> set[str]:
    titles = {data["id1"], data["rsp_ent_name"], data["ordinate_axis_lab"]}
    return set(map(fold, titles | ({_place(data)} - {""})))


def _place(data: DataSet) -> str:
    """A record's node and direction, such as "12-z", or "" if it has none."""
    if not 0 < abs(axis := data["rsp_dir"]) <= len(DIRECTIONS):
        return ""
    return f"{data['rsp_node']}{'-' * (axis < 0)}{DIRECTIONS[abs(axis) - 1]}"


def _ordinate_unit(path: PathLike, data: DataSet, units: UnitSystem | None) -> _Scaled:
    top, kind = _unit(path, data, "ordinate", units), data["func_type"]
    labelled, per = _label(data, "ordinate"), _label(data, "orddenom")
    if not top.name or (not labelled and kind in _PERHAPS_SQUARED):
        return _Scaled()
    if not labelled and kind == _DENSITY:
        return _Scaled(top.size**2, f"({top.name})^2/Hz")
    # A label such as "g/N" names the whole ratio, whatever type the denominator has.
    is_whole = labelled and not factor(labelled, _implied(data, "ordinate", UnitSystem(1, 1)).name)
    if not per and (is_whole or kind not in _RATIOS or not data["orddenom_spec_data_type"]):
        return top
    bottom = _unit(path, data, "orddenom", units)
    if not bottom.name:
        return top if labelled else _Scaled()
    return _Scaled(
        top.size / bottom.size, f"{top.name}/{bottom.name if bottom.name.isalnum() else f'({bottom.name})'}"
    )


def _unit(path: PathLike, data: DataSet, axis: str, units: UnitSystem | None) -> _Scaled:
    """An axis's label, to which the format gives precedence, or else what its type and data set 164 imply."""
    label, implied = _label(data, axis), _implied(data, axis, units)
    if (
        label
        and implied.size != 1
        and not np.isclose(factor(label, implied.name) or implied.size, implied.size)
    ):
        warn(
            path, f"the label {label!r} of {data['id1']!r} is not the unit of data set 164; the label is used"
        )
    return _Scaled(1.0, label) if label else implied


def _label(data: DataSet, axis: str) -> str:
    in_name = split_heading(data[f"{axis}_axis_lab"])[1]
    return bare_unit(data[f"{axis}_axis_units_lab"]) or (in_name if parse_unit(in_name) else "")


def _implied(data: DataSet, axis: str, units: UnitSystem | None) -> _Scaled:
    kind = data[f"{axis}_spec_data_type"]
    if kind in _SAME_IN_EVERY_SYSTEM or units is None:
        return _Scaled(1.0, _SAME_IN_EVERY_SYSTEM.get(kind, ""))
    if kind in _QUANTITIES:
        name, length, force = _QUANTITIES[kind][abs(data["ref_dir" if axis == "orddenom" else "rsp_dir"]) > 3]
    else:
        length, force = data[f"{axis}_len_unit_exp"], data[f"{axis}_force_unit_exp"]
        powers = {"N": force, "m": length}
        name = "*".join(base if power == 1 else f"{base}^{power}" for base, power in powers.items() if power)
    return _Scaled(units.length**length * units.force**force, name)

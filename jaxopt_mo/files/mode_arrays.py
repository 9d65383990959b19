"""Modes from named arrays: .mat and .npz files, mappings, and the results of pyOMA2 and SDyPy."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from jaxopt_mo.files.errors import FileError
from jaxopt_mo.files.modal_data import ModalData, find_sensors, finish, to_hertz
from jaxopt_mo.files.sensors import match_names
from jaxopt_mo.files.variables import NUMERIC, Variables, field_key
from jaxopt_mo.problems.wording import listing

_STATE = r"(exp|meas|measured)?m?"
_FREQUENCY = {
    rf"(fn?|(nat|natural|eigen)?freq(s|uency|uencies)?){_STATE}(hz)?": "Hz",
    rf"(omega|wn){_STATE}": "rad/s",
    rf"(lambda|eigenvalues?){_STATE}": "(rad/s)^2",
}
_SHAPES = rf"(phi|psi|(mode)?shapes?|modes|eigenvectors){_STATE}"
_SENSORS = r"(sensor|channel)(s|names)"
_NUMBERED_SENSORS = r"(sensor|channel)(s|names|ids?|numbers)?"
_PERHAPS_SENSORS = r"sensor|chan|dof|name|label|ids?$"
# The frequencies and shapes of pyOMA2, SDyPy and SDyPy since 0.32. In all of them a mode is a column.
_PACKAGES = (("Fn", "Phi"), ("nat_freq", "A"), ("natural_freq", "A"))


def variables_of(source: object) -> Variables:
    """The arrays of a mapping, or of a result of pyOMA2 or SDyPy."""
    holder = getattr(source, "result", None) or source
    if isinstance(holder, Mapping):
        # pyOMA2 merges several setups into one result for each algorithm.
        merged = [name for name, value in holder.items() if hasattr(value, "Fn")]
        if not merged:
            return Variables.of("the arrays", holder)
        if len(merged) > 1:
            raise ValueError(f"there are several results; pass one of {listing(merged)}")
        holder = holder[merged[0]]
    for names in _PACKAGES:
        if getattr(holder, names[0], None) is not None:
            values = {name: getattr(holder, name, None) for name in (*names, "Fn_std", "Phi_std")}
            return Variables.of(type(source).__name__, values)
    raise TypeError(
        "expected a path, a mapping of arrays, or a result of pyOMA2 or SDyPy with its modes chosen, "
        f"not {type(source).__name__}"
    )


def modes_from_arrays(
    variables: Variables,
    sensors: Sequence[str] | None,
    chosen: Mapping[str, str | None],
    unit: str | None,
    modes_in: str | None,
) -> ModalData:
    """The arrays' part of `read_modes`. `chosen` holds the variables that the user named."""
    source, names = variables.source, dict(chosen)
    package = next((pair for pair in _PACKAGES if set(pair) <= set(variables.names)), None)
    if package and not (names["frequencies"] or names["shapes"]):
        names["frequencies"], names["shapes"], modes_in = *package, modes_in or "columns"
    found = (_only(variables, pattern, "frequencies") for pattern in _FREQUENCY)
    if not (name := names["frequencies"] or next(filter(None, found), None)):
        raise FileError(
            source,
            f"name the frequencies with frequencies=; the variables are {listing(variables.names)}",
        )
    names["frequencies"], names["shapes"] = name, names["shapes"] or _only(variables, _SHAPES, "shapes")
    for field, of in (("frequency_std", name), ("shape_std", names["shapes"])):
        if of and not names[field]:
            stem = re.sub(r"(?<=exp)m$|(?<=.)hz$", "", field_key(of))
            stem = f"({stem}|{field.removesuffix('_std')})"
            names[field] = _only(variables, rf"(std|sigma){stem}|{stem}(std|sigma)(hz)?", field)

    values = variables.vector(name)
    std = variables.vector(names["frequency_std"]).real if names["frequency_std"] else None
    if std is not None and len(std) not in (1, len(values)):
        raise FileError(source, f"{names['frequency_std']!r} has {len(std)} values for {len(values)} modes")
    if np.iscomplex(values).any():
        raise FileError(
            source, f"{name!r} is complex; give the natural frequencies, which are the poles' moduli"
        )
    implied = next(
        (own for pattern, own in _FREQUENCY.items() if re.fullmatch(pattern, field_key(name))), "Hz"
    )
    hertz, std = to_hertz(values.real, std, unit or implied)
    data = ModalData(hertz, frequency_std=std)
    if names["shapes"] and (sensors is None or len(sensors)):
        shapes, shape_std = (
            None if own is None else _by_mode(variables, own, len(hertz), modes_in)
            for own in (names["shapes"], names["shape_std"])
        )
        assert shapes is not None
        if shape_std is not None and shape_std.shape != shapes.shape:
            raise FileError(source, f"{names['shape_std']!r} and {names['shapes']!r} differ in shape")
        sensors, columns = _sensor_columns(variables, sensors, shapes.shape[1])
        shape_std = None if shape_std is None else shape_std.real[:, columns]
        data = ModalData(hertz, shapes[:, columns], sensors, None, std, shape_std)
    return finish(
        data, source, lambda cause, i, field: FileError(source, f"{names[field]!r}, mode {i + 1}: {cause}")
    )


def _only(variables: Variables, pattern: str, keyword: str) -> str | None:
    found = [name for name in variables.names if re.fullmatch(pattern, field_key(name))]
    if len(found) > 1:
        raise FileError(variables.source, f"{listing(found)} could each be meant; name one with {keyword}=")
    return found[0] if found else None


def _by_mode(variables: Variables, name: str, count: int, modes_in: str | None) -> np.ndarray:
    """The variable as (modes, sensors)."""
    value = variables.numbers(name)
    if value.ndim < 2 and value.size % count == 0 and count in (1, value.size):
        return value.reshape(count, -1)
    ways = [way for way, size in zip(("rows", "columns"), value.shape, strict=False) if size == count]
    ways = [way for way in ways if modes_in in (None, way)]
    if value.ndim != 2 or not ways:
        raise FileError(
            variables.source, f"{name!r} has shape {value.shape}, but there are {count} frequencies"
        )
    if len(ways) == 2 and count > 1:
        cause = f"{name!r} is square, so say where its modes are: modes_in='rows' or modes_in='columns'"
        raise FileError(variables.source, cause)
    return value if ways[0] == "rows" else value.T


def _sensor_columns(
    variables: Variables, sensors: Sequence[str] | None, count: int
) -> tuple[tuple[str, ...], list[int]]:
    """The sensors' names and columns. Arrays without names are in the order of the sensors."""
    own = _stored_names(variables, sensors or (), count) or list(sensors or ())
    own = own or [f"s{i + 1}" for i in range(count)]
    if len(own) != count:
        raise FileError(
            variables.source, f"the shapes have {count} values each, but there are {len(own)} sensors"
        )
    return tuple(sensors or own), find_sensors(variables.source, sensors or own, own)


def _stored_names(variables: Variables, sensors: Sequence[str], count: int) -> list[str]:
    """The texts under a usual name for the sensors, or else any list that holds all of those wanted."""

    def texts(name: str) -> list[str]:
        return [str(text).strip() for text in np.ravel(variables.load(name)).astype(str)]

    usual = _only(variables, _SENSORS, "sensors")
    if usual and variables.load(usual).dtype.kind not in NUMERIC:
        return texts(usual)
    for name in variables.names if sensors else ():
        stored = variables.load(name) if re.search(_PERHAPS_SENSORS, field_key(name)) else np.zeros(0)
        # Other numbers, such as the sensors' degrees of freedom, may look like their names by chance.
        are_names = stored.dtype.kind not in NUMERIC or re.fullmatch(_NUMBERED_SENSORS, field_key(name))
        if are_names and stored.size == count and all(match_names(sensors, texts(name))):
            return texts(name)
    for name in variables.foreign if sensors else ():
        if re.fullmatch(_SENSORS, field_key(name)):
            variables.load(name)  # is refused: the order of the names in it cannot be guessed
    return []

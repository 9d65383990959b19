"""Modes as files give them, and the checks and conversions that every source shares."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from jaxopt_mo.files.errors import FileError, PathLike, warn
from jaxopt_mo.files.sensors import match_names
from jaxopt_mo.files.units import factor
from jaxopt_mo.problems.wording import counted, listing, suggestion

#: Below this phase collinearity, a complex shape counts as far from real.
LEAST_COLLINEARITY = 0.8
_ROUNDING = 1e-12


@dataclasses.dataclass(frozen=True, eq=False)
class ModalData:
    """The k modes in a file, in the order of their numbers or, without numbers, of their frequencies.

    Attributes:
        frequencies: (k,) in Hz.
        shapes: (k, s) the real mode shapes at s sensors, with NaN where a sensor missed a mode. None if the
            file has only frequencies.
        sensors: The names of the s sensors.
        numbers: (k,) the mode numbers, counted from 1, or None if the file has none.
        frequency_std: (k,) the standard deviations of the frequencies in Hz, or None.
        shape_std: (k, s) the standard deviations of the shapes, in the shapes' units, or None.
    """

    frequencies: np.ndarray
    shapes: np.ndarray | None = None
    sensors: tuple[str, ...] = ()
    numbers: np.ndarray | None = None
    frequency_std: np.ndarray | None = None
    shape_std: np.ndarray | None = None


def some_modes(data: ModalData, rows: np.ndarray) -> ModalData:
    """The modes in these rows, in that order."""
    arrays: dict[str, Any] = {name: v[rows] for name, v in vars(data).items() if isinstance(v, np.ndarray)}
    return dataclasses.replace(data, **arrays)


def to_hertz(values: np.ndarray, std: np.ndarray | None, unit: str) -> tuple[np.ndarray, np.ndarray | None]:
    """Hz and their standard deviations from frequencies, periods or eigenvalues; NaN where impossible."""
    for base, power, scale in (("Hz", 1, 1), ("s", -1, 1), ("(rad/s)^2", 0.5, 0.5 / np.pi)):
        if size := factor(unit, base):
            positive = np.where(values > 0, values, np.nan)
            hertz = scale * (size * positive) ** power
            return hertz, None if std is None else std * (abs(power) * (hertz / positive))
    raise ValueError(f"unit must be one such as 'Hz', 'rad/s', 's' or '(rad/s)^2', not {unit!r}")


def find_sensors(source: PathLike, wanted: Sequence[str], offered: Sequence[str]) -> list[int]:
    """Where each wanted sensor is among the offered ones."""
    matches = match_names(wanted, offered)
    for name, match in zip(wanted, matches, strict=True):
        if len(match) > 1:
            raise FileError(
                source, f"sensor {name!r} appears more than once: {listing(offered[j] for j in match)}"
            )
    if missing := [name for name, match in zip(wanted, matches, strict=True) if not match]:
        spare = [name for j, name in enumerate(offered) if name and [j] not in matches]
        lacking = f"there is no shape for {listing(missing)}{suggestion(missing[0], spare)}"
        rest = f", and no sensor for {listing(spare)}" if spare else "; add an empty column for it"
        raise FileError(source, f"the sensor names do not match: {lacking}{rest}")
    return [match[0] for match in matches]


def finish(data: ModalData, source: PathLike, error: Callable[[str, int, str], FileError]) -> ModalData:
    """The modes checked, real and in order. `error(cause, mode, field)` names the place of a fault."""
    frequency_std = _stated(source, data.frequency_std, data.frequencies, "frequency")
    shape_std = None if data.shapes is None else _stated(source, data.shape_std, data.shapes, "shape")
    data = dataclasses.replace(data, frequency_std=frequency_std, shape_std=shape_std)
    faults = [("frequencies", "a frequency must be a positive number", ~np.isfinite(data.frequencies))]
    if data.numbers is not None:
        repeated = np.ones(len(data.numbers), bool)
        repeated[np.unique(data.numbers, return_index=True)[1]] = False
        faults += [("numbers", "modes are numbered from 1", data.numbers < 1)]
        faults += [("numbers", "this mode's number appears twice", repeated)]
    if data.frequency_std is not None:
        positive = np.isfinite(data.frequency_std) & (data.frequency_std > 0)
        faults += [("frequency_std", "a standard deviation must be positive", ~positive)]
    if data.shapes is not None:
        faults += [("shapes", "the mode's shape is infinite", np.isinf(data.shapes).any(1))]
        zero = ~(np.abs(data.shapes) > 0).any(1) & ~np.isnan(data.shapes).all(1)
        faults += [("shapes", "the mode's shape is zero at every sensor", zero)]
        if data.shape_std is not None:
            unknown = ~(data.shape_std >= 0) & ~np.isnan(data.shapes)
            faults += [("shape_std", "a shape's standard deviation is missing or negative", unknown.any(1))]
    for field, cause, wrong in faults:
        if wrong.any():
            raise error(cause, int(wrong.argmax()), field)

    order = np.argsort(data.frequencies if data.numbers is None else data.numbers, kind="stable")
    data = some_modes(data, order)
    if data.shapes is None or not np.iscomplexobj(data.shapes):
        return data
    shapes, collinearity = real_shapes(data.shapes)
    for mode in np.flatnonzero(collinearity < LEAST_COLLINEARITY):
        cause = f"the mode at {data.frequencies[mode]:.4g} Hz is far from real"
        warn(source, f"{cause} (phase collinearity {collinearity[mode]:.2f}); its nearest real shape is used")
    return dataclasses.replace(data, shapes=shapes)


def _stated(source: PathLike, std: np.ndarray | None, values: np.ndarray, what: str) -> np.ndarray | None:
    """Standard deviations of frequencies (k,) or shapes (k, s). Zero for a whole mode means none is stated.

    pyOMA2 gives zeros when its setups agree. If other modes state one, such a mode gets their largest.
    """
    if std is None:
        return None
    sizes = np.nan_to_num(np.abs(values)).reshape(len(values), -1).max(1, keepdims=True)
    rows = std.reshape(len(values), -1)
    shares = np.divide(np.nan_to_num(np.abs(rows)), sizes, out=np.zeros(rows.shape), where=sizes > 0)
    unstated = shares.max(1) < _ROUNDING
    if unstated.all():
        return None
    unstated &= (sizes[:, 0] > 0) & ~np.isnan(rows).all(1)
    if unstated.any():
        cause = f"the {what} of {counted(int(unstated.sum()), 'mode')} has a standard deviation of zero"
        warn(source, f"{cause}; the largest of the other modes, {100 * shares.max():.2g} %, is used")
    return np.where(unstated[:, None], shares.max() * sizes, rows).reshape(std.shape)


def real_shapes(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest real shapes (k, s), and each mode's phase collinearity (k,), which is 1 for a real one.

    Each shape is turned in the complex plane so that its real part is largest (Ahmadian, Gladwell and Ismail,
    Extracting real modes from complex measured modes). The collinearity is that of Pappa, Elliott and Schenk.
    """
    squares, lengths = np.nansum(shapes**2, axis=1), np.nansum(np.abs(shapes) ** 2, axis=1)
    turned = (shapes * np.exp(-0.5j * np.angle(squares))[:, None]).real
    return turned, np.divide(np.abs(squares), lengths, out=np.ones(len(shapes)), where=lengths > 0) ** 2

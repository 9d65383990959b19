"""Which of a band's poles are modes: those that return at many orders, stand out of noise, and resonate."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxopt_mo.identification.estimates import Estimate, combined, estimate
from jaxopt_mo.identification.fitting import Fit
from jaxopt_mo.identification.hum import is_one_line, is_steady

MAX_DAMPING = 0.15
_STABLE_SHARE = 0.4
_SAME_POLE = 0.4  # of half the resonance's width
_SAME_SHAPE = 0.9
_LEAST_PEAK, _SURE_PEAK = 2.0, 40.0
_NARROWEST = 2  # lines in half a peak
_CLEAR = 1.6  # the clarity needed beside a far clearer pole
_WANDER = 0.06  # of its frequency, the widest stretch that a hum may cover


class Poles(NamedTuple):
    """The stabilisation diagram's poles (p,) in the units of `Band.lines`."""

    values: np.ndarray
    orders: np.ndarray
    stable: np.ndarray


class Picked(NamedTuple):
    """What a band holds, margins included."""

    modes: list[Estimate]
    hum: list[Estimate]
    poles: Poles


def pick(fit: Fit, spectrum: np.ndarray) -> Picked:
    """The modes among a band's poles. `spectrum` (lines, c) is the whole record's."""
    models = fit.models
    model, index = np.nonzero(models.poles[: fit.count].imag > 0)
    values = fit.band.lines(models.poles[model, index])
    # A tone's damping is zero, and its estimate falls on either side of that.
    plausible = (values.imag > -1 - 1e-3 * values.real) & (values.imag < MAX_DAMPING * np.abs(values))
    model, index, values = model[plausible], index[plausible], values[plausible]
    shapes, trusted = models.vectors[model, :, index] @ models.output.T, np.isin(model, fit.trusted)
    stable, candidates = np.zeros(len(values), bool), list[Estimate]()
    for members in _clusters(_likeness(values, shapes), model, trusted, _STABLE_SHARE * len(fit.trusted)):
        stable[members] = True
        central, *others = members[trusted[members]]
        # Most clusters are noise, which their spectrum shows before any work is spent on their errors.
        if _prominence(values[central], fit.shape(model[central], index[central]), fit, spectrum) > 0.5:
            candidates.append(combined([estimate(fit, model[j], index[j]) for j in (central, *others)]))

    picked = Picked([], [], Poles(values, 2 * model + 2, stable))
    for found in sorted(candidates, key=lambda found: -found.clarity):
        if (
            _stands_out(found, picked.modes + picked.hum, fit)
            and _prominence(found.pole, found.shape, fit, spectrum) > 1
        ):
            (picked.hum if _is_hum(found, fit, spectrum) else picked.modes).append(found)
    return picked


def mac(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """(j, k) the modal assurance criterion between shapes (j, c) and (k, c)."""
    lengths = np.outer((np.abs(first) ** 2).sum(1), (np.abs(second) ** 2).sum(1))
    return np.asarray(np.abs(first @ second.conj().T) ** 2 / (lengths + 1e-300))


def _likeness(values: np.ndarray, shapes: np.ndarray) -> np.ndarray:
    """(p, p) from one for equal poles down to zero for those that cannot be the same mode."""
    reach = _SAME_POLE * (np.abs(values.imag) + 1)
    distance = np.abs(values[:, None] - values) / np.minimum(reach[:, None], reach)
    return np.asarray((1 - distance - (1 - mac(shapes, shapes)) / (1 - _SAME_SHAPE)).clip(0))


def _clusters(
    likeness: np.ndarray, model: np.ndarray, trusted: np.ndarray, least: float
) -> Iterator[np.ndarray]:
    """Groups of like poles in at least so many trusted models, the best first, each from its centre outwards.

    A group takes one pole from each model, so two modes of one frequency stay two.
    """
    starts = np.flatnonzero(np.diff(model, prepend=-1))
    while likeness.any():
        nearest = np.maximum.reduceat(likeness * np.outer(trusted, trusted), starts, axis=1)
        scores = nearest.sum(1) * ((nearest > 0).sum(1) >= least)
        if not scores.any():
            return
        members = np.flatnonzero(own := likeness[scores.argmax()])
        members = members[np.argsort(-own[members], kind="stable")]
        members = members[np.sort(np.unique(model[members], return_index=True)[1])]
        likeness[members], likeness[:, members] = 0, 0
        yield members


def _stands_out(found: Estimate, clearer: list[Estimate], fit: Fit) -> bool:
    """Whether a pole is more than noise, and more than a piece that a high order split off a clearer one."""
    if found.clarity < 1 or np.linalg.norm(found.pole_errors.real) > abs(found.pole.imag) / 2 + 1:
        return False
    for other in clearer:
        apart = abs(found.pole.real - other.pole.real) / (
            abs(found.pole.imag) + abs(other.pole.imag) + _NARROWEST
        )
        alike = (
            mac(found.shape[None] @ fit.projection, other.shape[None] @ fit.projection).item() > _SAME_SHAPE
        )
        if (apart < 1 and alike) or (apart < 2 and found.clarity < min(_CLEAR, other.clarity / 2)):
            return False
    return True


def _is_hum(found: Estimate, fit: Fit, spectrum: np.ndarray) -> bool:
    """A hum whose speed wanders gives poles among its sidebands, so ever wider stretches are tried."""
    for reach in (4, 8, 16, 32, 64):
        lines = _around(found.pole, spectrum, reach)[1]
        if reach > 4 and len(lines) > _WANDER * found.pole.real:
            break
        reduced, own = lines @ fit.projection, found.shape @ fit.projection
        # A hum nearby is steady too, but has another shape.
        has_shape = np.linalg.norm(reduced @ own.conj()) > _SAME_SHAPE * np.linalg.norm(
            reduced
        ) * np.linalg.norm(own)
        if has_shape and is_steady(lines @ fit.filter_for(found.shape)):
            return True
    offsets, lines = _around(found.pole, spectrum, 16)
    power = np.abs(lines @ fit.filter_for(found.shape)) ** 2
    return found.pole.imag <= 0 or is_one_line(power[np.abs(offsets) <= 1.5], power[np.abs(offsets) > 4])


def _around(pole: complex, spectrum: np.ndarray, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """The lines within `reach` half-widths of a pole: their distances in those, and their values."""
    centre, half = pole.real, max(pole.imag, _NARROWEST)
    first, last = max(round(centre - reach * half), 1), min(round(centre + reach * half) + 1, len(spectrum))
    return (np.arange(first, last) - centre) / half, spectrum[first:last]


def _prominence(pole: complex, shape: np.ndarray, fit: Fit, spectrum: np.ndarray) -> float:
    """The height of the pole's peak over the valleys on both sides, as a multiple of what chance gives.

    Models also have poles for the slope of a background, for a notch and for the edge of a filter.
    """
    offsets, lines = _around(pole, spectrum, 16)
    power, unevenness = np.abs(lines @ fit.filter_for(shape)) ** 2, fit.unevenness
    peak = power[np.abs(offsets) <= 1]

    def over(flank: np.ndarray) -> float:
        if len(flank) < 3:
            return 0.0
        # The filter was fitted to this peak, which alone raises it by the first factor.
        chance = (1 + math.sqrt((len(fit.variances) - 1) * unevenness / len(peak) / 2)) ** 2
        chance *= math.exp(2.5 * math.sqrt(unevenness * (1 / len(peak) + 1 / len(flank))))
        return float(peak.mean() / (flank.mean() + 1e-300) / np.clip(chance, _LEAST_PEAK, _SURE_PEAK))

    return min(
        max(over(power[(near < side) & (side <= 2 * near)]) for near in (1.5, 2, 4, 8))
        for side in (offsets, -offsets)
    )

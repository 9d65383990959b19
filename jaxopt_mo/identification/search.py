"""Going through a record's bands, and joining what they hold."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxopt_mo.identification.bands import Band, octaves
from jaxopt_mo.identification.estimates import Estimate
from jaxopt_mo.identification.fitting import Fit
from jaxopt_mo.identification.picking import Picked, Poles, pick

_CROWDED = 7  # modes in a band
_NARROWEST, _MOST_HALVINGS = 600, 3
_OVERLAP = 0.1


def search(spectrum: np.ndarray) -> Picked:
    """The modes, the hum and the poles of a record's spectrum (lines, c), by rising frequency."""
    parts = [
        part for band in octaves(len(spectrum) - 1) for part in _resolved(band, spectrum, _MOST_HALVINGS)
    ]
    borders = [parts[0].band.low, *itertools.starmap(_border, itertools.pairwise(parts)), parts[-1].band.high]
    modes, hum, poles = list[Estimate](), list[Estimate](), list[list[np.ndarray]]()
    for (_, picked), (low, high) in zip(parts, itertools.pairwise(borders), strict=True):
        modes += [found for found in picked.modes if low <= found.pole.real < high]
        hum += [found for found in picked.hum if low <= found.pole.real < high]
        inside = (low <= picked.poles.values.real) & (picked.poles.values.real < high)
        poles.append([field[inside] for field in picked.poles])
    modes.sort(key=lambda found: abs(found.pole))
    return Picked(modes, hum, Poles(*map(np.concatenate, zip(*poles, strict=True))))


class _Part(NamedTuple):
    band: Band
    picked: Picked


def _resolved(band: Band, spectrum: np.ndarray, halvings: int) -> Iterator[_Part]:
    """A band's modes, or those of its halves if it may hold more than one model can show."""
    picked = pick(Fit.of(band, spectrum), spectrum)
    if halvings and len(picked.modes + picked.hum) >= _CROWDED and band.width >= _NARROWEST:
        for half in band.halves(len(spectrum) - 1):
            yield from _resolved(half, spectrum, halvings - 1)
    else:
        yield _Part(band, picked)


def _border(lower: _Part, upper: _Part) -> float:
    """Where one band hands over to the next: far from every mode, so that none is lost or counted twice."""
    reach = _OVERLAP * min(band.high - band.low for band in (lower.band, upper.band))
    trials = upper.band.low + np.linspace(-reach, reach, 41)
    taken = [found.pole.real for _, picked in (lower, upper) for found in picked.modes + picked.hum]
    return float(trials[np.abs(trials[:, None] - taken).min(1).argmax()]) if taken else upper.band.low

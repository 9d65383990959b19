"""Finding and naming the faults of a record's channels, and mending those that can be mended."""

from typing import NamedTuple

import numpy as np

from jaxopt_mo.files.channels import Channels
from jaxopt_mo.files.errors import FileError, warn
from jaxopt_mo.problems.wording import counted, listing, number

FEWEST_SAMPLES = 500
_MOST_MISSING = 0.25
_MOST_CLIPPED = 0.01
_SHORT_GAP = 2
_STUCK = 50  # equal samples in a row, in a channel that otherwise moves


class Screened(NamedTuple):
    """The u usable channels.

    Attributes:
        samples: (n, u) without gaps and drift, each of variance one.
        used: (u,) their places among the record's channels.
        sizes: (u,) their standard deviations.
        clipped: (u,) the share of clipped samples, which is about the share by which a shape is too small.
    """

    samples: np.ndarray
    used: np.ndarray
    sizes: np.ndarray
    clipped: np.ndarray


def screened(record: Channels, rate: float) -> Screened:
    """The usable part of an evenly sampled record. Each fault gives a `FileWarning`."""
    count = len(record.samples)
    if count < FEWEST_SAMPLES:
        has = f"it has {counted(count, 'sample')} ({number(count / rate)} s), and needs {FEWEST_SAMPLES}"
        raise FileError(
            record.source, f"the record is too short: {has}; aim at 1,000 periods of the lowest mode"
        )
    missing, clipped = dict[int, np.ndarray](), dict[int, float]()
    for j, values in enumerate(record.samples.T):
        if (gaps := _gaps(record, j)) is not None:
            missing[j], clipped[j] = gaps, _clipped_share(values[~gaps])
    if not missing:
        raise FileError(
            record.source, "every channel is dead or mostly gaps, so there is nothing to identify"
        )
    used = [j for j in missing if clipped[j] <= _MOST_CLIPPED] or list(missing)
    for j in (j for j in missing if clipped[j]):
        share = f"{number(100 * clipped[j], 2)} % of its samples are at its limits"
        effect = "so its part in the shapes is less certain" if j in used else "so it is left out"
        effect += ", and some modes may be false" * (j in used and clipped[j] > _MOST_CLIPPED)
        warn(record.source, f"channel {record.names[j]!r} is clipped: {share}, {effect}")

    samples = np.empty((count, len(used)), order="F")
    for column, j in enumerate(used):
        samples[:, column] = record.samples[:, j]
    _bridge(record, samples, {record.names[j]: missing[j] for j in used}, rate)
    subtract_fit(samples, np.polynomial.legendre.legvander(np.linspace(-1, 1, count), 3))
    sizes = np.array([values.std() for values in samples.T]) + 1e-300
    samples /= sizes
    return Screened(samples, np.array(used), sizes, np.array([clipped[j] for j in used]))


def subtract_fit(samples: np.ndarray, curves: np.ndarray) -> None:
    """Take from each channel of samples (n, c) the nearest combination of curves (n, k), in place."""
    amounts = np.linalg.solve(curves.T @ curves, curves.T @ samples)
    for values, amount in zip(samples.T, amounts.T, strict=True):
        values -= curves @ amount


def _gaps(record: Channels, j: int) -> np.ndarray | None:
    """(n,) where a channel has no value or is stuck at one; None if it cannot be used."""
    values, name = record.samples[:, j], record.names[j]
    gaps = ~np.isfinite(values)
    if gaps.all() or np.ptp(values[~gaps]) == 0:
        sign = "has no values" if gaps.all() else "never changes"
        warn(record.source, f"channel {name!r} is dead: it {sign}, so it is left out")
        return None
    starts, stops = _runs(values[1:] == values[:-1])
    # A coarse converter repeats its values all the time, so a run must also be far longer than the usual one.
    usual = np.median(stops - starts) if len(starts) > _STUCK else 0
    stuck = stops - starts >= max(_STUCK, 30 * usual)
    for start, stop in zip(starts[stuck], stops[stuck], strict=True):
        gaps[start : stop + 1] = True
    if gaps.mean() > _MOST_MISSING:
        share = f"{gaps.mean():.0%}".replace("%", " %")
        warn(
            record.source, f"channel {name!r} is dead or has gaps in {share} of the record, so it is left out"
        )
        return None
    return gaps


def _clipped_share(values: np.ndarray) -> float:
    """Samples pile up at a limit, where those of a free signal thin out."""
    piled = 0
    for side in (values, -values):
        at_limit = side == side.max()
        if (count := int(at_limit.sum())) >= 5 and count > 3 * (
            side == side[~at_limit].max(initial=-np.inf)
        ).sum():
            piled += count
    return piled / len(values)


def _bridge(record: Channels, samples: np.ndarray, missing: dict[str, np.ndarray], rate: float) -> None:
    """Draw straight lines across gaps. A long one is cut from all channels, lest it bend the shapes."""
    anywhere = np.logical_or.reduce(list(missing.values()))
    if not anywhere.any():
        return
    shared = np.zeros(len(samples), bool)
    for starts, stops in map(_runs, missing.values()):
        long = stops - starts > _SHORT_GAP
        for start, stop in zip(starts[long], stops[long], strict=True):
            shared[start:stop] = True
    starts, stops = _runs(anywhere)
    longest, names = (stops - starts).argmax(), [name for name, gaps in missing.items() if gaps.any()]
    where = "all channels" if len(names) == len(missing) > 1 else f"channel {listing(names, 8)}"
    first, last = (number(edges[longest] / rate, 6) for edges in (starts, stops))
    found = (
        f"{counted(len(starts), 'gap')} of missing or stuck samples in {where}, "
        f"{number(anywhere.sum() / rate)} s in all, the longest from {first} to {last} s after the start"
    )
    if shared.mean() > _MOST_MISSING:
        raise FileError(
            record.source, f"the record has {found}; that is too much, so use a part without gaps"
        )
    warn(record.source, f"the record has {found}. Gaps are bridged; many of them raise the damping")
    for values, gaps in zip(samples.T, missing.values(), strict=True):
        known = np.flatnonzero(~(lost := gaps | shared))
        values[lost] = np.interp(np.flatnonzero(lost), known, values[known])


def _runs(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of true values starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]

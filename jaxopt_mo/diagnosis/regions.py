"""From draws of the posterior to the places that hold most of its probability."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr

from jaxopt_mo.diagnosis.damage import Bells, Spots, Weakened
from jaxopt_mo.diagnosis.draws import Draws
from jaxopt_mo.diagnosis.likelihood import BOUND_TO_TYPICAL
from jaxopt_mo.diagnosis.survey import Survey
from jaxopt_mo.problems.wording import series, span

_BINS = 500
# Soft supports, and damage that is no bell, move a fit without spoiling it: by these shares of the beam's
# length and of the damage's extent, for each unit of typical model error.
_SHIFT, _SHIFT_BY_EXTENT = 0.15, 5.0
# Places nearer than this share of a beam's length are one.
_GAP = 0.01
# A place that is nearly as probable as the last one needed, such as its mirror image, is never left out.
_TIE = 0.7


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Region:
    """A place where the damage may be: a stretch of a beam, or a set of parts.

    Attributes:
        probability: The probability that the damage is here, given that there is damage.
        start: Where the stretch begins, in m along a beam, or None for another structure.
        end: Where the stretch ends.
        parts: The names of the parts that are damaged together. It is empty for a crack or Gaussian damage on
            a beam.
        estimate: The parameters, by name, that fit best with the damage here.
    """

    probability: float
    start: float | None = None
    end: float | None = None
    parts: tuple[str, ...] = ()
    estimate: dict[str, float]

    def __str__(self) -> str:
        if self.start is None or self.end is None:
            return f"in {series(self.parts, 12)}"
        return f"from {span(self.start, self.end)} m"


class Profile(NamedTuple):
    """The probability of damage: in the bins between `edges` (B + 1,) of a beam, or in each of `names`."""

    probability: np.ndarray
    edges: np.ndarray | None
    names: tuple[str, ...] | None


class _Pool(NamedTuple):
    """Every damaged place of every draw: its weight, and the draw's number, log likelihood and parameters."""

    spots: Spots
    weights: np.ndarray
    draw: np.ndarray
    log_likelihood: np.ndarray
    x: np.ndarray


def locate(
    survey: Survey, explanations: Sequence[tuple[float, Draws]], level: float, excess: float
) -> tuple[list[Region], Profile]:
    """The smallest region with the probability `level`, likeliest place first, for weighted explanations.

    The model errs by `excess` times the typical amount.
    """
    pool, damage, beam = _pooled(survey, explanations), survey.damage, survey.response.beam
    places = max(draws.spots.amount.shape[1] for _, draws in explanations)
    typical = survey.model_error * np.clip(excess / BOUND_TO_TYPICAL, 1 / BOUND_TO_TYPICAL, 1)
    draw_weights = np.bincount(pool.draw, pool.weights)

    def region(rows: np.ndarray, probability: float, **where: object) -> Region:
        rows = rows if rows.any() else ~rows
        low, high = quantiles(pool.x[rows], pool.weights[rows], [0.2, 0.8])
        usual = rows & ((low <= pool.x) & (pool.x <= high)).all(1)
        best = pool.x[np.where(usual if usual.any() else rows, pool.log_likelihood, -np.inf).argmax()]
        estimate = dict(zip(survey.problem.names, best.tolist(), strict=True))
        return Region(probability=min(float(probability), 1.0), estimate=estimate, **where)  # type: ignore[arg-type]

    if damage.names is None:
        assert beam is not None
        edges, at = np.linspace(0, beam.edges[-1], _BINS + 1), pool.spots.centre[:, 0, 0]
        blur = typical * np.hypot(_SHIFT * edges[-1], _SHIFT_BY_EXTENT * pool.spots.extent[:, 0])
        shares = np.diff(ndtr((edges - at[:, None]) / np.maximum(blur, edges[1] / 4)[:, None]), axis=1)
        density = (pool.weights / shares.sum(1)) @ shares
        # The modes cannot tell two places within a quarter of a wavelength from one stretch.
        gap = _GAP if places == 1 else 1 / (2 * survey.problem.compare().pairing.max() + 2)
        found = [
            region(
                (edges[a] <= at) & (at <= edges[b]),
                density[a:b].sum(),
                start=edges.item(a),
                end=edges.item(b),
            )
            for a, b in runs(_likeliest(density, level, 1.0), int(gap * _BINS))
        ]
        return _ranked(found), Profile(density * pool.weights.size / len(draw_weights), edges, None)

    names, members = np.array(damage.names), _members(survey, pool.spots)
    shares = (pool.weights / members.sum(1)) @ members
    held = np.zeros((len(draw_weights), len(names)), bool)
    np.logical_or.at(held, pool.draw, members)
    profile = Profile(draw_weights @ held, None, damage.names)
    if isinstance(damage, Weakened) and beam is not None:
        found = [
            region(
                members[:, sites].any(1),
                probability,
                start=start,
                end=end,
                parts=tuple(names[sites].tolist()),
            )
            for start, end, sites, probability in _stretches(survey, damage, shares, level, typical)
        ]
    elif isinstance(damage, Weakened):
        sets, number = np.unique(held, axis=0, return_inverse=True)
        chances = np.bincount(number.ravel(), draw_weights)
        found = [
            region(number.ravel()[pool.draw] == i, chances[i], parts=tuple(names[sets[i]].tolist()))
            for i in np.flatnonzero(_likeliest(chances, level, _TIE))[::-1]
        ]
    else:
        chosen = np.flatnonzero(_likeliest(shares, level, _TIE))
        together = (members[:, chosen].T * pool.weights) @ members[:, chosen]
        count, group = connected_components(together > np.minimum.outer(*[together.diagonal()] * 2) / 2)
        found = [
            region(members[:, sites].any(1), shares[sites].sum(), parts=tuple(names[sites].tolist()))
            for sites in (chosen[group == i] for i in range(count))
        ]
    return _ranked(found), profile


def quantiles(values: np.ndarray, weights: np.ndarray, shares: Sequence[float]) -> np.ndarray:
    """(len(shares), n) of weighted values (N, n)."""
    return np.asarray(np.quantile(values, shares, axis=0, weights=weights + 1e-300, method="inverted_cdf"))


def runs(inside: np.ndarray, gap: int = 0) -> list[tuple[int, int]]:
    """The start and the end of each run of true values. Gaps of up to `gap` are closed."""
    rows = np.flatnonzero(inside)
    pieces = np.split(rows, np.flatnonzero(np.diff(rows) > gap + 1) + 1)
    return [(int(piece[0]), int(piece[-1]) + 1) for piece in pieces if len(piece)]


def _pooled(survey: Survey, explanations: Sequence[tuple[float, Draws]]) -> _Pool:
    pools, first = [], 0
    for share, draws in explanations:
        rows = np.flatnonzero(draws.weights > 1e-6 * draws.weights.max())
        count = draws.spots.amount.shape[1]
        for place in range(count):
            spots = Spots(*(field[rows, place : place + 1] for field in draws.spots))
            x = draws.x[rows] if isinstance(survey.damage, Weakened) else survey.damage.point(spots)
            weights = share * draws.weights[rows] / count
            pools.append((*spots, weights, first + np.arange(len(rows)), draws.log_likelihood[rows], x))
        first += len(rows)
    amount, centre, extent, weights, *rest = map(np.concatenate, zip(*pools, strict=True))
    return _Pool(Spots(amount, centre, extent), weights / weights.sum(), *rest)


def _members(survey: Survey, spots: Spots) -> np.ndarray:
    """(N, S) the sites that each place takes in: for a bell, those with half of its greatest loss."""
    damage = survey.damage
    if not isinstance(damage, Bells):
        return np.asarray(spots.centre[:, 0] == np.arange(len(damage.sites)))
    losses = damage.losses(spots)[1][:, 0]
    if damage.parameters.layout == "bays":
        losses = losses[:, damage.parameters.shares.argmax(1)]
    return np.asarray(losses >= losses.max(1, keepdims=True) / 2)


def _stretches(
    survey: Survey, damage: Weakened, shares: np.ndarray, level: float, typical: float
) -> list[tuple[float, float, np.ndarray, float]]:
    """The likeliest factors of a beam as stretches: start, end, their factors and their probability."""
    assert survey.response.beam is not None
    edges, chosen = survey.response.beam.edges, np.flatnonzero(_likeliest(shares, level, _TIE))
    covers = np.asarray(damage.parameters.scale(1 - (chosen[:, None] == np.arange(len(shares))) / 2)) < 1
    density, margin = (shares[chosen] / covers.sum(1)) @ covers, 1.645 * typical * _SHIFT * edges[-1]
    return [
        (
            float(max(edges[a] - margin, 0)),
            float(min(edges[b] + margin, edges[-1])),
            chosen[covers[:, a:b].any(1)],
            density[a:b].sum(),
        )
        for a, b in runs(covers.any(0), int(2 * margin / np.diff(edges).min()))
    ]


def _likeliest(probabilities: np.ndarray, level: float, tie: float) -> np.ndarray:
    ranked = np.sort(probabilities)[::-1]
    last = ranked[np.searchsorted(ranked.cumsum(), level * ranked.sum())]
    return np.asarray(probabilities >= tie * last)


def _ranked(regions: list[Region]) -> list[Region]:
    return sorted(regions, key=lambda region: -round(region.probability, 6))

"""Nested sequential Monte Carlo over the unit box, for a likelihood that is solved in batches."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from jaxopt_mo.diagnosis.mixture import Mixture, log_sum, normalised, resampled

#: Points (N, d) of the unit box -> log likelihoods (N,), -inf where impossible, and rows (N, ·) to keep.
Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_CLIMBING_LENGTH, _FINAL_LENGTH, _DISCARDED = 6, 10, 2
_MOST_STAGES = 80
# The two estimates of the log evidence may differ by this much, and by a little more for each stage.
_AGREEMENT, _AGREEMENT_BY_STAGE = 1.0, 0.3


class Cloud(NamedTuple):
    """Points (N, d) in coordinates in which the prior is a standard normal, and what `Evaluate` gave."""

    points: np.ndarray
    log_likelihood: np.ndarray
    kept: np.ndarray

    def take(self, rows: np.ndarray) -> "Cloud":
        return Cloud(*(field[rows] for field in self))


class Sampled(NamedTuple):
    """Equally weighted draws from the posterior, and the log of the likelihood's mean over the prior."""

    cloud: Cloud
    log_evidence: float
    converged: bool

    @property
    def points(self) -> np.ndarray:
        """(N, d) in the unit box."""
        return _in_box(self.cloud.points)


def sample(evaluate: Evaluate, d: int, chains: int, rng: np.random.Generator) -> Sampled:
    """Draw 8 × `chains` points. A call of `evaluate` has up to `chains` rows.

    At each stage the likeliest sixth of the points start short Markov chains, which sample the prior above
    their likelihood (nested sampling as sequential Monte Carlo; Salomone, South, Drovandi and Kroese). Unlike
    tempering, that cannot step over a narrow peak on a wide plateau, which an unknown model error makes.
    Every other move is a fresh draw from a mixture fitted to the points, so that chains change between
    separate modes. A last stage samples the posterior itself. Its fresh draws estimate the evidence a second
    time, and the two estimates must agree.
    """
    if d == 0:
        cloud = Cloud(np.zeros((1, 0)), *evaluate(np.zeros((1, 0))))
        return Sampled(cloud, float(cloud.log_likelihood[0]), True)
    size = chains * _CLIMBING_LENGTH
    strata = rng.permuted(np.tile(np.arange(size), (d, 1)), axis=1).T
    batches = np.split((strata + rng.random((size, d))) / size, _CLIMBING_LENGTH)
    cloud = _joined([Cloud(ndtri(batch), *evaluate(batch)) for batch in batches])
    possible = int(np.isfinite(cloud.log_likelihood).sum())
    if possible == 0:
        return Sampled(cloud, -np.inf, False)

    passed, passed_logs, log_share, step = list[Cloud](), list[np.ndarray](), -np.log(size), 0.5
    fitted = None
    for _ in range(_MOST_STAGES):
        logs = np.concatenate([*passed_logs, cloud.log_likelihood + log_share])
        if resolved := _effective(logs) >= chains and normalised(logs).max() < 2.5 / chains:
            break
        order, count = np.argsort(-cloud.log_likelihood), min(chains, np.isfinite(cloud.log_likelihood).sum())
        starts, least = cloud.take(np.resize(order[:count], chains)), cloud.log_likelihood[order[count - 1]]
        fitted = Mixture.fitted(starts.points, count, rng)
        wider = Mixture.fitted(cloud.points[order[: 4 * count : 2]], 2 * count, rng)
        passed.append(cloud.take(order[count:]))
        passed_logs.append(passed[-1].log_likelihood + log_share)
        log_share += np.log(count / size)
        cloud, step, _ = _chains(evaluate, starts, fitted.guarded(wider), least, step, rng)
    logs = np.concatenate([*passed_logs, cloud.log_likelihood + log_share])
    everything, weights = _joined([*passed, cloud]), normalised(logs)
    mixture = Mixture.fitted(everything.points[resampled(weights, 3 * chains, rng)], _effective(logs), rng)
    cloud, _, fresh = _chains(
        evaluate, everything.take(resampled(weights, chains, rng)), mixture.guarded(fitted), None, step, rng
    )
    cloud = cloud.take(np.arange(_DISCARDED * chains, len(cloud.points)))

    first, second = float(log_sum(logs)), float(log_sum(fresh)) - np.log(len(fresh))
    converged = resolved and abs(second - first) < _AGREEMENT + _AGREEMENT_BY_STAGE * len(passed)
    # The second is unbiased, but erratic as long as it rests on a few draws.
    log_evidence = second if _effective(fresh) > 10 else min(first, second)
    return Sampled(cloud, log_evidence - np.log(possible / size), bool(converged))


def _chains(
    evaluate: Evaluate,
    starts: Cloud,
    mixture: Mixture,
    least: float | None,
    step: float,
    rng: np.random.Generator,
) -> tuple[Cloud, float, np.ndarray]:
    """Sample the prior above a `least` log likelihood, or the posterior if that is None.

    Returns the chains' states, the step for the next stage, and the fresh draws' log importance weights.
    """

    def prior_over_mixture(points: np.ndarray) -> np.ndarray:
        return np.asarray(-(points**2).sum(1) / 2 - log_sum(mixture.log_terms(points).T))

    def target(state: Cloud) -> np.ndarray:
        return state.log_likelihood if least is None else np.where(state.log_likelihood >= least, 0, -np.inf)

    states, fresh, chains = [starts], [], len(starts.points)
    height, jumps = target(starts) + prior_over_mixture(starts.points), True
    for move in range((_FINAL_LENGTH if least is None else _CLIMBING_LENGTH) - 1):
        is_fresh = move % 2 == 0 and (jumps or least is None)
        steps = np.ones(chains) if is_fresh else np.minimum(step * np.exp(rng.uniform(-1, 0.5, chains)), 0.95)
        points = mixture.moved(states[-1].points, steps, rng)
        new_height, needed = prior_over_mixture(points), height - rng.exponential(size=chains)
        # While climbing, a move that the prior alone turns down is not worth a solve.
        rows = np.flatnonzero((new_height > needed) | (least is None) | (np.arange(chains) == 0))
        proposed = Cloud(points[rows], *evaluate(_in_box(points[rows])))
        new_height[rows] += target(proposed)
        accepted = new_height > needed
        height = np.where(accepted, new_height, height)
        taken = np.where(accepted, chains + np.searchsorted(rows, np.arange(chains)), np.arange(chains))
        states.append(_joined([states[-1], proposed]).take(taken))
        if is_fresh:
            fresh.append(new_height)
            jumps = accepted.mean() > 0.1
        else:
            step = min(step * np.exp(2 * (accepted.mean() - 0.4)), 1.0)
    return _joined(states), step, np.concatenate(fresh)


def _effective(logs: np.ndarray) -> float:
    return float(1 / (normalised(logs) ** 2).sum())


def _in_box(points: np.ndarray) -> np.ndarray:
    return np.asarray(ndtr(points).clip(1e-15, 1 - 1e-15))


def _joined(clouds: list[Cloud]) -> Cloud:
    return Cloud(*map(np.concatenate, zip(*clouds, strict=True)))

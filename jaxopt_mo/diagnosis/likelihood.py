"""How likely residuals are, with a uniform drift and the model's own error integrated out."""

import itertools
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from jaxopt_mo.diagnosis.mixture import drawn, log_sum, normalised
from jaxopt_mo.diagnosis.response import Response
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import AnyArray

#: The bound on the model's error is this many times its typical size.
BOUND_TO_TYPICAL = 5.0
# Without a reference state, parts are off by this share of the model's typical error of a change.
_PART_ERROR = 0.3
# This share of the model's error looks like no change of stiffness at all.
_WHITE = 0.15
# The standard deviations of the error's logarithm, below and above the typical error.
_SPREADS = 1.0, 0.55
# Prior chances that the model is exact, that nothing has drifted, and that the stated noise is too small.
_EXACT, _STEADY, _UNDERSTATED = 0.1, 0.25, 0.01
_MOST_DIRECTIONS = 32


class Imperfections(NamedTuple):
    """The changes of the residuals (·, p) under independent errors of the model.

    Attributes:
        parts: of each part's stiffness, by 100 %.
        supports: of each rigid support, which gives way until some frequency falls by 1 %.
    """

    parts: np.ndarray
    supports: np.ndarray


class Nuisances(NamedTuple):
    """(N,) the drift of the stiffness, the model's error in a frequency, and that over the typical one."""

    drift: np.ndarray
    frequency_error: np.ndarray
    excess: np.ndarray


class Whitening(Node):
    """A symmetric linear map of residuals: `inner` (m, m) within `basis` (p, m), and `outer` beside it."""

    basis: np.ndarray
    inner: np.ndarray
    outer: np.float64

    def __call__(self, residuals: AnyArray) -> AnyArray:
        inside = residuals @ self.basis
        return self.outer * residuals + (inside @ self.inner - self.outer * inside) @ self.basis.T

    def inverse(self) -> Self:
        return self.replace(inner=np.linalg.inv(self.inner), outer=1 / self.outer)


class Likelihood:
    """The residuals are normal: noise, plus stray changes of stiffness all over, plus soft supports.

    The sizes of the last two are unknown, and are summed over a grid of levels. The typical stray error is a
    share of the predicted change, and without a reference state also the error of the parts. The drift is
    zero or uniform within its bound. A row costs O(p m + levels m²), for m ≤ 32 directions.

    Args:
        drift, model_error: bounds, as in `Allowances`.
        widening: whether the noise itself may be larger than stated.
    """

    def __init__(
        self,
        response: Response,
        errors: Imperfections,
        drift: float,
        model_error: float,
        widening: bool = False,
    ) -> None:
        self.drift, self.freedom = drift, float(response.errors.degrees_of_freedom)
        self._nominal, self._share = response.nominal, model_error / BOUND_TO_TYPICAL
        self._range = np.log1p([-drift, drift]) / 2
        shift, size, relative = (
            response.shift,
            np.linalg.norm(errors.parts) + 1e-300,
            response.errors.relative,
        )
        self._base = 0.0 if relative else _PART_ERROR * self._share * size
        leading = [1e3 * shift / np.linalg.norm(shift), errors.supports / np.linalg.norm(shift) * 1e3]
        self._basis = np.linalg.svd(np.vstack([*leading, errors.parts / size]), False)[2][:_MOST_DIRECTIONS].T
        self._frequencies, self._shift = shift[shift > 0], shift @ self._basis
        self._is_frequency = shift > 0
        stray, soft = errors.parts @ self._basis / size, errors.supports @ self._basis
        self._stray, self._soft = (1 - _WHITE) * stray.T @ stray, soft.T @ soft

        reach = 2 * max(np.linalg.norm(self._nominal), 2 * self._base, 1)
        doublings = 2.0 ** np.arange(np.ceil(np.log2(reach)) + 3)
        self._sizes = np.r_[0, doublings[1:] / 4] if model_error else np.zeros(1)
        softness = {0.0: 1.0}
        if model_error and len(soft) and not relative:
            softness = {0.0: 0.35, 8 * self._share: 0.35, 40 * self._share: 0.3}
        elif model_error and len(soft):  # supports need not drift as the beam does
            softness = {0.0: 0.5, 80 * self._share * abs(self._nominal @ shift) / (shift @ shift) + 1e-9: 0.5}
        noise = {1.0: 1.0}
        if widening:
            noise |= dict.fromkeys(np.r_[doublings[1:], 1.4 * doublings], _UNDERSTATED / len(doublings) / 2)
        others = list(itertools.product(softness, noise))
        self._log_others = np.log([softness[give] * noise[factor] for give, factor in others])
        self._softest, self._per_size = max(softness), len(others)
        self._levels = np.array([(e, *other) for e in self._sizes for other in others])
        covariances, self._white = map(
            np.array, zip(*(self._covariance(*row) for row in self._levels), strict=True)
        )
        self._roots = np.linalg.inv(np.linalg.cholesky(covariances))
        self._heights = np.log(self._roots.diagonal(0, 1, 2)).sum(1)
        self._heights -= (self.freedom - len(self._shift)) / 2 * np.log(self._white)

    def summary(self, residuals: np.ndarray) -> np.ndarray:
        """(N, m + 2) all that matters of residuals (N, p): coordinates, rest squared, size of change."""
        inside = residuals @ self._basis
        rest = ((residuals - inside @ self._basis.T) ** 2).sum(1)
        return np.column_stack([inside, rest, np.linalg.norm(residuals - self._nominal, axis=1)])

    def __call__(self, summary: np.ndarray) -> np.ndarray:
        """(N,) log likelihoods, but for a constant; -inf for a failed solve."""
        failed = ~np.isfinite(summary).all(1)
        return np.where(failed, -np.inf, log_sum(self._terms(np.where(failed[:, None], 0, summary))[0]))

    def chi_square(self, summary: np.ndarray, leniency: float) -> np.ndarray:
        """(N,) at the best drift, for a model that errs by `leniency` times the typical amount."""
        squares, best, precision = self._fits(np.nan_to_num(summary, nan=1e100, posinf=1e100, neginf=1e100))
        squares += precision * (best - best.clip(*self._range)) ** 2
        size = np.searchsorted(self._sizes[:-1], leniency * self._typical(summary) / np.sqrt(2))
        softness = np.abs(self._levels[: self._per_size, 1] - self._softest * min(leniency / 4, 1)).argmin()
        return np.asarray(squares[np.arange(len(summary)), size * self._per_size + softness])

    def whitening(self, change: float = 0.0, *, exact: bool = False, drifts: bool = True) -> Whitening:
        """The map that makes typical errors standard normal, for a predicted `change` of that size."""
        size = 0.0 if exact else float(np.hypot(self._base, self._share * change))
        covariance, white = self._covariance(size, 0.0 if exact else self._softest / 4, 1.0)
        covariance += drifts * np.ptp(self._range) ** 2 / 12 * np.outer(self._shift, self._shift)
        values, axes = np.linalg.eigh(covariance)
        return Whitening(self._basis, axes / np.sqrt(values.clip(white)) @ axes.T, np.float64(white**-0.5))

    def nuisances(self, summary: np.ndarray, rng: np.random.Generator) -> Nuisances:
        """A draw for each row of what was integrated out."""
        terms, best, precision = self._terms(summary)
        drifts, level = np.divmod(drawn(normalised(terms), rng), len(self._levels))
        shift = best[np.arange(len(level)), level] + rng.standard_normal(len(level)) / np.sqrt(
            precision[level]
        )
        relative = self._basis[self._is_frequency] / self._frequencies[:, None]
        stray, soft = (((relative @ part) * relative).sum(1).mean() for part in (self._stray, self._soft))
        size, softness, _ = self._levels[level].T
        # An error that the noise would hide counts as none.
        size, softness = size * (size > 1), softness * (softness**2 * self._soft.trace() > 1)
        drift, error = np.expm1(2 * drifts * shift.clip(*self._range)), size**2 * stray + softness**2 * soft
        return Nuisances(drift, np.sqrt(error), size / np.maximum(self._typical(summary), 1))

    def anything_else(self) -> float:
        """The log evidence for changes without a pattern: frequencies and shapes are off by any amount."""
        own, shift = self._nominal[self._is_frequency], self._frequencies
        scales = 2.0 ** np.arange(1, np.log2(np.abs(self._nominal).max() + 2) + 1.5, 0.5)
        drift, shapes = np.ptp(self._range) ** 2 / 12, (self._nominal[~self._is_frequency] ** 2).sum()
        widened = 1 + drift * (shift @ shift) / scales**2
        squares = (own @ own - drift * (own @ shift) ** 2 / scales**2 / widened) / scales**2
        frequencies = log_sum(-squares / 2 - len(own) * np.log(scales) - np.log(widened) / 2)
        scales = np.r_[np.ones(len(scales)), scales]
        others = log_sum(-shapes / scales**2 / 2 - (self.freedom - len(own)) * np.log(scales))
        return float(frequencies + others - np.log(len(scales) ** 2 / 2))

    def _covariance(self, size: float, softness: float, noise: float) -> tuple[np.ndarray, float]:
        white = noise**2 + _WHITE * size**2 / self.freedom
        return white * np.eye(len(self._shift)) + size**2 * self._stray + softness**2 * self._soft, white

    def _typical(self, summary: np.ndarray) -> np.ndarray:
        return np.asarray(np.hypot(self._base, self._share * summary[:, -1]))

    def _fits(self, summary: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By level: χ² at the best shift of the log frequencies (N, L), the shift, its precision (L,)."""
        levels, m = self._roots.shape[:2]
        shift = self._roots @ self._shift
        precision = (shift**2).sum(1)
        slopes = np.einsum("lm,lmn->ln", shift, self._roots) / precision[:, None]
        across = self._roots - shift[:, :, None] * slopes[:, None]
        left = (summary[:, :m] @ across.reshape(-1, m).T).reshape(-1, levels, m)
        squares = np.einsum("nlm,nlm->nl", left, left) + summary[:, m : m + 1] / self._white
        return squares, -summary[:, :m] @ slopes.T, precision

    def _terms(self, summary: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(N, L or 2 L) the log of each level's part of the likelihood, without drift and then with it."""
        squares, best, precision = self._fits(summary)
        apart = np.log(np.maximum(self._sizes, 0.25) / np.maximum(self._typical(summary), 0.1)[:, None])
        chances = (1 - _EXACT) * normalised(-((apart / np.where(apart < 0, *_SPREADS)) ** 2) / 2) + 1e-300
        chances[:, 0] += _EXACT
        prior = (np.log(chances)[:, :, None] + self._log_others).reshape(len(summary), -1)
        peak = prior + self._heights - squares / 2
        steady = peak - precision * best**2 / 2
        if not self.drift:
            return steady, best, precision
        root, half, off = np.sqrt(precision), np.ptp(self._range) / 2, np.abs(best - self._range.mean())
        near, far = log_ndtr((half - off) * root), log_ndtr((-half - off) * root)
        within = near + np.log(-np.expm1(np.minimum(far - near, -1e-300)))
        drifting = peak + within + np.log((1 - _STEADY) * np.sqrt(np.pi / 2) / (root * half))
        return np.hstack([steady + np.log(_STEADY), drifting]), best, precision

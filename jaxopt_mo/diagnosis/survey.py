"""What damage at each site would do to the measured modes, before any damage is looked for."""

import functools

import numpy as np
from scipy.special import ndtri

from jaxopt_mo.diagnosis.allowances import Allowances
from jaxopt_mo.diagnosis.damage import Spots, damage_of
from jaxopt_mo.diagnosis.likelihood import Imperfections, Likelihood
from jaxopt_mo.diagnosis.mixture import log_sum
from jaxopt_mo.diagnosis.response import Change, Response
from jaxopt_mo.problems.updating import UpdatingProblem

_DRIFT, _DRIFT_FROM_THE_MODEL, _MODEL_ERROR = 0.1, 0.2, 0.25
# No instrument identifies a frequency this closely.
_COMPUTED = 1e-5
# A beam's stiffness errs independently in so many stretches.
_STRETCHES = 10
_SIMULATED, _SIMULATED_SITES, _SIMULATED_AMOUNTS = 2000, 50, 16
# Rarer false alarms than these are extrapolated.
_RAREST = 0.005
_ROWS_AT_ONCE = 512


class Survey:
    """A "misfit" problem with its family of damage, its likelihood, and each site's effect.

    Attributes:
        changes: (S, R, p) of the residuals, for each site and each amount of `damage.ladder`.
        least: the amount of damage below which the prior ends: one standard deviation at the clearest site.
        model_error: the bound that is used.
    """

    def __init__(self, problem: UpdatingProblem, allowances: Allowances, *, often: bool = True) -> None:
        self.problem, self.allowances, self.damage = problem, allowances, damage_of(problem)
        self.response = response = Response(problem, allowances, often=often)
        ladder = self.damage.ladder
        centres = np.repeat(self.damage.sites, ladder.shape[1], axis=0)[:, None]
        spots = Spots(ladder.reshape(-1, 1), centres, np.zeros((ladder.size, 1)))
        batches = np.array_split(np.arange(ladder.size), -(-ladder.size // _ROWS_AT_ONCE))
        residuals = np.vstack([response(self.damage.change(spots.take(rows))[0]) for rows in batches])
        self.changes = (residuals - response.nominal).reshape(*ladder.shape, -1)
        self._slopes = np.nan_to_num(self.changes[:, 0]) / np.maximum(ladder[:, :1], 1e-6 * ladder.max())
        self.least = min(1 / (np.linalg.norm(self._slopes, axis=1).max() + 1e-300), ladder.max() / 100)

        drift = _DRIFT if response.errors.relative else _DRIFT_FROM_THE_MODEL
        model_error = 0.0 if is_computed(problem) else _MODEL_ERROR
        self.model_error = model_error if allowances.model_error is None else allowances.model_error
        self.imperfections = _of_beam(response) or Imperfections(self._slopes, self._slopes[:0])
        self.likelihood = Likelihood(
            response,
            self.imperfections,
            drift if allowances.drift is None else allowances.drift,
            self.model_error,
        )

    @functools.cached_property
    def signatures(self) -> np.ndarray:
        """(S, R, p) the changes that are left beside a drift, in units of noise and typical model error."""
        return np.asarray(self.likelihood.whitening()(np.nan_to_num(self.changes)))

    def detectable(self, significance: float) -> np.ndarray:
        """(S,) the amount that is detected nine times in ten; infinite if none on the ladder is."""
        # Some eight independent sites share the false alarms.
        needed, found = ndtri(1 - significance / 8) + ndtri(0.9), []
        strengths = np.maximum.accumulate(np.linalg.norm(self.signatures, axis=2), axis=1) + 1e-300
        for strength, amounts in zip(strengths, self.damage.ladder, strict=True):
            between = np.exp(np.interp(np.log(needed), np.log(strength), np.log(amounts), right=np.inf))
            found.append(between * min(needed / strength[0], 1))
        return np.array(found)

    def log_threshold(self, significance: float) -> float:
        """The log Bayes factor for damage that an undamaged structure exceeds this often; at least zero."""
        rate = max(significance, _RAREST)
        return max(float(np.quantile(self._undamaged_factors, 1 - rate) + np.log(rate / significance)), 0.0)

    def p_value(self, log_factor: float) -> float:
        """How often an undamaged structure gives a log Bayes factor as large."""
        beyond = max(log_factor, 0) - self.log_threshold(_RAREST)
        if beyond > 0:
            return float(_RAREST * np.exp(-beyond))
        return float(np.mean(self._undamaged_factors >= log_factor))

    @functools.cached_property
    def _undamaged_factors(self) -> np.ndarray:
        """Log Bayes factors for one damaged place in simulated noise, with each site's effect linearised."""
        sites = np.unique(np.linspace(0, len(self._slopes) - 1, _SIMULATED_SITES).round().astype(int))
        slopes = np.linalg.qr(np.asarray(self.likelihood.whitening()(self._slopes[sites])).T, "r")
        strengths = (np.arange(_SIMULATED_AMOUNTS) + 0.5) / _SIMULATED_AMOUNTS
        amounts = self.least * (self.damage.ladder.max() / self.least) ** strengths
        changes = (slopes[:, :, None] * amounts).reshape(len(slopes), -1)
        noise = np.random.default_rng(0).standard_normal((_SIMULATED, len(slopes)))
        # No noise comes near a change of over 20 standard deviations, but it counts in the mean.
        seen = changes[:, (changes**2).sum(0) < 20**2]
        logs = np.maximum(noise @ seen - (seen**2).sum(0) / 2, -50)
        return np.asarray(log_sum(logs) - np.log(changes.shape[1]))


def is_computed(problem: UpdatingProblem) -> bool:
    """Whether the stated uncertainty is too small for a measurement."""
    std = problem.current.frequency_std
    return std is not None and bool((std / problem.current.frequencies).max() < _COMPUTED)


def _of_beam(response: Response) -> Imperfections | None:
    """Whatever the parameters are, a beam can err anywhere along it, and at each rigid support."""
    if (beam := response.beam) is None:
        return None
    length, count = beam.edges[-1], 8 * _STRETCHES
    at, slight = (np.arange(count)[:, None] + 0.5) * length / count, 1e-3
    cracked = response(Change(response.unchanged(count), (at, np.full_like(at, slight * length))))
    parts = (cracked - response.nominal) / slight / np.sqrt(count * _STRETCHES)
    rigid = np.flatnonzero(beam.give == 0)
    if len(rigid) == 0:
        return Imperfections(parts, parts[:0])

    def softened(give: np.ndarray) -> np.ndarray:
        gives = beam.give + np.eye(len(beam.give))[rigid] * give[:, None]
        return np.asarray(response(Change(response.unchanged(len(rigid)), give=gives)) - response.nominal)

    positions, rotations = beam.restraints[rigid].T
    give = np.where(rotations, 1e-3 * length, 1e-7 * length**3) / beam.rigidity_at(positions)
    used = response.shift > 0
    give *= 0.01 / np.maximum(np.abs(softened(give)[:, used] / response.shift[used]).max(1), 1e-7)
    # The second amount spans what is not linear in the first.
    return Imperfections(parts, np.vstack([softened(give), softened(4 * give) / 4]) / np.sqrt(2))

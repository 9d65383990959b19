"""Gaussian process regression on a fixed number of rows, any of which may be unused.

The covariance is Matérn 5/2 with a length scale for each input (Rasmussen and Williams, Gaussian processes
for machine learning, chapters 2, 4 and 5). Inputs run from 0 to 1. A larger difference counts as 1, so whole
numbers can stand for categories. The constant mean and the variance are their most likely values.
"""

import math
from typing import Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular
from jax.typing import DTypeLike

from jaxopt_mo.kernels.precision import product
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import Scalar

_SHORTEST, _LONGEST = 0.005, 100.0
_AT_ONCE = 12  # inputs in one pass over a matrix
_LEAST_NOISE, _DOUBT_OF_NOISE = 1e-10, 4.0
_FIRST_PACE, _LEAST_PACE, _MOST_PACE = 0.3, 0.03, 0.5


class GaussianProcess(Node):
    """The posterior of one output, given C rows with n inputs.

    Attributes:
        logs: (n + 1,) the logarithms of the length scales, and of the noise as a share of the variance.
        whitening: (C, C) the inverse Cholesky factor of the rows' correlations.
        weights: (C,) what each row's correlation with a point adds to the mean there.
    """

    x: Array
    held: Array
    logs: Array
    whitening: Array
    weights: Array
    mean: Array
    variance: Array

    @classmethod
    def through(cls, x: Array, y: Array, held: Array, logs: Array) -> Self:
        """The process for the rows of `x` (C, n) and `y` (C,) that are `held` (C,). O(C³ + n C²)."""
        ones, eye = held.astype(x.dtype), jnp.eye(len(x), dtype=x.dtype)
        among = jnp.where(held[:, None] & held[None], _matern(_distances(x, x, logs)), 0)
        factor = lax.linalg.cholesky(
            among + eye * jnp.where(held, jnp.exp(logs[-1]), 1)[None], symmetrize_input=False
        )
        whitening = solve_triangular(factor, eye, lower=True)
        level, values = product(whitening, ones), product(whitening, jnp.where(held, y, 0))
        mean = (level * values).sum() / jnp.where(held.any(), (level**2).sum(), 1)
        residuals = values - mean * level
        # Values that are all alike say nothing of the variance.
        varies = jnp.where(held, y, -jnp.inf).max() > jnp.where(held, y, jnp.inf).min()
        variance = jnp.where(varies, (residuals**2).sum() / ones.sum().clip(1), 1)
        return cls(x, held, logs, whitening, product(residuals, whitening), mean, variance)

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean (Q,) and the standard deviation (Q,) at points (Q, n). O(Q C (C + n))."""
        correlations = jnp.where(self.held[:, None], _matern(_distances(self.x, x, self.logs)), 0)
        # On a CPU a product with ones is several times quicker than a sum.
        unexplained = 1 - product(jnp.ones_like(self.weights), product(self.whitening, correlations) ** 2)
        deviation = jnp.sqrt(self.variance * unexplained.clip(jnp.finfo(x.dtype).eps))
        return self.mean + product(self.weights, correlations), deviation

    def likelihood_slopes(self) -> Array:
        """The derivatives (n + 1,) of the logarithm of the marginal likelihood by `logs`. O(C³ + n C²)."""
        fit = self.weights[:, None] * self.weights[None] / self.variance
        pulls = fit - product(self.whitening.T, self.whitening)
        pulls = jnp.where(self.held[:, None] & self.held[None], pulls / 2, 0)
        distances = _distances(self.x, self.x, self.logs)
        by_square = (pulls * (1 + distances) * jnp.exp(-distances) / 3).ravel()
        by_input = lax.map(
            lambda column: product(_squares(column, column).ravel(), by_square),
            self.x.T,
            batch_size=_AT_ONCE,
        )
        return jnp.append(by_input * _stretches(self.logs), jnp.trace(pulls) * jnp.exp(self.logs[-1]))


class Scales(Node):
    """A process's `logs` (n + 1,) on their way to the most probable ones, with each one's last step."""

    logs: Array
    steps: Array

    @classmethod
    def guess(cls, inputs: int, dtype: DTypeLike) -> Self:
        """Those that are most probable without data."""
        centre = jnp.asarray(_likeliest(inputs), dtype)
        return cls(centre.at[-1].set(math.log(1e-3)), jnp.full_like(centre, _FIRST_PACE))

    def fitted(self, x: Array, y: Array, held: Array, count: int, doubt: Scalar = 0.75) -> Self:
        """After `count` steps of Rprop (Riedmiller and Braun, 1993) on a process's data.

        `doubt` is the standard deviation of each length's logarithm before any data.
        """
        centre = jnp.asarray(_likeliest(x.shape[1]), x.dtype)
        spread = jnp.full_like(centre, doubt).at[-1].set(_DOUBT_OF_NOISE)
        floor = max(_LEAST_NOISE, len(x) * float(jnp.finfo(x.dtype).eps))
        least = np.log([*[_SHORTEST] * x.shape[1], floor]).astype(x.dtype)
        most = np.log([*[_LONGEST] * x.shape[1], 1]).astype(x.dtype)

        def climb(scales: Self, _: None) -> tuple[Self, None]:
            slopes = GaussianProcess.through(x, y, held, scales.logs).likelihood_slopes()
            slopes -= (scales.logs - centre) / spread**2
            # If rounding has broken the factorisation, the slopes are NaN, and more noise mends it.
            is_up = jnp.where(jnp.isnan(slopes), np.arange(len(slopes)) == x.shape[1], slopes > 0)
            pace = jnp.abs(scales.steps)
            pace = jnp.where(is_up == (scales.steps > 0), pace * 1.2, pace / 2).clip(_LEAST_PACE, _MOST_PACE)
            steps = jnp.where(is_up, pace, -pace)
            return scales.replace(logs=(scales.logs + steps).clip(least, most), steps=steps), None

        return lax.scan(climb, self, length=count)[0]


def _likeliest(inputs: int) -> np.ndarray:
    """The centres of the normal prior of `logs`. Lengths grow with the diagonal (Hvarfner et al., 2024)."""
    return np.log([*[0.4 * inputs**0.5] * inputs, 1e-6])


def squared_distances(a: Array, b: Array, stretches: Array) -> Array:
    """(A, B) between the inputs (A, n) and (B, n), with a factor (n,) on each square. O(A B) memory.

    Differences are taken one by one, since those of a Gram matrix lose near neighbours to rounding.
    """

    def add(total: Array, columns: tuple[Array, Array, Array]) -> tuple[Array, None]:
        return total + _squares(*columns[:2]) * columns[2], None

    return lax.scan(add, jnp.zeros((len(a), len(b)), a.dtype), (a.T, b.T, stretches), unroll=_AT_ONCE)[0]


def _squares(a: Array, b: Array) -> Array:
    return jnp.minimum((a[:, None] - b[None]) ** 2, 1)


def _stretches(logs: Array) -> Array:
    return 5 * jnp.exp(-2 * logs[:-1])


def _distances(a: Array, b: Array, logs: Array) -> Array:
    return jnp.sqrt(squared_distances(a, b, _stretches(logs)))


def _matern(distances: Array) -> Array:
    return (1 + distances + distances**2 / 3) * jnp.exp(-distances)

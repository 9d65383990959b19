"""A pole and its shape, with their errors to first order in those of the correlations.

Blocks of time stand in for repeated records, as in Reynders, Pintelon and De Roeck, Uncertainty bounds on
modal parameters obtained from stochastic subspace identification. No stationarity is assumed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxopt_mo.identification.fitting import BLOCKS, GAP, Fit

#: Variances come from 24 blocks. This factor gives a normal distribution the 99 % interval of Student's t.
STUDENT = 1.11


class Estimate(NamedTuple):
    """One pole in the units of `Band.lines`, with its complex shape (c,).

    Attributes:
        pole_errors, shape_errors: (e,) and (e, c) independent contributions, whose squares add to variances.
        clarity: how well its past foretells its future, as a multiple of the most that noise does.
    """

    pole: complex
    shape: np.ndarray
    pole_errors: np.ndarray
    shape_errors: np.ndarray
    clarity: float


def estimate(fit: Fit, model: int, index: int) -> Estimate:
    """One pole of one model. Each block of time contributes an error."""
    models, order = fit.models, 2 * model + 2
    own = np.flatnonzero(np.abs(models.vectors[model, :order]).any(0))
    poles, vectors = models.poles[model, own], models.vectors[model][:order, own]
    j, inverse = int(np.searchsorted(own, index)), np.linalg.inv(vectors)
    past = (vectors.T @ models.past[:order]).reshape(order, -1, len(fit.variances))
    products = fit.products[:, GAP + 1 :]
    shapes = np.tensordot(past, products[:, : past.shape[1]].sum(0), ([1, 2], [0, 2]))

    # What each block leaves unexplained of every state's next value, as far as it goes with this pole's past.
    ahead = _correlated(products, past[j])
    reduced = ahead @ fit.projection
    residuals = (reduced[:, 1:] - poles[j] * reduced[:, :-1]).reshape(BLOCKS, -1)
    residuals = residuals @ models.future[:order].T @ inverse.T
    gaps = np.where(np.arange(order) == j, np.inf, poles[j] - poles)
    shape_errors = ahead[:, 0] + (residuals / gaps) @ shapes
    pole_errors = -1j * residuals[:, j] / poles[j] * fit.band.width / np.pi

    foretold = float(np.linalg.norm(inverse[j] / models.canonical[:order])) ** -2
    clarity = math.sqrt(foretold / max(1 - foretold, 1e-12)) / fit.chance
    pole = complex(fit.band.lines(poles[j]))
    return Estimate(pole, shapes[j], pole_errors, across(shape_errors, shapes[j]), clarity)


def combined(estimates: Sequence[Estimate]) -> Estimate:
    """The mean of one mode's estimates at several orders. Their disagreement is a further error."""
    poles, shapes, pole_errors, shape_errors, clarities = map(np.array, zip(*estimates, strict=True))
    weights = 1 / ((np.abs(pole_errors) ** 2).sum(1) + 1e-300)
    weights /= weights.sum()
    model = shapes[weights.argmax()]
    scales = np.vdot(model, model) / (shapes @ model.conj())
    shapes *= scales[:, None]
    pole, shape = weights @ poles, weights @ shapes
    return Estimate(
        complex(pole),
        shape,
        np.r_[weights @ pole_errors, np.sqrt(weights) * (poles - pole)],
        np.r_[np.tensordot(weights * scales, shape_errors, 1), np.sqrt(weights)[:, None] * (shapes - shape)],
        float(clarities.max()),
    )


def across(errors: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Errors (e, c) without their part along the shape, whose scale is arbitrary."""
    return np.asarray(errors - np.outer(errors @ shape.conj(), shape) / np.vdot(shape, shape))


def _correlated(products: np.ndarray, past: np.ndarray) -> np.ndarray:
    """(BLOCKS, i + 1, c) each block's correlation of the next samples with a sum (i, r) over the past."""
    rows = len(past)
    weights = np.zeros((2 * rows, past.shape[1], rows + 1), complex)
    for row in range(rows + 1):
        weights[row : row + rows, :, row] = past
    flat = products.transpose(0, 2, 1, 3).reshape(-1, 2 * past.size)
    # As pairs of real numbers, the weights spare the large factor a conversion.
    ahead = (flat @ weights.reshape(-1, rows + 1).view(float)).view(complex)
    return np.asarray(ahead.reshape(BLOCKS, -1, rows + 1).mT)

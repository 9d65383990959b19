"""The state-space models of one band."""

import dataclasses
import functools
import math
from typing import Self

import numpy as np

from jaxopt_mo.identification.bands import Band
from jaxopt_mo.kernels.realisation import Realisation, realise
from jaxopt_mo.kernels.spectra import lagged_products

MAX_ORDER = 48
REFERENCES = 8
BLOCKS = 24
GAP = 1  # the correlation at the shortest lags is mostly that of modes outside the band
_ROWS, _MOST_DEPTH = 160, 56
_SAMPLES_A_ROW = 8
_WINDOW = 192
_RIDGE = 1e-6
_FEWEST_TRUSTED, _MOST_TRUSTED = 6, 10


@dataclasses.dataclass(frozen=True)
class Fit:
    """Models of a band's r principal components. Model i has the order 2 i + 2.

    Attributes:
        projection: (c, r) from channels to components.
        variances: (r,) of the components.
        products: (BLOCKS, lags, c, r) each block's share of the correlations of channels with components.
        depth: the block rows in use.
    """

    band: Band
    projection: np.ndarray
    variances: np.ndarray
    products: np.ndarray
    depth: int
    models: Realisation[np.ndarray]

    @classmethod
    def of(cls, band: Band, spectrum: np.ndarray) -> Self:
        """`spectrum` (lines, c) is the whole record's."""
        series = band.series(spectrum)
        projection, variances = _components(spectrum[band.start : band.stop], series)
        count = len(variances)
        most = min(_ROWS // count, _MOST_DEPTH)
        depth = min(most, max(len(series) // (_SAMPLES_A_ROW * count), 4))
        products = _block_products(series, series @ projection, 2 * most + GAP)
        correlations = projection.T @ products.sum(0)
        correlations[0] += _RIDGE * np.eye(count)
        models = Realisation(*map(np.asarray, realise(correlations, MAX_ORDER, depth=depth, gap=GAP)))
        return cls(band, projection, variances + _RIDGE, products, depth, models)

    @property
    def count(self) -> int:
        """How many of the models are small enough for the rows in use."""
        return min(MAX_ORDER, 3 * self.depth * len(self.variances) // 4) // 2

    @property
    def chance(self) -> float:
        """About the largest canonical correlation that white noise shows."""
        return (2 * math.sqrt(len(self.variances)) + 1) * math.sqrt(self.depth / (2 * self.band.width))

    @property
    def trusted(self) -> range:
        """The models that have every state above chance, and not many more. Smaller ones are biased."""
        needed = int((self.models.canonical > self.chance).sum()) // 2
        first = max(min(needed, self.count - _FEWEST_TRUSTED), 0)
        return range(first, min(first + _MOST_TRUSTED, self.count))

    @functools.cached_property
    def unevenness(self) -> float:
        """The factor by which bursts of vibration reduce the number of independent samples."""
        energy = np.einsum("bcr,cr->b", self.products[:, 0], self.projection / self.variances)
        return float((energy**2).mean() / energy.mean() ** 2)

    def shape(self, model: int, index: int) -> np.ndarray:
        """(c,) the complex shape of one model's pole, at all channels."""
        past = (self.models.vectors[model, :, index] @ self.models.past).reshape(-1, len(self.variances))
        return np.einsum("kcr,kr->c", self.products[:, GAP + 1 : GAP + 1 + len(past)].sum(0), past)

    def filter_for(self, shape: np.ndarray) -> np.ndarray:
        """(c,) the combination of channels that keeps a mode and most suppresses the rest of the band."""
        return np.asarray(self.projection @ (shape @ self.projection / self.variances).conj())


def _components(lines: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The leading principal components, the first of variance one. Channels count by their backgrounds."""
    background = np.median(np.abs(lines[:: len(lines) // 2000 + 1]), axis=0) + 1e-100
    variances, vectors = np.linalg.eigh(series.T @ series / len(series) / np.outer(background, background))
    variances, vectors = variances[::-1][:REFERENCES].clip(0), vectors[:, ::-1][:, :REFERENCES]
    return vectors / background[:, None] / math.sqrt(variances[0]), variances / variances[0]


def _block_products(series: np.ndarray, components: np.ndarray, lags: int) -> np.ndarray:
    """The series is periodic. It goes through the kernel in windows of one shape, whatever its length."""
    edges = np.linspace(0, len(series), BLOCKS + 1).astype(int)
    total = np.zeros((BLOCKS, lags + 1, series.shape[1], components.shape[1]))
    for offset in range(0, np.diff(edges).max(), _WINDOW):
        times = edges[:-1, None] + offset + np.arange(_WINDOW + lags)
        inside = times[:, :_WINDOW, None] < edges[1:, None, None]
        times %= len(series)
        total += np.asarray(lagged_products(series[times], components[times[:, :_WINDOW]] * inside))
    return total / len(series)

"""Pairing measured modes with a model's. Every function takes NumPy or JAX arrays, for one model."""

from typing import Any, TypeVar

import numpy as np

from jaxopt_mo.kernels.assignment import cheapest_assignment
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.repeats import read
from jaxopt_mo.kernels.typing import AnyArray

# A frequency that is twice too high costs as much as 0.05 of MAC: enough to part modes that look alike at
# the sensors, and to keep the modes of a repeated pair in order.
_FREQUENCY_COST = 0.1
# Summed over a subspace, MAC is overstated where shapes overlap. Above this, the frequencies decide.
_GOOD_MATCH = 0.95

Values = TypeVar("Values", bound=AnyArray)


class Template(Node):
    """The k modes to look for among a model's K.

    Attributes:
        frequencies: (k,) in Hz.
        shapes: (k, s), zero where not measured; s is 0 with frequencies alone.
        seen: (k, s) one where measured, else zero.
        index: (k,) the model's mode, from 0, for a mode without a shape.
        groups: (k, k) one where two of these modes are repeated, and on the diagonal.
        repeated: the relative gap in frequency below which modes count as repeated.
        width: the most modes that one shape is compared with.
    """

    frequencies: np.ndarray
    shapes: np.ndarray
    seen: np.ndarray
    index: np.ndarray
    groups: np.ndarray
    repeated: float
    width: int = static()

    @property
    def has_shapes(self) -> bool:
        return self.shapes.shape[1] > 0

    def mac(self, shapes: AnyArray) -> AnyArray:
        """(k, K) the modal assurance criterion with shapes (K, s), over the sensors that saw each mode."""
        xp = shapes.__array_namespace__()
        lengths = self.seen @ (shapes**2).T
        # The floor keeps a mode that no sensor sees from matching by its rounding errors.
        lengths = lengths + 1e-14 * lengths.max(1, keepdims=True)
        scale = (self.shapes**2).sum(1, keepdims=True) * lengths
        return (self.shapes @ shapes.T) ** 2 / xp.where(scale > 0, scale, 1)

    def pair(self, frequencies: AnyArray, shapes: AnyArray | None) -> np.ndarray:
        """(k,) a different model mode for each of these, with the greatest sum of MAC. O(k² K + k K s).

        Repeated modes, on either side, are scored by the MAC of their subspace and paired in order.
        """
        if not self.has_shapes or shapes is None:
            return self.index
        xp = frequencies.__array_namespace__()
        score = self.mac(shapes)
        if self.width > 1:
            close = self._closeness(frequencies, frequencies)
            sizes = xp.minimum(self.groups.sum(1)[:, None], close.sum(0)[None])
            score = xp.minimum(self.groups @ score @ close / sizes, _GOOD_MATCH)
        by_number = (self.index[:, None] == xp.arange(len(frequencies))[None]).astype(score.dtype)
        score = xp.where(self.seen.any(1, keepdims=True), score, by_number / 2)
        distance = xp.log(frequencies[None] / self.frequencies[:, None])
        cost = _FREQUENCY_COST * distance**2 - score
        return _assign(xp.where(xp.isfinite(cost), cost, 1e3))

    def fit(self, pairing: np.ndarray, frequencies: AnyArray, shapes: Values, weights: AnyArray) -> Values:
        """(k, s) the multiple of each paired shape nearest to the measured one under `weights` (k, s).

        A repeated mode gets the nearest vector of its subspace instead. A model's modes join the subspace
        gradually as their frequencies meet, so the result is continuous.
        """
        xp = shapes.__array_namespace__()
        members: AnyArray
        if self.width == 1:
            members, shares = pairing[:, None], xp.ones_like(weights[:, :1])
        else:
            modes = xp.arange(len(frequencies))
            own = (pairing[:, None] == modes[None]).astype(shapes.dtype)
            share = xp.maximum(self.groups @ own, self._closeness(read(frequencies, pairing), frequencies))
            members = _largest(share + own, min(self.width, len(modes)))
            shares = xp.where(members[:, :, None] == modes[None, None], share[:, None], 0).sum(2)

        def dot(a: AnyArray, b: AnyArray) -> AnyArray:
            return (weights**2 * a * b).sum(1, keepdims=True)

        vectors = list(read(shapes, members.T))
        floor = 1e-15 * sum(dot(vector, vector) for vector in vectors) + 1e-100
        fitted, basis = xp.zeros_like(self.shapes), list[AnyArray]()
        for vector, share in zip(vectors, shares.T, strict=True):
            for earlier in basis:
                vector = vector - earlier * dot(earlier, vector) / (dot(earlier, earlier) + floor)
            basis.append(vector)
            fitted = fitted + share[:, None] * vector * dot(vector, self.shapes) / (
                dot(vector, vector) + floor
            )
        return fitted

    def _closeness(self, first: AnyArray, second: AnyArray) -> AnyArray:
        """One for frequencies within half of `repeated`, falling smoothly to zero at the whole of it."""
        xp = first.__array_namespace__()
        gap = xp.abs(xp.log(first[:, None] / second[None]))
        t = xp.clip(2 - 2 * gap / self.repeated, 0, 1)
        return t * t * (3 - 2 * t)


def repeated_groups(frequencies: np.ndarray, repeated: float) -> np.ndarray:
    """(k, k) one where two frequencies are linked by a chain of relative gaps below `repeated`."""
    order = np.argsort(frequencies)
    group = np.empty(len(order), int)
    group[order] = np.r_[0, np.cumsum(np.diff(np.log(frequencies[order])) >= repeated)]
    return (group[:, None] == group[None]).astype(float)


def length(vectors: Values) -> Values:
    """The Euclidean norm over the last axis, with a derivative of zero at zero."""
    xp = vectors.__array_namespace__()
    squared = (vectors**2).sum(-1)
    return xp.where(squared == 0, 0, xp.sqrt(xp.where(squared == 0, 1, squared)))


def unit(shapes: Values, seen: AnyArray) -> Values:
    """Shapes (k, s) scaled to length one over the sensors marked in `seen` (k, s)."""
    size = length(shapes * seen)[:, None]
    return shapes / shapes.__array_namespace__().where(size == 0, 1, size)


def _largest(values: AnyArray, count: int) -> AnyArray:
    """(k, count) the columns of each row's few largest values, which a population need not be sorted for."""
    xp, columns = values.__array_namespace__(), []
    for _ in range(count):
        columns.append(values.argmax(1))
        values = xp.where(columns[-1][:, None] == xp.arange(values.shape[1])[None], -np.inf, values)
    return xp.stack(columns, axis=1)


def _assign(cost: AnyArray) -> Any:
    """The column of each row in the cheapest assignment; -1 for rows left over (NumPy only)."""
    if isinstance(cost, np.ndarray):
        if cost.size and len(np.unique(cheapest := cost.argmin(1))) == len(cost):
            return cheapest  # as nearly always, which spares loading SciPy's optimisers
        from scipy.optimize import linear_sum_assignment

        rows, columns = linear_sum_assignment(cost)
        assigned = np.full(len(cost), -1)
        assigned[rows] = columns
        return assigned
    return cheapest_assignment(cost)

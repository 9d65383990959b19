"""What all reduced models share: the range that they were checked for, and the way back to full order."""

from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse.linalg
from jax import Array

from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields, static
from jaxopt_mo.problems.structures.structure import Structure


class Range(Node):
    """The factors, modes and relative error of frequencies that a reduced model is asked to cover."""

    lower: Any
    upper: Any
    k: int = static()
    tolerance: float = static()

    def holds(self, scale: Any) -> Any:
        """Whether all factors are inside, with a margin for rounding and for finite differences."""
        low, high = 0.99 * self.lower - 1e-3, 1.01 * self.upper
        return ((scale >= low) & (scale <= high)).all()


class Reduced(Structure):
    """A cheaper stand-in for a structure. Made by `Structure.reduced`."""

    _full: Structure
    _range: Range
    _error: Any

    @classmethod
    def of(cls, full: Structure, covered: Range, error: float, **changes: Any) -> Self:
        """A model with the fields of `full`, except for `changes`."""
        model, own = object.__new__(cls), cls.__dataclass_fields__  # type: ignore[attr-defined]
        shared = {name: value for name, value in vars(full).items() if name in own}
        set_fields(model, **shared | changes, _full=full, _range=covered, _error=np.float64(error))
        return model

    @property
    def full(self) -> Structure:
        return self._full

    @property
    def reduction_error(self) -> float:
        return float(self._error)

    def matrices(self, scale: Any = 1.0) -> tuple[Any, Any]:
        return self._full.matrices(scale)

    def _reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Structure:
        covered = self._range
        if k <= covered.k and tolerance >= covered.tolerance and covered.holds(np.stack([lower, upper])):
            return self
        return self._full._reduce(lower, upper, k, tolerance)

    def _serving(self, scale: Any, k: int) -> Structure:
        outside = not is_traced((self, scale)) and not self._range.holds(scale)
        return self._full if k > self._range.k or outside else self

    def _admits(self, scale: Array) -> Array:
        return super()._admits(scale) & self._range.holds(scale)

    @property
    def _tolerances(self) -> tuple[float, float]:
        return self._range.tolerance / 2, self._range.tolerance * 1e-4


def frequency_error(full: Structure, stiffness: np.ndarray, mass: np.ndarray, exact: np.ndarray) -> float:
    """The largest relative error of a dense model's frequencies; a mechanism's is judged beside the first."""
    first = float(full._nominal.values[0])
    values = 1 / scipy.linalg.eigh(mass, stiffness + first * mass, eigvals_only=True)[::-1] - first
    errors = np.abs(values[: len(exact)] - exact) / (2 * np.abs(exact) + 1e-6 * first)
    return float(errors[full.rigid_modes :].max())


def reference_modes(full: Structure, scale: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Ascending eigenvalues (count,) and vectors (unknowns, count) of the full model, by SciPy."""
    stiffness, mass = full.matrices(np.maximum(scale, 1e-8))
    start, shift = np.cos(np.arange(full.unknowns) ** 2), -float(full._nominal.values[0])
    values, vectors = scipy.sparse.linalg.eigsh(
        stiffness.tocsc(), count, mass, sigma=shift, v0=start, tol=1e-8
    )
    return np.sort(values), vectors[:, np.argsort(values)]

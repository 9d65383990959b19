"""What the eigen-solver needs from a structure."""

import abc
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.sparse import csr_array

from jaxopt_mo.kernels.eigen.subspace import Pencil, lowest_modes
from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields, static
from jaxopt_mo.kernels.repeats import read
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.batching import accelerator_bytes
from jaxopt_mo.problems.structures.nominal import Nominal

#: Rounding can leave a whole loss, such as 1 − 100 × 0.01 in a fused multiply-add, just below zero.
LEAST_FACTOR = -1e-12
_HOST_RANGE = 0.01

Results = TypeVar("Results")


class Range(Node):
    """The factors and modes that a reduced model covers, and its frequencies' allowed and checked error."""

    lower: np.ndarray
    upper: np.ndarray
    error: np.float64
    k: int = static()
    tolerance: float = static()

    def holds(self, scale: AnyArray) -> Array | np.bool_:
        """Whether all factors are inside, with a margin for rounding and for finite differences."""
        low, high = 0.99 * self.lower - 1e-3, 1.01 * self.upper
        return ((scale >= low) & (scale <= high)).all()


class Eigenproblem(Node, abc.ABC):
    """K x = λ M x as operators. `scale` is one candidate's factors (parts,), and vectors are columns (n, p).

    Attributes:
        covered: the range of a reduced model, or None.
        degree: of the filter in a sweep; see `lowest_modes`.
        tolerances: on the relative error of eigenvalues, alone and under differentiation.
    """

    nominal: Nominal
    covered: Range | None
    n_parts: int = static()
    n_modes: int = static()
    rigid_modes: int = static()
    degree: int = static()
    tolerances: tuple[float, float] = static()

    @abc.abstractmethod
    def stiffness(self, scale: Array, vectors: Array) -> Array:
        """K times the vectors."""

    @abc.abstractmethod
    def mass(self, scale: Array, vectors: Array) -> Array:
        """M times the vectors."""

    @abc.abstractmethod
    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        """Factorise. The shift is a proposal; `wide` asks for few sequential steps."""

    @abc.abstractmethod
    def observe(self, scale: Array, vectors: AnyArray) -> Array:
        """(p, sensors) the vectors' readings."""

    @property
    def on_host(self) -> bool:
        """Whether every candidate takes a sparse solution on the host, so that searches need a reduction."""
        return False

    @property
    def leaves_cores_idle(self) -> bool:
        """Whether a population is solved on one core, so that several may be solved `in_threads`."""
        return False

    def serves(self, scale: AnyArray, k: int) -> bool:
        """Whether to answer a request for factors (..., parts), or leave it to the full model."""
        if self.covered is None:
            return True
        return k <= self.covered.k and (is_traced((self, scale)) or bool(self.covered.holds(scale)))

    def covers(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> bool:
        """Whether this is already a reduced model for that box."""
        precise = self.covered is not None and tolerance >= self.covered.tolerance
        return precise and self.serves(np.stack([lower, upper]), k)

    def admits(self, scale: Array) -> Array:
        """Whether traced factors can be solved."""
        valid = jnp.all((scale >= LEAST_FACTOR) & (scale < jnp.inf))
        return valid if self.covered is None else valid & self.covered.holds(scale)

    def width(self, k: int) -> int:
        """How many vectors are iterated for k modes. If few would be left out, all: one sweep then."""
        width = k + max(6, k // 2)
        return self.n_modes if 2 * width >= self.n_modes else width

    def floats(self, k: int) -> int:
        """Roughly how many numbers one solve holds."""
        return 8 * len(self.nominal.spread) * self.width(k)

    def chunk(self, k: int, wide: bool) -> int:
        """As many candidates as fit in a CPU's cache, or in a share of an accelerator's memory."""
        fitting = (accelerator_bytes() // 8 if wide else 2**19) // self.floats(k)
        return min(2 ** max(fitting.bit_length() - 1, 0), 2**14 if wide else 64)

    def guesses(self, scale: Array, count: int) -> Array:
        """Nominal eigenvalues times the factors' geometric mean, in which severed parts count for little."""
        return self.nominal.lowest(count) * jnp.exp(jnp.log(jnp.maximum(scale, 1e-2 * scale.mean())).mean())

    def eigenpairs(
        self, scale: Array, k: int, tolerance: float, wide: bool, start: Array | None = None
    ) -> tuple[Array, Array]:
        """Ritz values (p,) and vectors (n, p), the first k converged."""
        start = self.nominal.start(self.width(k)) if start is None else start
        width = start.shape[1]
        values, vectors = lowest_modes(
            lambda shift: self.pencil(scale, shift, wide),
            start,
            self.guesses(scale, width),
            min(max(k, self.rigid_modes + 1), width),
            tolerance=tolerance,
            degree=0 if width == self.n_modes else self.degree,
        )
        return jnp.maximum(values, 0) * (jnp.arange(width) >= self.rigid_modes).astype(values.dtype), vectors

    def solve(self, scales: Array, k: int, wide: bool) -> tuple[Array, Array]:
        """Eigenvalues (N, k) and readings (N, k, sensors) of a batch, where no derivative is wanted."""
        return self.iterate(scales, k, self.tolerances[0], wide)

    def differentiable(self, scale: Array, k: int, wide: bool) -> tuple[Array, Array] | None:
        """One candidate's eigenvalues and readings with a quicker derivative than the general one, if any."""
        return None

    def solve_on_host(self, scales: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray] | None:
        """As `solve`, in NumPy, for rows too few to pay for a compilation. None if there is no such way."""
        return None

    def suits_host(self, scales: np.ndarray) -> bool:
        """Whether the model is in float64, and no factor is near a hinge, which a plain solver would miss."""
        is_usual = ((scales > _HOST_RANGE) & (scales < 1 / _HOST_RANGE)).all()
        return bool(is_usual) and self.nominal.values.dtype == np.float64

    def iterate(
        self, scales: Array, k: int, tolerance: float, wide: bool, *starts: Array
    ) -> tuple[Array, Array]:
        """As `solve`, by subspace iteration from any `starts` (N, n, p)."""

        def solve(scale: Array, *start: Array) -> tuple[Array, Array]:
            values, vectors = self.eigenpairs(scale, k, tolerance, wide, *start)
            return values[:k], self.observe(scale, vectors[:, :k])

        return each(solve, scales, *starts)


class FullOrder(Eigenproblem):
    """An eigenproblem in the structure's own degrees of freedom.

    Attributes:
        taps: (sensors, t) rows of a vector and (sensors, t) weights, whose weighted sums are the readings.
    """

    taps: tuple[np.ndarray, np.ndarray]
    unknowns: int = static()

    def __init__(self, n_parts: int, unknowns: int, taps: tuple[np.ndarray, np.ndarray], degree: int = 5):
        """A subclass also sets `nominal`, `n_modes` and `rigid_modes`, which follow from its matrices."""
        set_fields(self, n_parts=n_parts, unknowns=unknowns, taps=taps)
        set_fields(self, covered=None, degree=degree, tolerances=(1e-12, 1e-12))

    @abc.abstractmethod
    def matrices(self, scale: np.ndarray) -> tuple[csr_array, csr_array]:
        """K and M for SciPy."""

    def observe(self, scale: Array, vectors: AnyArray) -> Array:
        rows, weights = self.taps
        return jnp.sum(read(vectors, rows) * weights[:, :, None], axis=1).T

    def reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Eigenproblem | None:
        """A quicker model for that box, if there is one."""
        return None


def taps_on(rows: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """For sensors that each read one row."""
    column = np.asarray(rows, int)[:, None]
    return column, np.ones(column.shape)


def each(function: Callable[..., Results], *rows: Array) -> Results:
    """`vmap`, except that one row keeps its plain loops and matrix products, which are quicker."""
    if len(rows[0]) == 1:
        return jax.tree.map(lambda leaf: leaf[None], function(*(row[0] for row in rows)))
    return jax.vmap(function)(*rows)

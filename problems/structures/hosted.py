"""Eigenproblems that are too large for a band. They are solved on the host, until they are reduced."""

from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.pytree import set_fields, static
from jaxopt_mo.problems.structures.assembled import Assembled
from jaxopt_mo.problems.structures.banded import half_bandwidth
from jaxopt_mo.problems.structures.checks import StructureError
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem, FullOrder, Range
from jaxopt_mo.problems.structures.enrichment import reduce_on_host
from jaxopt_mo.problems.structures.inertia import reduce_condensed
from jaxopt_mo.problems.structures.nominal import Nominal, numbered
from jaxopt_mo.problems.structures.projection import SPARE
from jaxopt_mo.problems.structures.sparse_model import SparseModel
from jaxopt_mo.problems.structures.subspace import combined

_ALWAYS_BANDED, _NEVER_BANDED = 2_000, 20_000
# The order times the band's width squared, which is about the work of factorising one candidate.
_QUICK_BAND, _BEARABLE_BAND = 2e8, 4e9


def suits_a_band(matrices: Sequence[csr_array]) -> bool:
    """Whether a model is small or slender enough for a device to solve populations at full order."""
    size = matrices[0].shape[0]
    return size <= _ALWAYS_BANDED or (size <= _NEVER_BANDED and _band_work(matrices) <= _QUICK_BAND)


def _band_work(matrices: Sequence[csr_array]) -> float:
    pattern = sum(map(abs, matrices[1:]), abs(matrices[0]))
    return float(pattern.shape[0] * half_bandwidth(pattern) ** 2)


class Hosted(FullOrder):
    """A model whose matrices are no leaves. Traced code calls the host for one candidate at a time."""

    model: SparseModel = static()

    def __init__(self, model: SparseModel, n_modes: int, taps: tuple[np.ndarray, np.ndarray]) -> None:
        super().__init__(len(model.pieces) - 2, model.size, taps)
        nominal = Nominal(model.nominal.values, np.zeros((0, 0)), np.zeros(0))
        set_fields(self, model=model, nominal=nominal, n_modes=n_modes, rigid_modes=model.rigid_modes)

    @property
    def on_host(self) -> bool:
        return True

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        springs = self.model.pieces[:-1]

        def products(vectors: np.ndarray) -> np.ndarray:
            return np.array([combined([piece], np.ones(1), vectors) for piece in springs])

        each = _call_host(products, (len(springs), *vectors.shape), vectors)
        return each[0] + jnp.tensordot(scale, each[1:], 1)

    def mass(self, scale: Array, vectors: Array) -> Array:
        return _call_host(self.model.mass, vectors.shape, vectors)

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        def solve(scale: np.ndarray, shift: np.ndarray, loads: np.ndarray) -> np.ndarray:
            return self.model.solver(scale, float(shift))(loads)

        return Pencil(
            lambda loads: _call_host(solve, loads.shape, scale, shift, loads),
            lambda vectors: self.mass(scale, vectors),
            shift,
        )

    def eigenpairs(
        self, scale: Array, k: int, tolerance: float, wide: bool, start: Array | None = None
    ) -> tuple[Array, Array]:
        count = min(k + SPARE, self.n_modes)
        both = _call_host(lambda s: np.vstack(self.model.modes(s, count)), (1 + self.unknowns, count), scale)
        return both[0], both[1:]

    def solve_on_host(self, scales: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        rows, weights = self.taps
        values, readings = [], []
        for scale in np.asarray(scales):
            found, vectors = self.model.modes(np.maximum(scale, 1e-8), k)
            values.append(found)
            readings.append(np.einsum("st,stk->ks", weights, vectors[rows]))
        return np.array(values), np.array(readings)

    def chunk(self, k: int, wide: bool) -> int:
        return 1

    def matrices(self, scale: np.ndarray) -> tuple[csr_array, csr_array]:
        return self.model.matrices(scale)

    def reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> Eigenproblem | None:
        if k <= self.rigid_modes:
            return None
        this, kept = jax.device_get(self), self.model.reductions
        key = b"".join(tap.tobytes() for tap in this.taps)
        if key not in kept or not kept[key].covers(lower, upper, k, tolerance):
            box = Range(np.minimum(lower, 1), np.maximum(upper, 1), np.float64(0), k, tolerance)
            with threadpool_limits(1):  # its samples are solved in threads already
                condensed = reduce_condensed(this, self.model, box)
            if (reduced := condensed or reduce_on_host(this, self.model, box)) is None:
                return this._banded(tolerance)  # noqa: SLF001
            kept[key] = reduced
        return kept[key]

    def _banded(self, tolerance: float) -> Assembled:
        """The last resort, for a model that no basis of a useful size can stand in for."""
        matrices = [piece.whole(self.unknowns) for piece in self.model.pieces]
        if _band_work(matrices) > _BEARABLE_BAND:
            raise StructureError(
                f"the model's {self.unknowns:,} degrees of freedom cannot be reduced so that its frequencies "
                f"stay within {tolerance:g} for all factors of its {self.n_parts} parts; narrow the factors' "
                "bounds, above all the lower ones, or use fewer parts or fewer modes"
            )
        banded = Assembled.of_matrices(matrices, self.taps)
        return banded.with_nominal(self.n_modes, numbered, self.rigid_modes or None)


def _call_host(function: Callable[..., np.ndarray], shape: tuple[int, ...], *arguments: Array) -> Array:
    """A NumPy function of float64 arrays. Whatever it cannot solve gives NaN.

    The numbers travel as pairs of words, since the thread that calls back may not be in 64-bit mode.
    """

    def called(*words: Array) -> np.ndarray:
        given = [np.ascontiguousarray(pairs).view(np.float64)[..., 0] for pairs in words]
        try:
            result = function(*given) if all(np.isfinite(array).all() for array in given) else np.nan
        except (StructureError, np.linalg.LinAlgError):
            result = np.nan
        return np.full(shape, result, np.float64)[..., None].view(np.uint32)

    words = [lax.bitcast_convert_type(argument, jnp.uint32) for argument in arguments]
    answer = jax.pure_callback(
        called, jax.ShapeDtypeStruct((*shape, 2), jnp.uint32), *words, vmap_method="sequential"
    )
    return lax.bitcast_convert_type(answer, jnp.float64)

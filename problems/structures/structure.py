"""What every structure offers, and the few operators that each kind supplies."""

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.eigen.subspace import Pencil, lowest_modes
from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.problems.structures import solving
from jaxopt_mo.problems.structures.checks import StructureError, positive, whole
from jaxopt_mo.problems.structures.nominal import Nominal

# Rounding can leave a whole loss, such as 1 − 100 × 0.01 in a fused multiply-add, just below zero.
_ZERO = -1e-12


class Modes(NamedTuple):
    """Frequencies (..., k) in Hz, ascending, and mass-normalised shapes (..., k, sensors)."""

    frequencies: Any
    shapes: Any


class Structure(Node):
    """A linear structure whose stiffness is scaled part by part. It is a pytree of float64 arrays.

    Attributes:
        parts, sensors: their names.
        unknowns: the number of degrees of freedom.
        n_modes: how many modes there are, which is the rank of the mass matrix.
        rigid_modes: how many of them are rigid-body motions. They come first, at exactly 0 Hz.
        ends: (parts, 2, 3) where each part starts and ends, or None without a geometry.
        sensor_positions: (sensors, 3), or None without a geometry.
    """

    ends: Any
    sensor_positions: Any
    _nominal: Nominal
    _taps: Any  # (sensors, t) unknowns and (sensors, t) weights, whose weighted sums are the readings
    parts: tuple[str, ...] = static()
    sensors: tuple[str, ...] = static()
    unknowns: int = static()
    n_modes: int = static()
    rigid_modes: int = static()
    _groups: tuple[tuple[str, tuple[int, ...]], ...] = static()

    _filter_degree: ClassVar[int] = 5

    def __init__(self) -> None:
        raise TypeError("build a Beam, ShearBuilding, Truss, Frame or Matrices")

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Structure.__repr__  # type: ignore[method-assign]  # or dataclass prints every array
        super().__init_subclass__()

    def __repr__(self) -> str:
        sizes = f"{len(self.parts)} parts, {self.unknowns} unknowns, {len(self.sensors)} sensors"
        return f"<{type(self).__name__}: {sizes}>"

    def modes(self, scale: Any, k: int) -> Modes:
        """The lowest `k` modes with each part's stiffness multiplied by `scale` (..., parts), or a number.

        Works under `jit`, `vmap`, `grad` and `jacfwd` in 64-bit mode, and solves a population in chunks.
        Called on plain arrays outside that mode it returns NumPy arrays. A factor of zero counts as 1e-8;
        a traced factor that is negative or not finite gives NaN.
        """
        return Modes(*self._run(solving.modes, scale, k))

    def strain_energy(self, scale: Any, k: int) -> Any:
        """(..., k, parts) the share of each mode's strain energy that each part's factor controls."""
        return self._run(solving.strain_energy, scale, k)

    def matrices(self, scale: Any = 1.0) -> tuple[Any, Any]:
        """SciPy's sparse K and M, (unknowns, unknowns), for one set of factors."""
        return self._matrices(positive("scale", scale, len(self.parts), "part", zero=True))

    def reduced(self, lower: Any, upper: Any, k: int, tolerance: float = 1e-4) -> "Structure":
        """A quicker model for up to `k` modes with factors between `lower` and `upper`, or this one.

        Its frequencies are checked against the full model's, at random corners and inner points of the
        box, to be well within the relative `tolerance`. See `reduction_error` and `full`.
        """
        lower = positive("lower", lower, len(self.parts), "part", zero=True)
        upper = positive("upper", upper, len(self.parts), "part", zero=True)
        if np.any(lower > upper):
            raise StructureError(f"lower is above upper for {self.parts[np.argmax(lower > upper)]}")
        tolerance = float(positive("tolerance", tolerance, 1)[0])
        return self._reduce(lower, upper, self._count(k), tolerance)

    @property
    def full(self) -> "Structure":
        """The structure at full order."""
        return self

    @property
    def reduction_error(self) -> float:
        """The largest relative error of a frequency on the reduced model's check points."""
        return 0.0

    @property
    def groups(self) -> dict[str, tuple[int, ...]]:
        """Named sets of parts, as indices."""
        return dict(self._groups)

    @property
    def centres(self) -> Any:
        """(parts, 3) the middle of each part, or None without a geometry."""
        return None if self.ends is None else self.ends.mean(axis=1)

    @property
    def lengths(self) -> Any:
        """(parts,) the length of each part, or None without a geometry."""
        return None if self.ends is None else ((self.ends[:, 1] - self.ends[:, 0]) ** 2).sum(axis=1) ** 0.5

    @property
    def support_positions(self) -> Any:
        """(supports, 3) where the structure is held, or None without a geometry."""
        return None if self.ends is None else self.ends[:1, 0]

    @property
    def chunk(self) -> int:
        """A number of candidates that is efficient to solve at once on the default device."""
        return self._chunk(8, wide=jax.default_backend() != "cpu")

    def _count(self, k: Any) -> int:
        if is_traced(k):
            raise TypeError("k sets the shape of the result, so it must be a Python integer, not traced")
        if whole("k", k) > self.n_modes:
            raise StructureError(f"{k} modes were asked for, but the structure has only {self.n_modes}")
        return int(k)

    def _run(self, solver: Any, scale: Any, k: int) -> Any:
        k, traced, size = self._count(k), is_traced((self, scale)), len(self.parts)
        scale = jnp.asarray(scale) if traced else np.asarray(scale, float)
        if scale.ndim and scale.shape[-1] != size:
            raise StructureError(
                f"scale needs a factor for each of the {size} parts, not shape {scale.shape}"
            )
        if not traced and not (valid := np.isfinite(scale) & (scale >= _ZERO)).all():
            place = f" for {self.parts[np.nonzero(~valid)[-1][0]]}" if scale.ndim else ""
            raise StructureError(f"scale must be finite and not negative; it is {scale[~valid][0]}{place}")
        double = jax.enable_x64.value
        single = jnp.issubdtype(scale.dtype, jnp.floating) and scale.dtype != np.float64
        if single or self._nominal.values.dtype != np.float64 or (traced and not double):
            raise TypeError(
                "structures need float64: in float32 their lowest eigenvalues are lost. Trace float64 "
                "factors inside `with jax.enable_x64():`, or give the Problem `float64=True`"
            )
        if double:
            return solver(self._serving(scale, k), scale, k)
        with jax.enable_x64(), jax.core.eval_context():
            return jax.tree.map(np.asarray, solver(self._serving(scale, k), scale, k))

    # What a kind of structure supplies. `scale` is (parts,) and vectors are columns in the solver's order.

    def _stiffness(self, scale: Array, vectors: Array) -> Array:
        raise NotImplementedError

    def _mass(self, scale: Array, vectors: Array) -> Array:
        raise NotImplementedError

    def _pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        """Factorise for one candidate. The shift is a proposal; `wide` asks for few sequential steps."""
        raise NotImplementedError

    def _matrices(self, scale: np.ndarray) -> tuple[Any, Any]:
        raise NotImplementedError

    # What it may change.

    def _reduce(self, lower: np.ndarray, upper: np.ndarray, k: int, tolerance: float) -> "Structure":
        return self

    def _serving(self, scale: Any, k: int) -> "Structure":
        """The model that answers a request."""
        return self

    def _admits(self, scale: Array) -> Array:
        return jnp.all((scale >= _ZERO) & (scale < jnp.inf))

    def _observe(self, scale: Array, vectors: Array) -> Array:
        """(k, sensors) readings of columns (n, k)."""
        unknowns, weights = self._taps
        return jnp.sum(vectors[unknowns] * weights[:, :, None], axis=1).T

    def _width(self, k: int) -> int:
        """How many vectors are iterated for k modes. If few would be left out, all: one sweep then."""
        width = k + max(6, k // 2)
        return self.n_modes if 2 * width >= self.n_modes else width

    def _floats(self, k: int) -> int:
        """Roughly how many numbers one solve holds."""
        return 8 * len(self._nominal.spread) * self._width(k)

    def _chunk(self, k: int, wide: bool) -> int:
        """As many candidates as fit in a CPU's cache, or in a gigabyte of an accelerator."""
        fitting = (2**27 if wide else 2**19) // self._floats(k)
        return min(2 ** max(fitting.bit_length() - 1, 0), 4096 if wide else 64)

    def _eigenpairs(
        self, scale: Array, k: int, tolerance: float, wide: bool, start: Array | None = None
    ) -> tuple[Array, Array]:
        """Ritz values (p,) and vectors (n, p) of one candidate, the first k converged."""
        start = self._nominal.start(self._width(k)) if start is None else start
        width = start.shape[1]
        values, vectors = lowest_modes(
            lambda shift: self._pencil(scale, shift, wide),
            start,
            self._guesses(scale, width),
            min(max(k, self.rigid_modes + 1), width),
            tolerance=tolerance,
            degree=0 if width == self.n_modes else self._filter_degree,
        )
        return jnp.maximum(values, 0) * (jnp.arange(width) >= self.rigid_modes).astype(values.dtype), vectors

    def _guesses(self, scale: Array, count: int) -> Array:
        """Nominal eigenvalues times the factors' geometric mean, in which severed parts count for little."""
        return self._nominal.lowest(count) * jnp.exp(jnp.log(jnp.maximum(scale, 1e-2 * scale.mean())).mean())

    @property
    def _tolerances(self) -> tuple[float, float]:
        """On the relative error of eigenvalues: alone, and under differentiation. Shapes get its root."""
        return 1e-12, 1e-12

    def _solve(self, scales: Array, k: int, wide: bool) -> tuple[Array, Array]:
        """Eigenvalues (N, k) and readings (N, k, sensors) of a chunk, where no derivative is wanted."""
        return solving.solve_each(self, scales, k, self._tolerances[0], wide)

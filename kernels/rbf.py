"""Radial basis function interpolation on a database that grows point by point."""

from typing import Self

import jax.numpy as jnp
import lazy_loader
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular
from jax.typing import ArrayLike, DTypeLike

from jaxopt_mo.kernels.precision import product
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.scans import marked_positions
from jaxopt_mo.kernels.sorting import lexsort

chex = lazy_loader.load("chex")  # which takes longer to load than all the kernels

#: Functions of the squared distance in units of the width. The polynomial is of a dot product instead.
_PROFILES = {
    "gaussian": lambda squared: jnp.exp(-squared),
    "multiquadric": lambda squared: jnp.sqrt(1 + squared),
    "inverse_quadratic": lambda squared: 1 / (1 + squared),
    "linear": jnp.sqrt,
}
BASES = (*_PROFILES, "polynomial")


class RBF(Node):
    """An interpolant by radial basis functions, to which points can be added inside a compiled loop.

    It maps d inputs to q outputs, and holds at most C points in arrays of fixed shape. Begin with
    `RBF.empty`. It keeps the Cholesky factor of its kernel matrix, so a new point costs O(C²) work and not
    O(C³). A small ridge on the diagonal makes nearly equal points harmless.

    Let r be the distance divided by `width`. The kernels "gaussian", exp(-r²), and "inverse_quadratic", 1 /
    (1 + r²), fade to zero far from the data. "multiquadric", sqrt(1 + r²), and "linear", r, each come with a
    constant term. "polynomial" is a quadratic fitted by least squares.

    Attributes:
        points: The inputs (C, d).
        values: The outputs (C, q).
        count: How many of the first rows are in use.
        width: The kernel's length scale.
        kernel: The kernel's name.
    """

    points: Array
    values: Array
    priority: Array
    factor: Array
    coefficients: Array
    count: Array
    width: Array
    kernel: str = static()

    @classmethod
    def empty(
        cls,
        capacity: int,
        inputs: int,
        outputs: int,
        kernel: str = "gaussian",
        width: ArrayLike = 1.0,
        dtype: DTypeLike = float,
    ) -> Self:
        """Return an interpolant without points, which predicts zero.

        Args:
            capacity: The most points C that it can hold, at least 2.
            inputs: The number d of inputs.
            outputs: The number q of outputs.
            kernel: "gaussian", "inverse_quadratic", "multiquadric", "linear" or "polynomial".
            width: The kernel's length scale, in the units of the inputs.
            dtype: The floating type of its arrays.
        """
        if kernel not in BASES:
            raise ValueError(f"kernel must be one of {', '.join(BASES)}, not {kernel!r}")
        if capacity < 2:
            raise ValueError(f"capacity must be at least 2, not {capacity}")
        points, values = jnp.zeros((capacity, inputs), dtype), jnp.zeros((capacity, outputs), dtype)
        priority, factor = jnp.zeros(capacity, dtype), jnp.eye(capacity, dtype=dtype)
        count = jnp.zeros((), np.int32)
        return cls(points, values, priority, factor, values, count, jnp.asarray(width, dtype), kernel)

    def add(self, x: Array, y: Array, valid: Array | None = None, priority: Array | None = None) -> Self:
        """Return the interpolant with more points. Rows that are not finite are left out.

        If there is no room, it keeps half of its capacity from among the old and new points, and factorises
        those anew. On average a point still costs O(C²) work.

        Args:
            x: The new inputs (B, d).
            y: Their outputs (B, q).
            valid: Which rows (B,) to add. By default all.
            priority: A number (B,) for each point. When there is no room the lowest numbers stay, and among
                equal numbers the newest points.
        """
        dtype, capacity = self.points.dtype, len(self.points)
        x, y = jnp.asarray(x, dtype), jnp.asarray(y, dtype)
        chex.assert_shape([x, y], [(None, self.points.shape[1]), (len(x), self.values.shape[1])])
        priority = jnp.zeros(len(x), dtype) if priority is None else jnp.asarray(priority, dtype)
        wanted = jnp.isfinite(x).all(1) & jnp.isfinite(y).all(1) & (True if valid is None else valid)
        held = jnp.arange(capacity, dtype=np.int32) < self.count
        full = self.count + wanted.sum(dtype=np.int32) > capacity
        priority = jnp.concatenate([self.priority, priority])
        x, y = jnp.concatenate([self.points, x]), jnp.concatenate([self.values, y])

        def better_half() -> Array:
            present = jnp.concatenate([held, wanted])
            order = lexsort([~present, priority, -jnp.arange(len(x))])
            return jnp.zeros(len(x), bool).at[order[: (capacity + 1) // 2]].set(True)

        queue, length = marked_positions(lax.cond(full, better_half, lambda: jnp.pad(wanted, (capacity, 0))))

        def append(place: Array, model: RBF) -> RBF:
            return _appended(model, x[queue[place]], y[queue[place]], priority[queue[place]])

        return lax.fori_loop(np.int32(0), length, append, self.replace(count=jnp.where(full, 0, self.count)))

    def predict(self, x: Array) -> Array:
        """Return the interpolated outputs (Q, q), in O(Q C²) work.

        Args:
            x: The inputs (Q, d).
        """
        x = jnp.asarray(x, self.points.dtype)
        chex.assert_shape(x, (None, self.points.shape[1]))
        weights = _newton_basis(self, x)
        return product(weights.T, self.coefficients)


def _appended(old: RBF, x: Array, y: Array, priority: Array) -> RBF:
    slot = old.count
    model = old.replace(points=old.points.at[slot].set(x))
    row = _newton_basis(model, x[None])[:, 0]
    own = _covariance(model, x, x)
    ridge = max(1e-10, 100 * float(jnp.finfo(x.dtype).eps)) * own
    # The pivot is at least the ridge. Where rounding says otherwise, the point is skipped as a repeat.
    pivot = own + ridge - (row**2).sum()
    sound = pivot > ridge / 2
    row, pivot = jnp.where(sound, row, 0), jnp.sqrt(jnp.where(sound, pivot, 1))
    coefficient = (y - (row[:, None] * old.coefficients).sum(0)) / pivot
    return model.replace(
        values=old.values.at[slot].set(y),
        priority=old.priority.at[slot].set(priority),
        factor=old.factor.at[:, slot].set(row.at[slot].set(pivot)),
        coefficients=old.coefficients.at[slot].set(coefficient),
        count=slot + sound.astype(np.int32),
    )


def _newton_basis(model: RBF, x: Array) -> Array:
    """The basis (C, Q) in which a new point leaves the earlier coefficients as they are."""
    held = jnp.arange(len(model.points), dtype=np.int32)[:, None] < model.count
    covariance = jnp.where(held, _covariance(model, model.points[:, None], x[None]), 0)
    # The factor is kept upper triangular: its transpose is in LAPACK's layout, and needs no copy.
    return jnp.where(held, solve_triangular(model.factor.T, covariance, lower=True), 0)


def _covariance(model: RBF, a: Array, b: Array) -> Array:
    anchor = jnp.expand_dims(model.points[0], range(a.ndim - 1))
    if model.kernel == "polynomial":
        return (1 + ((a - anchor) * (b - anchor)).sum(-1) / model.width**2) ** 2

    def profile(a: Array, b: Array) -> Array:
        return _PROFILES[model.kernel](((a - b) ** 2).sum(-1) / model.width**2)

    if model.kernel in ("gaussian", "inverse_quadratic"):
        return profile(a, b)
    # A growing profile has no Cholesky factor. Taken relative to the first point it has one, and
    # gives the interpolant with a constant term.
    return 1 + profile(a, anchor) + profile(b, anchor) - profile(a, b) - profile(anchor, anchor)

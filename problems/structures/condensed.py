"""A large model that is reduced to its flexibility; see `condensation` and `inertia`."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import scipy.linalg
from jax import Array, lax

from jaxopt_mo.kernels.eigen.condensed import Flexibility, condensed_modes, condensed_slopes
from jaxopt_mo.kernels.eigen.dense import dense_solver
from jaxopt_mo.kernels.eigen.subspace import Pencil
from jaxopt_mo.kernels.platform import forced_path
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem, Results, each

#: The largest ratio between two factors, or between a factor and 1, that counts as mild.
MILD_CONTRAST = 2.0
_SOFTEST_ON_HOST = 1e-4


class Condensed(Eigenproblem):
    """Vectors are amplitudes of mass-orthonormal shapes, so M is the identity and K the inverse flexibility.

    Attributes:
        general: for all factors that the model covers.
        mild: a smaller one for factors within `MILD_CONTRAST`, where searches spend most of their time.
    """

    general: Flexibility
    mild: Flexibility | None

    @property
    def leaves_cores_idle(self) -> bool:
        return forced_path() != "accelerator" and jax.default_backend() == "cpu"

    def stiffness(self, scale: Array, vectors: Array) -> Array:
        return dense_solver(self.general.at(_weights(scale))[0])(vectors)

    def mass(self, scale: Array, vectors: Array) -> Array:
        return vectors

    def pencil(self, scale: Array, shift: Array, wide: bool) -> Pencil:
        matrix = self.general.at(_weights(scale))[0]
        solve = dense_solver(jnp.eye(len(matrix)) + shift * matrix)
        return Pencil(lambda loads: solve(matrix @ loads), lambda vectors: vectors, shift)

    def observe(self, scale: Array, vectors: AnyArray) -> Array:
        matrix, factor, whitened = self.general.at(_weights(scale))
        amplitudes = dense_solver(matrix)(jnp.asarray(vectors))
        return self.general.read(1 / _weights(scale), amplitudes, factor, whitened @ amplitudes)

    def floats(self, k: int) -> int:
        return 3 * sum(self.general.loads.shape) ** 2

    def chunk(self, k: int, wide: bool) -> int:
        return super().chunk(k, wide) if wide else 1  # under `vmap`, both sides of a branch would run

    def solve(self, scales: Array, k: int, wide: bool) -> tuple[Array, Array]:
        modes = partial(condensed_modes, k=k, tolerance=None if wide else self.tolerances[0])
        return each(lambda scale: self.by_smallest(modes, scale, wide), scales)

    def differentiable(self, scale: Array, k: int, wide: bool) -> tuple[Array, Array]:
        return _differentiable(self, scale, k, wide)

    def solve_on_host(self, scales: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray] | None:
        if self.nominal.values.dtype != np.float64 or not np.all(scales >= _SOFTEST_ON_HOST):
            return None
        model, values, readings = self.general, [], []
        for weights in np.c_[np.ones(len(scales)), scales]:
            found, amplitudes, motions = host_modes(model, weights, k)
            held = np.tensordot(1 / weights, model.held_readings, 1)
            values.append(found)
            readings.append((held @ (amplitudes * found) + model.readings @ motions).T)
        return np.array(values), np.array(readings)

    def by_smallest(
        self, solve: Callable[[Flexibility, Array], Results], scale: Array, wide: bool
    ) -> Results:
        """What `solve` gives for the smallest flexibility that covers these factors."""
        weights = _weights(scale)
        if wide or (mild := self.mild) is None:
            return solve(self.general, weights)
        is_mild = weights.max() <= MILD_CONTRAST * weights.min()
        found: Results = lax.cond(is_mild, partial(solve, mild), partial(solve, self.general), weights)
        return found


def host_modes(
    model: Flexibility, weights: np.ndarray, count: int, factor: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eigenvalues (count,), and the modes' unit amplitudes (m, count) and interface motions (b, count).

    `factor` is the interface's Cholesky factor, if the caller has it already.
    """
    if factor is None:
        factor = np.linalg.cholesky(np.tensordot(weights, model.stiffness, 1))
    substitute = partial(scipy.linalg.solve_triangular, factor, lower=True, check_finite=False)
    whitened = substitute(model.loads)
    matrix = np.tensordot(1 / weights, model.held, 1) + whitened.T @ whitened
    inverses, amplitudes = scipy.linalg.eigh(-matrix, subset_by_index=(0, min(count, len(matrix)) - 1))
    values = 1 / np.maximum(-inverses, -1e-16 * inverses[0])
    return values, amplitudes, substitute(whitened @ (amplitudes * values), trans="T")


def _weights(scale: Array) -> Array:
    return jnp.concatenate([jnp.ones(1, scale.dtype), scale])


@partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def _differentiable(model: Condensed, scale: Array, k: int, wide: bool) -> tuple[Array, Array]:
    return model.by_smallest(partial(condensed_slopes, k=k), scale, wide)[0]


@_differentiable.defjvp
def _differentiable_jvp(
    k: int, wide: bool, primals: tuple[Condensed, Array], tangents: tuple[Condensed, Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    model, scale = primals
    found, (values, readings) = model.by_smallest(partial(condensed_slopes, k=k), scale, wide)
    return found, (tangents[1] @ values[1:], jnp.tensordot(tangents[1], readings[1:], 1))

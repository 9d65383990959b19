"""Two inverse iterations from good start vectors, with an estimate of what error is left."""

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.eigen.subspace import Pencil, small_pencil
from jaxopt_mo.kernels.typing import AnyArray


def warm_modes(pencil: Pencil, start: AnyArray, k: int) -> tuple[Array, Array, Array, Array]:
    """Eigenvalues (k,), a basis (n, p) and its combinations (p, k) that are the modes, and the error.

    There is no loop, and no product of size n p² beyond three Gram matrices. The error estimate is the
    largest relative one among the k eigenvalues; where it is too large, turn to `lowest_modes`.
    """
    first = pencil.solve(pencil.mass(jnp.asarray(start)))
    loads = pencil.mass(first)
    basis = pencil.solve(loads)
    stiffness, mass = loads.T @ basis, pencil.mass(basis).T @ basis
    inverses, mixes = small_pencil(mass, stiffness)
    wanted, mixes = inverses[:k], mixes[:, :k]

    # Each half iteration shrinks the error by `rate` or more, so what is left sums like a geometric series.
    gain = jnp.abs(1 - 1 / (wanted * jnp.sum(mixes * ((loads.T @ first) @ mixes), axis=0)))
    rate = jnp.minimum(inverses[-1] / wanted, 0.99)
    cancellation = (jnp.diagonal(mass) @ mixes**2 + inverses[0]) / wanted
    error = gain * rate / (1 - rate) + 100 * jnp.finfo(start.dtype).eps * cancellation
    return 1 / wanted - pencil.shift, basis, mixes / jnp.sqrt(wanted)[None], jnp.max(error)

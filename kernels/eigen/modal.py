"""Modes from the flexibility in nominal modal coordinates, for structures whose mass does not change.

Flexibility is linear in the elements' compliances once the redundant forces are known, so a population's
matrices come from one matrix product with a shared operand, and so does the check on them.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.dense import inverse_factor
from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import AnyArray

_ITERATIONS = 3


class ModalForces(Node):
    """Internal forces of e elements with d each, times the root of their nominal compliance.

    Attributes:
        modal: (d, e, r) under the inertia of each mass-normalised nominal mode, lowest first.
        redundant: (d, e, z) the states that need no load. All r + z columns are orthogonal.
        inverses: (r + 1,) the nominal modes' inverse eigenvalues, and that of the next mode or zero.
    """

    modal: AnyArray
    redundant: AnyArray
    inverses: AnyArray


def modes_reached(k: int) -> int:
    """How many nominal modes `modal_modes` can use for k. A beam's eigenvalues grow 1e5-fold on the way."""
    return 16 * (k + 1)


def modal_modes(forces: ModalForces, compliance: Array, k: int, width: int) -> tuple[Array, ...]:
    """Eigenvalues (k,), modes (k, ·), a basis (·, width) to restart from, and the largest relative error.

    Vectors are coefficients of the first nominal modes, and `compliance` (e,) is relative to the nominal
    one. The modes found in a few coordinates get one exact inverse iteration. Its residual gives the error's
    estimate, and its strain energy bounds what lies beyond the coordinates. O(d e k²) work, with no loop.
    """
    stored = forces.modal.shape[2]
    size, reach = min(4 * max(k, 3), stored), min(modes_reached(k), stored)
    states = jnp.concatenate([forces.modal[:, :, :size], forces.redundant], axis=2)
    flexibility, with_redundant = _condensed(states, compliance, size)
    inverses, basis = _ritz_pairs(flexibility, width)
    modes = basis[:, :k].T

    strains = jnp.einsum("ks,des->kde", with_redundant(modes), states) * compliance[None, None]
    images = jnp.einsum("kde,der->kr", strains, forces.modal[:, :, :reach])
    energy_beyond = (strains**2).sum((1, 2)) - images**2 @ (1 / forces.inverses[:reach])
    squared, along = (images**2).sum(1), (images[:, :size] * modes).sum(1)
    inner = ((images[:, :size] - along[:, None] * modes) ** 2).sum(1) / squared
    outer = (images[:, size:] ** 2).sum(1) / squared
    error = (
        inner * _series(inverses[-1] / inverses[:k])
        + outer * _series(compliance.max() * forces.inverses[size] / inverses[:k])
        + forces.inverses[reach] * energy_beyond / squared
        + _mixing(inner + outer, inverses)
    )
    return lax.cummax(along / squared), images * lax.rsqrt(squared)[:, None], basis, error.max()


def _ritz_pairs(flexibility: Array, width: int) -> tuple[Array, Array]:
    """The largest eigenvalues (width,) and unit vectors of a matrix whose diagonal falls steeply.

    Each inverse iteration leaves the columns orthonormal in stiffness, by a Cholesky factor.
    """
    basis = flexibility[:, :width] @ inverse_factor(flexibility[:width, :width]).T
    for _ in range(_ITERATIONS - 1):
        images = flexibility @ basis
        basis = images @ inverse_factor(basis.T @ images).T
    values, rotation = jnp.linalg.eigh(-basis.T @ basis, symmetrize_input=False)
    return -values, basis @ (rotation * lax.rsqrt(-values)[None])


def _series(rate: Array) -> Array:
    """What further corrections add up to, over the last one, if each is `rate` times the one before."""
    return rate / (1 - jnp.minimum(rate, 0.99))


def _mixing(corrections: Array, inverses: Array) -> Array:
    """Modes are corrected one by one, which holds only where their gaps are wider than the corrections."""
    spacing = 1 - inverses[1:] / inverses[:-1]
    gaps = jnp.minimum(spacing, jnp.append(1, spacing[:-1]))[: len(corrections)]
    return corrections * corrections.max() / (gaps + corrections.max() + 1e-300)


def _condensed(states: Array, compliance: Array, size: int) -> tuple[Array, Callable[[Array], Array]]:
    """The flexibility (size, size), and a function that adds their redundant forces to loads (k, size)."""
    products = sum(part[:, :, None] * part[:, None, :] for part in states)
    whole = jnp.tensordot(compliance, products, 1)
    if len(whole) == size:
        return whole, lambda loads: loads
    factor = inverse_factor(whole[size:, size:])
    coupling = factor @ whole[size:, :size]
    return (
        whole[:size, :size] - coupling.T @ coupling,
        lambda loads: jnp.hstack([loads, -loads @ coupling.T @ factor]),
    )

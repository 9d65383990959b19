"""Joints that form a block-tridiagonal matrix, and members whose inner modes couple only to their own ends.

Vectors are columns: the joints' degrees of freedom, and then q modal amplitudes for each of m members.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.eigen.tridiagonal import factorise, multiply
from jaxopt_mo.kernels.repeats import Sums, read
from jaxopt_mo.kernels.typing import AnyArray


class Interiors(NamedTuple):
    """The members' inner modes.

    Attributes:
        stiffness, mass: (m, q) the diagonals of K and M.
        coupling: (m, q, d) the mass between the modes and the ends, per unit of modal mass.
        joints: (m, d) the degrees of freedom at the ends.
    """

    stiffness: Array
    mass: Array
    coupling: AnyArray
    joints: Sums

    def split(self, vectors: Array) -> tuple[Array, Array]:
        outer, inner = jnp.split(vectors, [len(vectors) - self.mass.size])
        return outer, inner.reshape(*self.mass.shape, vectors.shape[1])

    def from_joints(self, outer: Array) -> Array:
        return jnp.matmul(self.coupling, read(outer, self.joints.rows))

    def onto_joints(self, outer: Array, inner: Array) -> Array:
        return self.joints.add(outer, self.coupling.mT @ inner)


def substructured_mass(blocks: Array, interiors: Interiors, vectors: Array) -> Array:
    """M times columns, where `blocks` (2, count, b, b) is the joints' own mass."""
    outer, inner = interiors.split(vectors)
    weight = interiors.mass[:, :, None]
    return _joined(
        interiors.onto_joints(multiply(blocks, outer), weight * inner),
        weight * (inner + interiors.from_joints(outer)),
    )


def substructured_solver(
    blocks: Array, slots: Sums, interiors: Interiors, shift: Array, *, wide: bool
) -> Callable[[Array], Array]:
    """The solver of K + shift M, exact: all inner modes are eliminated at once, in O(m q d²).

    `blocks` is the joints' own part of that matrix, and `slots` (m, d, d) are the members' places in it.
    """
    give = 1 / (interiors.stiffness + shift * interiors.mass)[:, :, None]
    drag = shift * interiors.mass[:, :, None]
    relief = interiors.coupling.mT @ (drag**2 * give * interiors.coupling)
    condensed = slots.add(blocks.ravel(), -relief).reshape(blocks.shape)
    solve_joints = factorise(condensed, wide=wide)

    def solve(loads: Array) -> Array:
        outer, inner = interiors.split(loads)
        outer = solve_joints(interiors.onto_joints(outer, -drag * give * inner))
        return _joined(outer, give * (inner - drag * interiors.from_joints(outer)))

    return solve


def _joined(outer: Array, inner: Array) -> Array:
    return jnp.concatenate([outer, inner.reshape(-1, outer.shape[1])])

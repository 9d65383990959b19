"""A beam's stiffness and flexibility by the force method: differences and running sums, no factorisation.

Vectors are columns (2 nodes, p) of each node's deflection and rotation. An element deforms in two
uncoupled ways, a turn and an offset, against the moment and the shear force at its middle.
"""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax


def elastic_forces(compliance: Array, step: Array, vectors: Array) -> Array:
    """K times columns, for elements of length `step` with `compliance` (2, elements) to moment and shear."""
    deflection, rotation = vectors[::2], vectors[1::2]
    moment = jnp.diff(rotation, axis=0) / compliance[0, :, None]
    offset = jnp.diff(deflection, axis=0) - step / 2 * (rotation[1:] + rotation[:-1])
    shear = offset / compliance[1, :, None]
    return _gather(jnp.stack([-shear, -moment - step / 2 * shear, shear, moment - step / 2 * shear], axis=1))


def element_product(matrices: Array, vectors: Array) -> Array:
    """The matrix assembled from (elements, 4, 4) times columns."""
    nodes = vectors.reshape(-1, 2, vectors.shape[1])
    ends = nodes[:-1, :1], nodes[:-1, 1:], nodes[1:, :1], nodes[1:, 1:]
    return _gather(sum(matrices[:, :, i, None] * end for i, end in enumerate(ends)))  # type: ignore[arg-type]


def _gather(forces: Array) -> Array:
    """Add the elements' end forces (elements, 4, p) up at the nodes."""
    total = jnp.pad(forces[:, :2], ((0, 1), (0, 0), (0, 0))) + jnp.pad(
        forces[:, 2:], ((1, 0), (0, 0), (0, 0))
    )
    return total.reshape(-1, forces.shape[2])


def cantilever(compliance: Array, step: Array, loads: Array) -> Array:
    """The response to loads of a beam clamped at its first node: O(elements p) work, logarithmic depth."""
    shear = lax.cumsum(loads[2::2], reverse=True)
    moment = lax.cumsum(loads[3::2] + step * shear, reverse=True) - step / 2 * shear
    turn = compliance[0, :, None] * moment
    rotation = lax.cumsum(turn)
    deflection = lax.cumsum(compliance[1, :, None] * shear + step * (rotation - turn / 2))
    return jnp.pad(jnp.stack([deflection, rotation], axis=1).reshape(-1, loads.shape[1]), ((2, 0), (0, 0)))


def rigid_motions(nodes: int, step: Array) -> Array:
    """(2 nodes, 2) a unit translation, and a unit rotation about the first node."""
    ones = jnp.ones(nodes, step.dtype)
    rotation = jnp.stack([jnp.arange(nodes, dtype=step.dtype) * step, ones], axis=1).ravel()
    return jnp.stack([jnp.stack([ones, 0 * ones], axis=1).ravel(), rotation], axis=1)


def restrained(compliance: Array, step: Array, restraints: Array, give: Array) -> Callable[[Array], Array]:
    """The solver of a beam held by r restraints (2 nodes, r), which yield by `give` (r,) under unit force.

    The cantilever's response is corrected by the r reactions and the two rigid motions that satisfy
    the restraints and equilibrium.
    """
    motions = rigid_motions(len(restraints) // 2, step)
    responses = cantilever(compliance, step, restraints)
    flexibility, levers = restraints.T @ responses, restraints.T @ motions
    system = jnp.block([[flexibility + jnp.diag(give), levers], [levers.T, jnp.zeros((2, 2), step.dtype)]])
    fields = jnp.concatenate([responses, motions], axis=1)
    corrections = jnp.linalg.solve(system, fields.T)
    return lambda loads: cantilever(compliance, step, loads) - fields @ (corrections @ loads)

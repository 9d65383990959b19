"""From one candidate's eigenproblem to whole populations: chunks, `vmap` and derivatives."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.derivative import eigen_tangents, part_repeated
from jaxopt_mo.kernels.eigen.subspace import suited_shift
from jaxopt_mo.kernels.platform import by_platform
from jaxopt_mo.problems.batching import map_wanted

if TYPE_CHECKING:
    from jaxopt_mo.problems.structures.structure import Structure

_WEAKEST = 1e-8


@partial(jax.jit, static_argnums=2)
def modes(structure: "Structure", scale: Array, k: int) -> tuple[Array, Array]:
    """Frequencies (..., k) and shapes (..., k, sensors)."""
    values, shapes = _observed(lax.stop_gradient(structure), _rows(structure, scale), k)
    still = values == 0
    frequencies = jnp.where(still, 0, jnp.sqrt(jnp.where(still, 1, values))) / (2 * jnp.pi)
    # Irregular weights fix the signs; the largest entry would tie in every symmetric structure.
    weights = 2 + jnp.sin(jnp.arange(shapes.shape[2], dtype=shapes.dtype) ** 2)
    shapes = jnp.where((shapes @ weights)[:, :, None] < 0, -shapes, shapes)
    shapes = jnp.where(jnp.isnan(values)[:, :, None], jnp.nan, shapes)
    return frequencies.reshape(*scale.shape[:-1], k), shapes.reshape(*scale.shape[:-1], *shapes.shape[1:])


@partial(jax.jit, static_argnums=2)
def strain_energy(structure: "Structure", scale: Array, k: int) -> Array:
    """Shares (..., k, parts); zero for a rigid-body mode."""

    def shares(wide: bool, row: Array) -> Array:
        values, vectors = _eigenpairs(structure, row, k, wide)

        def energy(factors: Array, vector: Array) -> Array:
            return vector @ structure._stiffness(factors, vector[:, None])[:, 0]

        energies = row[None] * jax.vmap(jax.grad(energy), (None, 1))(row, vectors[:, :k])
        return energies / jnp.where(values[:k] == 0, jnp.inf, values[:k])[:, None]

    result = _in_chunks(structure, _rows(structure, scale), k, lambda c, w: jax.vmap(partial(shares, w))(c))
    return result.reshape(*scale.shape[:-1], *result.shape[1:])


def solve_each(
    structure: "Structure", scales: Array, k: int, tolerance: float, wide: bool, *starts: Array
) -> tuple[Array, Array]:
    """Eigenvalues (N, k) and readings (N, k, sensors) by subspace iteration, from any `starts` (N, n, p)."""

    def solve(scale: Array, *start: Array) -> tuple[Array, Array]:
        values, vectors = structure._eigenpairs(scale, k, tolerance, wide, *start)
        return values[:k], structure._observe(scale, vectors[:, :k])

    return _each(solve, scales, *starts)


def solve_warm(
    structure: "Structure",
    scales: Array,
    k: int,
    attempt: Callable[[Array], Any],
    tolerance: float,
    wide: bool,
    coordinates: Array | None = None,
) -> tuple[Array, Array]:
    """As `solve_each`, which here only finishes the candidates for which a quick `attempt` was not enough.

    That gives one candidate's eigenvalues, readings, a basis to go on from, and the estimated error. The
    basis may be in `coordinates` (n, ·).
    """

    def finish(rows: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        scales, bases, errors = rows
        if coordinates is not None:
            bases = coordinates[None, :, : bases.shape[1]] @ bases
        # A hinge's mode can swamp every column of the basis.
        fresh = structure._nominal.start(bases.shape[2])
        starts = jnp.where(errors[:, None, None] < 1e-3, bases, fresh[None])
        # Far from the nominal model, a narrow subspace flatters its gap to the other modes; hence the margin.
        return solve_each(structure, scales, k, tolerance / 30, wide, starts)

    values, readings, bases, errors = _each(attempt, scales)
    unsettled = ~(errors <= tolerance)
    again = map_wanted(finish, (scales, bases, errors), unsettled, -(-len(scales) // 16))
    values = jnp.where(unsettled[:, None], again[0], values)
    return values, jnp.where(unsettled[:, None, None], again[1], readings)


def _each(function: Callable[..., Any], *rows: Array) -> Any:
    """`vmap`, except that one row keeps its plain loops and matrix products, which are quicker."""
    if len(rows[0]) == 1:
        return jax.tree.map(lambda leaf: leaf[None], function(*(row[0] for row in rows)))
    return jax.vmap(function)(*rows)


def _rows(structure: "Structure", scale: Array) -> Array:
    """(N, parts) factors: NaN where they cannot be solved, and lifted off zero with their slope kept."""
    size = len(structure.parts)
    rows = jnp.broadcast_to(scale.astype(float), (*scale.shape[:-1], size)).reshape(-1, size)
    lifted = rows + lax.stop_gradient(jnp.maximum(_WEAKEST - rows, 0))
    return jnp.where(jax.vmap(structure._admits)(rows)[:, None], lifted, jnp.nan)


def _in_chunks(structure: "Structure", scales: Array, k: int, solve: Callable[[Array, bool], Any]) -> Any:
    def run(wide: bool, rows: Array) -> Any:
        # Even chunks, so that the last is not mostly padding.
        count = -(-len(rows) // structure._chunk(k, wide))
        return map_wanted(lambda chunk: solve(chunk, wide), rows, None, -(-len(rows) // count))

    if len(scales) == 0:
        shapes = jax.eval_shape(partial(run, False), jnp.ones((1, scales.shape[1])))
        return jax.tree.map(lambda s: jnp.zeros((0, *s.shape[1:]), s.dtype), shapes)
    return by_platform(scales, cpu=partial(run, False), accelerator=partial(run, True))


@partial(jax.custom_jvp, nondiff_argnums=(2,))
def _observed(structure: "Structure", scales: Array, k: int) -> tuple[Array, Array]:
    """Eigenvalues and readings. Under `vmap` the new axis joins the population, and is chunked with it."""

    def plain(structure: "Structure", scales: Array) -> tuple[Array, Array]:
        return _in_chunks(structure, scales, k, lambda chunk, wide: structure._solve(chunk, k, wide))

    merging = jax.custom_batching.custom_vmap(plain)

    @merging.def_vmap
    def merge(size: int, batched: list[Any], structure: "Structure", scales: Array) -> tuple[Any, Any]:
        if any(jax.tree.leaves(batched[0])):
            axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
            return jax.vmap(plain, axes)(structure, scales), (True, True)
        results = merging(structure, scales.reshape(-1, scales.shape[2]))
        return tuple(leaf.reshape(size, scales.shape[1], *leaf.shape[1:]) for leaf in results), (True, True)

    return merging(structure, scales)


@_observed.defjvp
def _observed_jvp(k: int, primals: tuple[Any, Array], tangents: tuple[Any, Array]) -> Any:
    structure, scales = primals

    def solve(wide: bool, scale: Array) -> tuple[Array, Array]:
        values, vectors = _eigenpairs(structure, scale, k, wide)
        return values[:k], structure._observe(scale, vectors[:, :k])

    def population(rows: Array) -> Any:
        return _in_chunks(structure, rows, k, lambda chunk, wide: _each(partial(solve, wide), chunk))

    return jax.jvp(population, (scales,), (tangents[1],))


@partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def _eigenpairs(structure: "Structure", scale: Array, k: int, wide: bool) -> tuple[Array, Array]:
    values, vectors = structure._eigenpairs(scale, k, structure._tolerances[1], wide)
    return part_repeated(values), vectors


@_eigenpairs.defjvp
def _eigenpairs_jvp(k: int, wide: bool, primals: tuple[Any, Array], tangents: tuple[Any, Array]) -> Any:
    structure, scale = primals
    values, vectors = _eigenpairs(structure, scale, k, wide)
    wanted = vectors[:, :k]
    _, changes = jax.jvp(
        lambda s: (structure._stiffness(s, wanted), structure._mass(s, wanted)), (scale,), (tangents[1],)
    )
    pencil = structure._pencil(scale, suited_shift(values, structure._guesses(scale, k), k), wide)
    d_values, d_vectors = eigen_tangents(
        pencil, partial(structure._stiffness, scale), (values, vectors), changes, structure._tolerances[1]
    )
    spare = len(values) - k
    return (values, vectors), (jnp.pad(d_values, (0, spare)), jnp.pad(d_vectors, ((0, 0), (0, spare))))

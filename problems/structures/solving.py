"""From one candidate's eigenproblem to whole populations: batches, `vmap` and derivatives."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.eigen.derivative import eigen_tangents, part_repeated
from jaxopt_mo.kernels.eigen.subspace import suited_shift
from jaxopt_mo.kernels.platform import by_path
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.batching import even_chunk, map_wanted
from jaxopt_mo.problems.structures.eigenproblem import Eigenproblem, Results, each

_WEAKEST = 1e-8

_Inputs = tuple[Eigenproblem, Array]
_Pair = tuple[Array, Array]


@partial(jax.jit, static_argnums=2)
def modes(model: Eigenproblem, scale: Array, k: int) -> tuple[AnyArray, AnyArray]:
    """Frequencies (..., k) and shapes (..., k, sensors)."""
    fixed = lax.stop_gradient(model)
    found = by_path(lambda wide, rows: _observed(fixed, rows, k, wide), _rows(model, scale))
    frequencies, shapes = as_modes(*found)
    return frequencies.reshape(*scale.shape[:-1], k), shapes.reshape(*scale.shape[:-1], *shapes.shape[1:])


def as_modes(values: AnyArray, shapes: AnyArray) -> tuple[AnyArray, AnyArray]:
    """Frequencies (N, k) for eigenvalues, and the readings (N, k, sensors) with their signs fixed."""
    xp, still = values.__array_namespace__(), values == 0
    frequencies = xp.where(still, 0, xp.sqrt(xp.where(still, 1, values))) / (2 * xp.pi)
    # Irregular weights fix the signs; the largest entry would tie in every symmetric structure.
    weights = 2 + xp.sin(xp.arange(shapes.shape[2], dtype=shapes.dtype) ** 2)
    shapes = xp.where((shapes @ weights)[:, :, None] < 0, -shapes, shapes)
    return frequencies, xp.where(xp.isnan(values)[:, :, None], xp.nan, shapes)


@partial(jax.jit, static_argnums=2)
def strain_energy(model: Eigenproblem, scale: Array, k: int) -> Array:
    """Shares (..., k, parts); zero for a rigid-body mode."""

    def shares(wide: bool, row: Array) -> Array:
        values, vectors = _eigenpairs(model, row, k, wide)

        def energy(factors: Array, vector: Array) -> Array:
            return vector @ model.stiffness(factors, vector[:, None])[:, 0]

        energies = row[None] * jax.vmap(jax.grad(energy), (None, 1))(row, vectors[:, :k])
        return energies / jnp.where(values[:k] == 0, jnp.inf, values[:k])[:, None]

    def population(wide: bool, rows: Array) -> Array:
        return _in_chunks(jax.vmap(partial(shares, wide)), rows, model.chunk(k, wide))

    result = by_path(population, _rows(model, scale))
    return result.reshape(*scale.shape[:-1], *result.shape[1:])


def _rows(model: Eigenproblem, scale: Array) -> Array:
    """(N, parts) factors: NaN where they cannot be solved, and lifted off zero with their slope kept."""
    size = model.n_parts
    rows = jnp.broadcast_to(scale.astype(float), (*scale.shape[:-1], size)).reshape(-1, size)
    lifted = rows + lax.stop_gradient(jnp.maximum(_WEAKEST - rows, 0))
    return jnp.where(jax.vmap(model.admits)(rows)[:, None], lifted, jnp.nan)


def _in_chunks(solve: Callable[[Array], Results], scales: Array, most: int) -> Results:
    if len(scales) == 0:
        shapes = jax.eval_shape(solve, jnp.ones((1, scales.shape[1])))
        return jax.tree.map(lambda s: jnp.zeros((0, *s.shape[1:]), s.dtype), shapes)
    return map_wanted(solve, scales, None, even_chunk(len(scales), most))


@partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def _observed(model: Eigenproblem, scales: Array, k: int, wide: bool) -> _Pair:
    """Eigenvalues and readings. Under `vmap` the new axis joins the population, and is batched with it."""

    def plain(model: Eigenproblem, scales: Array) -> _Pair:
        return _in_chunks(lambda chunk: model.solve(chunk, k, wide), scales, model.chunk(k, wide))

    merging = jax.custom_batching.custom_vmap(plain)

    @merging.def_vmap
    def merge(
        size: int, batched: list[object], model: Eigenproblem, scales: Array
    ) -> tuple[tuple[Array, ...], tuple[bool, bool]]:
        if any(jax.tree.leaves(batched[0])):
            axes = jax.tree.map(lambda flag: 0 if flag else None, tuple(batched))
            return jax.vmap(plain, axes)(model, scales), (True, True)
        results = merging(model, scales.reshape(-1, scales.shape[2]))
        return tuple(leaf.reshape(size, scales.shape[1], *leaf.shape[1:]) for leaf in results), (True, True)

    return merging(model, scales)


@_observed.defjvp
def _observed_jvp(k: int, wide: bool, primals: _Inputs, tangents: _Inputs) -> tuple[_Pair, _Pair]:
    model, scales = primals

    def solve(scale: Array) -> _Pair:
        if (found := model.differentiable(scale, k, wide)) is not None:
            return found
        values, vectors = _eigenpairs(model, scale, k, wide)
        return values[:k], model.observe(scale, vectors[:, :k])

    def population(rows: Array) -> _Pair:
        return _in_chunks(partial(each, solve), rows, model.chunk(k, wide))

    return jax.jvp(population, (scales,), (tangents[1],))


@partial(jax.custom_jvp, nondiff_argnums=(2, 3))
def _eigenpairs(model: Eigenproblem, scale: Array, k: int, wide: bool) -> _Pair:
    values, vectors = model.eigenpairs(scale, k, model.tolerances[1], wide)
    return part_repeated(values), vectors


@_eigenpairs.defjvp
def _eigenpairs_jvp(k: int, wide: bool, primals: _Inputs, tangents: _Inputs) -> tuple[_Pair, _Pair]:
    model, scale = primals
    values, vectors = _eigenpairs(model, scale, k, wide)
    wanted = vectors[:, :k]
    _, changes = jax.jvp(
        lambda s: (model.stiffness(s, wanted), model.mass(s, wanted)), (scale,), (tangents[1],)
    )
    pencil = model.pencil(scale, suited_shift(values, model.guesses(scale, k), k), wide)
    d_values, d_vectors = eigen_tangents(
        pencil, partial(model.stiffness, scale), (values, vectors), changes, model.tolerances[1]
    )
    spare = len(values) - k
    return (values, vectors), (jnp.pad(d_values, (0, spare)), jnp.pad(d_vectors, ((0, 0), (0, spare))))

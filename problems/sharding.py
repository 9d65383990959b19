"""Dividing rows over the devices of a mesh."""

import functools
import warnings
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.typing import DTypeLike

from jaxopt_mo.problems.batching import Answers, Rows

Shared = TypeVar("Shared")

_BLOCKS = ("blocks",)


def automatic(mesh: Mesh) -> Mesh:
    """The same devices and axes, with shardings left out of the arrays' types."""
    if not isinstance(mesh, Mesh) or mesh.empty:
        raise TypeError(f"mesh must be a jax.sharding.Mesh with devices, not {mesh!r}")
    is_cached = (
        jax.config.values["jax_enable_compilation_cache"] and jax.config.values["jax_compilation_cache_dir"]
    )
    if is_cached and mesh.is_multi_process and mesh.devices.flat[0].platform == "cpu":
        warnings.warn(
            "JAX can hang when CPU processes share a mesh and only the first finds a program in the "
            "compilation cache. Set JAX_ENABLE_COMPILATION_CACHE=false for this job.",
            stacklevel=3,
        )
    return Mesh(mesh.devices, mesh.axis_names)


def in_blocks(mesh: Mesh) -> Mesh:
    """The same devices as a mesh on which each keeps one block of consecutive rows."""
    return Mesh(mesh.devices.ravel(), _BLOCKS)


def by_block(mesh: Mesh) -> NamedSharding:
    """The leading axis divided over all of a mesh's devices."""
    return NamedSharding(mesh, PartitionSpec(mesh.axis_names))


@functools.partial(jax.jit, static_argnums=(0, 1, 2))
def zeros_in_blocks(shape: tuple[int, ...], dtype: DTypeLike, mesh: Mesh) -> Array:
    """Zeros of which no device ever holds more than its block."""
    zeros: Array = lax.with_sharding_constraint(jnp.zeros(shape, dtype), by_block(mesh))
    return zeros


def map_blocks(work: Callable[[Shared, Rows], Answers], shared: Shared, rows: Rows, mesh: Mesh) -> Answers:
    """`work(shared, rows)` on each device's block of the rows. The result stays divided."""
    block = by_block(mesh).spec
    return jax.shard_map(
        work, mesh=mesh, in_specs=(PartitionSpec(), block), out_specs=block, check_vma=False
    )(shared, rows)


def map_shares(
    work: Callable[[Shared, Rows, Array | None], Answers],
    shared: Shared,
    rows: Rows,
    wanted: Array | None,
    mesh: Mesh,
) -> Answers:
    """`work(shared, rows, wanted)` with the rows (a pytree with N leading) dealt out over all devices.

    Dealing in turn keeps the load even when the wanted rows (N,) are bunched together. The padding repeats
    the last row, and is unwanted. Every device gets the whole result, unless the mesh is `in_blocks`.
    """
    size, axes = len(jax.tree.leaves(rows)[0]), mesh.axis_names
    if axes == _BLOCKS and size % mesh.size == 0:
        return map_blocks(lambda shared, own: work(shared, *own), shared, (rows, wanted), mesh)
    share = -(-size // mesh.size)
    context = jax.sharding.get_abstract_mesh()
    if not context.empty and context.shape_tuple == mesh.shape_tuple:
        mesh = Mesh(mesh.devices, axes, context.axis_types)  # under jax.set_mesh the types must be its own

    def on_device(shared: Shared, rows: Rows, wanted: Array | None) -> Answers:
        turn = jnp.arange(share, dtype=jnp.int32) * mesh.size + lax.axis_index(axes)
        rows, wanted = jax.tree.map(lambda leaf: leaf[jnp.minimum(turn, size - 1)], (rows, wanted))
        result = work(shared, rows, None if wanted is None else wanted & (turn < size))
        gathered = lax.all_gather(result, axes, axis=1)
        return jax.tree.map(lambda leaf: leaf.reshape(share * mesh.size, *leaf.shape[2:])[:size], gathered)

    whole = PartitionSpec()
    return jax.shard_map(on_device, mesh=mesh, in_specs=whole, out_specs=whole, check_vma=False)(
        shared, rows, wanted
    )

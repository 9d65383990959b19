"""What a run on several devices or processes adds to the driver."""

from typing import TypeVar

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

Tree = TypeVar("Tree")


def on_every_device(tree: Tree, mesh: Mesh | None) -> Tree:
    """The arrays whole on each device of the mesh, if there is one."""
    if mesh is None:
        return tree
    placed: Tree = jax.jit(_unchanged, out_shardings=NamedSharding(mesh, PartitionSpec()))(tree)
    return placed


def _unchanged(tree: Tree) -> Tree:
    return tree


def spans_processes(mesh: Mesh | None) -> bool:
    """Whether other processes make the same run."""
    return mesh is not None and mesh.is_multi_process


def least_of_all(mesh: Mesh | None, *wishes: int) -> list[int]:
    """Processes that share a mesh must pause and stop at the same steps, whatever their clocks say."""
    if not spans_processes(mesh):
        return list(wishes)
    from jax.experimental.multihost_utils import process_allgather

    return [int(wish) for wish in process_allgather(np.array(wishes)).min(0)]

"""Running a model on the wanted rows of a batch, a chunk at a time."""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.extend
import jax.numpy as jnp
from jax import Array, lax

from jaxopt_mo.kernels.scans import marked_positions


def map_wanted(model: Callable[[Any], Any], rows: Any, wanted: Array | None, chunk: int) -> Any:
    """Apply a batched model to the rows (a pytree with N leading) marked in `wanted` (N,).

    Memory is that of `chunk` rows, and time follows the number of wanted rows. The model never sees an
    unwanted row: the last chunk is filled with repeats of a wanted one. Unwanted rows come back infinite.
    With `wanted=None` every row is solved, in a loop that reverse-mode differentiation can pass through.
    """
    size = len(jax.tree.leaves(rows)[0])
    chunk = min(chunk, size)

    def take(index: Array) -> Any:
        return jax.tree.map(lambda leaf: leaf[index], rows)

    if wanted is None:
        if chunk == size:
            return model(rows)
        chunks = jnp.minimum(jnp.arange(-(-size // chunk) * chunk), size - 1).reshape(-1, chunk)
        results = lax.map(lambda index: model(take(index)), chunks)
        return jax.tree.map(lambda leaf: leaf.reshape(chunks.size, *leaf.shape[2:])[:size], results)

    queue, count = marked_positions(wanted)

    def solve_chunk(number: Array, results: Any) -> Any:
        index = queue[jnp.minimum(number * chunk + jnp.arange(chunk, dtype=count.dtype), count - 1)]
        return jax.tree.map(lambda whole, part: whole.at[index].set(part), results, model(take(index)))

    shapes = jax.eval_shape(model, take(jnp.zeros(chunk, int)))
    blank = jax.tree.map(lambda s: jnp.full((size, *s.shape[1:]), jnp.inf, s.dtype), shapes)
    return lax.fori_loop(0, -(-count // chunk), solve_chunk, blank)


def calls_the_host(jaxpr: Any) -> bool:
    """Whether a traced function leaves JAX through a callback, which marks its rows as costly."""
    return any("callback" in name for name in primitives_in(jaxpr))


def primitives_in(jaxpr: Any) -> Iterator[str]:
    """The names of a traced function's operations, with those of the functions inside it."""
    for equation in jaxpr.eqns:
        yield equation.primitive.name
        for inner in jax.extend.core.jaxprs_in_params(equation.params):
            yield from primitives_in(inner)

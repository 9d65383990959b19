"""Running a model on the wanted rows of a batch, at most `chunk` of them at a time."""

from collections.abc import Callable, Iterator
from typing import TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, jaxprs_in_params

from jaxopt_mo.kernels.scans import marked_positions

Program: TypeAlias = Jaxpr | ClosedJaxpr
Rows = TypeVar("Rows")
Answers = TypeVar("Answers")


def map_wanted(model: Callable[[Rows], Answers], rows: Rows, wanted: Array | None, chunk: int) -> Answers:
    """Apply a batched model to the rows (a pytree with N leading) marked in `wanted` (N,).

    Memory is that of `chunk` rows, and time follows the number of wanted rows. The model never sees an
    unwanted row: the last call is filled with repeats of a wanted one. Unwanted rows come back infinite.
    With `wanted=None` every row is solved, in a loop that reverse-mode differentiation can pass through.
    """
    size = len(jax.tree.leaves(rows)[0])
    chunk = min(chunk, size)

    def take(index: Array) -> Rows:
        return jax.tree.map(lambda leaf: leaf[index], rows)

    if wanted is None:
        if chunk == size:
            return model(rows)
        count = -(-size // chunk)
        results = lax.map(model, jax.tree.map(lambda leaf: _stacked(leaf, count, chunk), rows))
        return jax.tree.map(lambda leaf: leaf.reshape(count * chunk, *leaf.shape[2:])[:size], results)

    queue, total = marked_positions(wanted)
    model = jax.jit(model, inline=True)  # so that asking for its shapes and calling it share one trace

    def solve_batch(number: Array, results: Answers) -> Answers:
        turns = number * chunk + jnp.arange(chunk, dtype=total.dtype)
        index = queue[jnp.minimum(turns, total - 1)]
        # The repeats are dropped: a GPU would keep whichever it wrote last.
        places = jnp.where(turns < total, index, size + turns)
        return jax.tree.map(
            lambda whole, part: whole.at[places].set(part, mode="drop", unique_indices=True),
            results,
            model(take(index)),
        )

    shapes = jax.eval_shape(model, take(jnp.zeros(chunk, int)))
    blank = jax.tree.map(lambda s: jnp.full((size, *s.shape[1:]), jnp.inf, s.dtype), shapes)
    return lax.fori_loop(0, -(-total // chunk), solve_batch, blank)


def _stacked(rows: Array, count: int, chunk: int) -> Array:
    """(count, chunk, ...) the rows, filled up with repeats of the last."""
    filling = jnp.broadcast_to(rows[-1:], (count * chunk - len(rows), *rows.shape[1:]))
    return jnp.concatenate([rows, filling]).reshape(count, chunk, *rows.shape[1:])


def even_chunk(size: int, most: int) -> int:
    """A `chunk` of at most `most` for `size` rows, such that the last batch is not mostly filling."""
    return -(-size // -(-size // most))


def accelerator_bytes() -> int:
    """What a batch may hold on an accelerator: an eighth of its memory, and at most 2 GiB.

    Moving that much takes far longer than launching the kernels, so more would only add to the filling.
    """
    device = jax.local_devices()[0]
    limit = None if device.platform == "cpu" else (device.memory_stats() or {}).get("bytes_limit")
    return min((limit or 2**34) // 8, 2**31)


def calls_the_host(program: Program) -> bool:
    """Whether a traced function leaves JAX through a callback, which marks its rows as costly."""
    return any("callback" in equation.primitive.name for equation in equations_in(program))


def callbacks_in(program: Program) -> Iterator[object]:
    """The Python functions that a traced function calls on the host."""
    for equation in equations_in(program):
        if (callback := equation.params.get("callback")) is not None:
            yield getattr(callback, "callback_func", callback)


def equations_in(program: Program) -> Iterator[JaxprEqn]:
    """A traced function's operations, with those of the functions inside it."""
    for equation in program.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from equations_in(inner)

"""Choosing between a kernel's CPU path and its accelerator path."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from typing import Literal, TypeVar

import jax
from jax.typing import ArrayLike

T = TypeVar("T")

_MOST_LOOPED_ROW_BYTES = 128  # with longer rows, XLA no longer compiles the loop as a whole

# A JAX context is part of jit's cache key, so a forced path never reuses the other path's program.
_forced = jax.make_user_context(default_value=None)


@contextlib.contextmanager
def force_path(path: Literal["cpu", "accelerator"]) -> Iterator[None]:
    """Make every kernel traced inside the block take one path, whatever the device."""
    if path not in ("cpu", "accelerator"):
        raise ValueError(f"path must be 'cpu' or 'accelerator', not {path!r}")
    with _forced(path):
        yield


def forced_path() -> Literal["cpu", "accelerator"] | None:
    """The path that `force_path` has set, if any."""
    path: Literal["cpu", "accelerator"] | None = _forced.value
    return path


def only_this_devices_path() -> contextlib.AbstractContextManager[None]:
    """Spare tracing the other path, in a block whose programs all run on the default back end."""
    if forced_path() is not None or jax.default_device.value is not None:
        return contextlib.nullcontext()
    return force_path("cpu" if jax.default_backend() == "cpu" else "accelerator")


def by_platform(*operands: object, cpu: Callable[..., T], accelerator: Callable[..., T]) -> T:
    """Apply the function that suits the device for which the program is lowered."""
    if _forced.value is not None:
        return (cpu if _forced.value == "cpu" else accelerator)(*operands)
    return jax.lax.platform_dependent(*operands, cpu=cpu, default=accelerator)


def by_path(function: Callable[..., T], *operands: object) -> T:
    """`function(wide, *operands)`, where `wide` is true on an accelerator.

    This is for large functions: each `by_platform` inside is traced on the same path, and not on both.
    """

    def on(path: Literal["cpu", "accelerator"]) -> Callable[..., T]:
        return force_path(path)(functools.partial(function, path == "accelerator"))

    return by_platform(*operands, cpu=on("cpu"), accelerator=on("accelerator"))


def item(buffer: jax.Array, index: ArrayLike) -> jax.Array:
    """`buffer[index]` for one index that is not negative, as a plain load inside a CPU loop."""
    return jax.lax.dynamic_index_in_dim(buffer, index, keepdims=False, allow_negative_indices=False)


def with_item(buffer: jax.Array, index: ArrayLike, value: ArrayLike) -> jax.Array:
    """The buffer with a row, or a run of rows, stored at an index that is not negative."""
    return jax.lax.dynamic_update_index_in_dim(buffer, value, index, 0, allow_negative_indices=False)


def take_few(buffer: jax.Array, rows: jax.Array) -> jax.Array:
    """A few `rows` (K,) of a large buffer; those past its end give the last.

    XLA's CPU back end judges a gather by its buffer and wakes threads for it, which costs more than a loop.
    """
    look_up = functools.partial(item, buffer)
    if math.prod(buffer.shape[1:]) * buffer.dtype.itemsize > _MOST_LOOPED_ROW_BYTES:
        return jax.vmap(look_up)(rows)
    return by_platform(rows, cpu=functools.partial(jax.lax.map, look_up), accelerator=jax.vmap(look_up))


def materialised(array: jax.Array) -> jax.Array:
    """The same array, computed once. XLA's CPU back end would repeat its arithmetic inside every user.

    An optimisation barrier alone is dropped before fusion; a branch on it is not.
    """

    def behind_a_branch(array: jax.Array) -> jax.Array:
        return jax.lax.cond(jax.lax.optimization_barrier(True), lambda a: a, jax.numpy.zeros_like, array)

    return by_platform(array, cpu=behind_a_branch, accelerator=lambda a: a)


@jax.custom_batching.custom_vmap
def largest_in_batch(number: jax.Array) -> jax.Array:
    """The number itself, or under `vmap` the largest of all, so that a whole batch takes one branch."""
    return number


@largest_in_batch.def_vmap
def _over_the_batch(size: int, batched: list[bool], numbers: jax.Array) -> tuple[jax.Array, bool]:
    return largest_in_batch(numbers.max(0) if batched[0] else numbers), False

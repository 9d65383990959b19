"""The exact, stable sort behind ranking, crowding and selection."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels.platform import by_platform
from jaxopt_mo.kernels.scans import running_sum

_MOST_PACKED_ROWS = 2**24


def ordered_bits(values: Array) -> Array:
    """Unsigned integers in the order of the values. -0.0 equals 0.0, and NaN comes last."""
    values = lax.stop_gradient(values)
    if values.dtype.kind in "bu":
        return values.astype(f"u{values.dtype.itemsize}")
    kind = "f" if jnp.issubdtype(values.dtype, np.floating) else "i"
    size = max(values.dtype.itemsize, 4)
    word = np.dtype(f"u{size}").type
    values = values.astype(f"{kind}{size}")
    bits, top = lax.bitcast_convert_type(values, word), word(1 << (8 * size - 1))
    if kind == "f":
        return jnp.where(jnp.isnan(values), ~word(0), jnp.where(bits > top, ~bits + word(1), bits | top))
    return bits ^ top


def lexsort(columns: Sequence[Array]) -> Array:
    """The int32 order (N,) that sorts by the first column (N,), then by the second, and so on. Stable.

    O(N log N) work and O(N) memory a column.
    """
    keys = [ordered_bits(jnp.asarray(column)) for column in columns]
    size = len(keys[0])
    if not 1 < size <= _MOST_PACKED_ROWS:
        return _by_comparison(keys)
    fits = sum(8 * key.dtype.itemsize for key in keys) + (size - 1).bit_length() <= 64
    return by_platform(keys, cpu=_in_one_pass if fits else _in_passes, accelerator=_by_comparison)


def narrowed(counts: Array, most: int) -> Array:
    """Numbers from 0 to `most` as a key that leaves `lexsort` as many bits as it can."""
    return counts.astype(np.uint16 if most < 2**16 else np.uint32)


def inverse(order: Array) -> Array:
    """The place (N,) of each row in an order (N,)."""
    return jnp.zeros_like(order).at[order].set(lax.iota(order.dtype, len(order)), mode="promise_in_bounds")


def take(values: Array, rows: Array) -> Array:
    """`values[rows]` for rows known to be in range, without the arithmetic for negative indices."""
    return values.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _by_comparison(keys: list[Array]) -> Array:
    return lax.sort([*keys, lax.iota(np.int32, len(keys[0]))], num_keys=len(keys))[-1]


@jax.jit
@sequential_vmap
def _in_one_pass(keys: list[Array]) -> Array:
    """Sort lone 64-bit words, which XLA's CPU back end does five times faster than keys with an index."""
    size = len(keys[0])
    index_bits = (size - 1).bit_length()
    with jax.enable_x64():
        packed = jnp.zeros(size, np.uint64)
        for key in keys:
            packed = packed << np.uint64(8 * key.dtype.itemsize) | key.astype(np.uint64)
        packed = lax.sort(packed << np.uint64(index_bits) | lax.iota(np.uint64, size), is_stable=True)
        return (packed & np.uint64(2**index_bits - 1)).astype(np.int32)


@jax.jit
@sequential_vmap
def _in_passes(keys: list[Array]) -> Array:
    """The same for keys that do not fit into a word.

    A word holds the row's group of ties, as many further bits of its keys as fit, and its index. Each pass
    starts at the first bit in which tied rows differ, and passes stop once the order is right: nearly
    always after one, or after two if the first column has ties.
    """
    size = len(keys[0])
    index_bits = (size - 1).bit_length()
    with jax.enable_x64():
        words, index_mask = _as_words(keys), np.uint64(2**index_bits - 1)

        def out_of_order(carry: tuple[Array, Array, Array]) -> Array:
            words, wrong = carry[2], jnp.array(False)
            for word in list(words)[::-1]:
                wrong = jnp.where(word[:-1] == word[1:], wrong, word[:-1] > word[1:])
            return wrong.any()

        def refine(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            order, tied, ordered = carry
            differing = jnp.where(tied[None], ordered[:, 1:] ^ ordered[:, :-1], 0).max(1)
            column = lax.argmax(differing != 0, 0, np.int32)
            group = running_sum(jnp.pad(~tied, (1, 0))).astype(np.uint64)
            group_bits = 64 - lax.clz(group[-1])
            shift, following = lax.clz(differing[column]), ordered[jnp.minimum(column + 1, len(words) - 1)]
            rest = ordered[column] << shift | jnp.where(column + 1 < len(words), following >> (64 - shift), 0)
            packed = (group << (64 - group_bits) | rest >> group_bits) & ~index_mask | order.astype(np.uint64)
            packed = lax.sort(packed, is_stable=True)  # the merge sort is the quicker one
            order = (packed & index_mask).astype(np.int32)
            return order, (packed[1:] ^ packed[:-1]) <= index_mask, jnp.stack([take(w, order) for w in words])

        return lax.while_loop(
            out_of_order, refine, (lax.iota(np.int32, size), jnp.ones(size - 1, bool), words)
        )[0]


def _as_words(keys: list[Array]) -> Array:
    """The keys as (c, N) uint64, with neighbouring short keys sharing a word."""
    words: list[Array] = []
    half_free = False
    for key in keys:
        short = key.dtype.itemsize <= 4
        if short and half_free:
            words[-1] = words[-1] << np.uint64(32) | key.astype(np.uint64)
        else:
            words.append(key.astype(np.uint64))
        half_free = short and not half_free
    return jnp.stack(words)

"""The exact, stable sort behind ranking, crowding and selection."""

import functools
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import sequential_vmap

from jaxopt_mo.kernels import insertion
from jaxopt_mo.kernels.platform import by_platform, item, with_item
from jaxopt_mo.kernels.scans import running_sum

_MOST_PACKED_ROWS = 2**24
_LEAST_COUNTED_ROWS = 1024  # below, counting saves less than its loops take to compile

Sorted = tuple[Array, list[Array]]
_Pass = tuple[Array, Array, list[Array]]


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


def from_ordered_bits(key: Array) -> Array:
    """The floats that `ordered_bits` made these from."""
    top = key.dtype.type(1 << (8 * key.dtype.itemsize - 1))
    return lax.bitcast_convert_type(jnp.where(key >= top, key ^ top, -key), f"f{key.dtype.itemsize}")


def lexsort(columns: Sequence[Array]) -> Array:
    """The int32 order (N,) that sorts by the first column (N,), then by the second, and so on. Stable.

    O(N log N) work and O(N) memory a column.
    """
    return sort_keys([ordered_bits(jnp.asarray(column)) for column in columns])[0]


def sort_keys(keys: list[Array]) -> Sorted:
    """`lexsort` for the results of `ordered_bits`. It also gives the keys in that order."""
    size = len(keys[0])
    if not 1 < size <= _MOST_PACKED_ROWS:
        return by_platform(keys, cpu=_by_comparison, accelerator=_key_by_key)
    fits = sum(8 * key.dtype.itemsize for key in keys) + (size - 1).bit_length() <= 64
    few = size <= insertion.MOST_ROWS and len(keys) <= insertion.MOST_KEYS
    order_of = _packed_order if fits else insertion.insertion_order
    in_one_pass = functools.partial(_in_one_pass, order_of)
    return by_platform(keys, cpu=in_one_pass if fits or few else _in_passes, accelerator=_key_by_key)


def group_order(labels: Array) -> Array:
    """`lexsort` for one column (N,) of int32 from 0 to N. O(N) work on a CPU, by counting."""
    if len(labels) < _LEAST_COUNTED_ROWS:
        return lexsort([labels])
    return by_platform(
        labels, cpu=_by_counting, accelerator=lambda labels: _key_by_key([narrowed(labels, len(labels))])[0]
    )


def narrowed(counts: Array, most: int) -> Array:
    """Numbers from 0 to `most` as a key that leaves `lexsort` as many bits as it can."""
    return counts.astype(np.uint16 if most < 2**16 else np.uint32)


def inverse(order: Array) -> Array:
    """The place (N,) of each row in an order (N,)."""
    return jnp.zeros_like(order).at[order].set(lax.iota(order.dtype, len(order)), mode="promise_in_bounds")


def take(values: Array, rows: Array) -> Array:
    """`values[rows]` for rows known to be in range, without the arithmetic for negative indices."""
    return values.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _by_comparison(keys: list[Array]) -> Sorted:
    *keys, order = lax.sort([*keys, lax.iota(np.int32, len(keys[0]))], num_keys=len(keys))
    return order, keys


@jax.jit
def _key_by_key(keys: list[Array]) -> Sorted:
    """`sort_keys` on an accelerator: a stable sort for each key, since XLA's radix sort takes only one."""
    order, (first,) = _by_comparison(keys[-1:])
    for key in keys[-2::-1]:
        moves, (first,) = _by_comparison([take(key, order)])
        order = take(order, moves)
    return order, [first, *(take(key, order) for key in keys[1:])]


@jax.jit
@sequential_vmap
def _by_counting(labels: Array) -> Array:
    def place(carry: tuple[Array, Array, Array], label: Array) -> tuple[tuple[Array, Array, Array], Array]:
        free, last_label, last_place = carry
        # The previous place is written before this one reads: the other order makes XLA copy the buffer.
        free = with_item(free, last_label, last_place + 1)
        here = item(free, label)
        return (free, label, here), here

    counts, zero = jnp.zeros(len(labels) + 1, np.int32).at[labels].add(1), jnp.zeros((), np.int32)
    return inverse(lax.scan(place, (running_sum(counts) - counts, zero, zero - 1), labels)[1])


def _in_one_pass(order_of: Callable[[list[Array]], Array], keys: list[Array]) -> Sorted:
    order = order_of(keys)
    return order, [take(key, order) for key in keys]


@jax.jit
@sequential_vmap
def _packed_order(keys: list[Array]) -> Array:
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
def _in_passes(keys: list[Array]) -> Sorted:
    """The same for keys that do not fit into a word.

    A word holds the row's group of ties, as many further bits of its keys as fit, and its place. Each pass
    starts at the first bit in which tied rows differ, and passes stop once the order is right: nearly
    always after one, or after two if the first column has ties.
    """
    size = len(keys[0])
    index_bits = (size - 1).bit_length()
    with jax.enable_x64():
        index_mask, pairs = np.uint64(2**index_bits - 1), _sharing_words(keys)

        def out_of_order(carry: _Pass) -> Array:
            wrong = jnp.array(False)
            for word in carry[2][::-1]:
                wrong = jnp.where(word[:-1] == word[1:], wrong, word[:-1] > word[1:])
            return wrong.any()

        def refine(carry: _Pass) -> _Pass:
            order, tied, words = carry
            rest = jnp.zeros(size, np.uint64)
            for word, following in list(zip(words, [*words[1:], rest], strict=True))[::-1]:
                shift = (
                    lax.clz(jnp.where(tied, word[1:] ^ word[:-1], 0)).astype(np.uint8).min().astype(np.uint64)
                )
                rest = jnp.where(shift < 64, word << shift | following >> (64 - shift), rest)
            group = running_sum(jnp.pad(~tied, (1, 0))).astype(np.uint64)
            group_bits = 64 - lax.clz(group[-1])
            packed = (group << (64 - group_bits) | rest >> group_bits) & ~index_mask | lax.iota(
                np.uint64, size
            )
            packed = lax.sort(packed, is_stable=True)  # the merge sort is the quicker one
            moves = (packed & index_mask).astype(np.int32)
            tied = (packed[1:] ^ packed[:-1]) <= index_mask
            return take(order, moves), tied, [take(word, moves) for word in words]

        words = [
            keys[first].astype(np.uint64) << np.uint64(32 * len(second))
            | sum(keys[i].astype(np.uint64) for i in second)
            for first, *second in pairs
        ]
        order, _, words = lax.while_loop(
            out_of_order, refine, (lax.iota(np.int32, size), jnp.ones(size - 1, bool), words)
        )
        return order, [
            (word >> np.uint64(32 * (pair[-1] - i))).astype(keys[i].dtype)
            for word, pair in zip(words, pairs, strict=True)
            for i in pair
        ]


def _sharing_words(keys: list[Array]) -> list[list[int]]:
    """The keys' numbers for each 64-bit word, which two neighbouring short keys share."""
    words: list[list[int]] = []
    half_free = False
    for number, key in enumerate(keys):
        short = key.dtype.itemsize <= 4
        if short and half_free:
            words[-1].append(number)
        else:
            words.append([number])
        half_free = short and not half_free
    return words

"""Random keys whose numbers cost a few integer instructions each.

JAX's default generator is a separate loop for each draw on a CPU, and would dominate both the compilation
and the run of an evolutionary step. These keys work with all of `jax.random`, and the hash behind them
fuses into the arithmetic that uses it. They are for search, not for cryptography.
"""

import math
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.random import define_prng_impl

from jaxopt_mo.kernels.typing import AnyArray

_GOLDEN = np.uint32(0x9E3779B9)
_FEW = 4096


def mix(word: Array) -> Array:
    """A bijection of uint32 in which every input bit moves every output bit (MurmurHash3's finaliser)."""
    word = (word ^ (word >> 16)) * np.uint32(0x85EBCA6B)
    word = (word ^ (word >> 13)) * np.uint32(0xC2B2AE35)
    return word ^ (word >> 16)


def _words(first: Array, second: Array, counter: AnyArray) -> Array:
    return mix(mix(first + counter * _GOLDEN) ^ second)


def _counters(shape: Sequence[int]) -> AnyArray:
    """A few are constants, for which XLA would compile a kernel of their own."""
    size = math.prod(shape)
    counters = (
        np.arange(size, dtype=np.uint32) if len(shape) > 0 and size <= _FEW else lax.iota(np.uint32, size)
    )
    return counters.reshape(shape)


def _children(data: Array, counter: AnyArray) -> Array:
    # The swapped, inverted key keeps children apart from the parent's own numbers.
    lanes = np.arange(2, dtype=np.uint32).reshape(*[1] * counter.ndim, 2)
    return _words(~data[1], ~data[0], counter[..., None] * np.uint32(2) + lanes)


def _random_bits(data: Array, bit_width: int, shape: Sequence[int]) -> Array:
    counter = _counters(shape)
    if bit_width < 64:
        return _words(data[0], data[1], counter).astype(f"uint{bit_width}")
    high, low = (_words(data[0], data[1], counter * 2 + half).astype(np.uint64) for half in (0, 1))
    return high << 32 | low


_HASH = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: jax.random.key_data(jax.random.key(seed, impl="threefry2x32")),
    split=lambda data, shape: _children(data, _counters(shape)),
    fold_in=lambda data, number: _children(data, jnp.asarray(number, np.uint32)),
    random_bits=_random_bits,
    name="jaxopt_mo_hash",
    tag="mo",
)


def seed_words(key: Array) -> Array:
    """Two well-mixed uint32 words from any JAX key, typed or raw. Plain arrays can be stored and sharded."""
    data = jax.random.key_data(key)
    if data.ndim != 1:
        raise ValueError("expected one random key; use jax.vmap to run a batch of keys")
    first = mix(data[0] ^ mix(data[-1] + _GOLDEN))
    return jnp.stack([first, mix(first + data[-1])])


def fast_key(words: Array) -> Array:
    """The key for `jax.random` that two uint32 words stand for."""
    return jax.random.wrap_key_data(words, impl=_HASH)

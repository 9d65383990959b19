"""Crossover and mutation of whole populations.

Each gene uses one 32-bit random word, and the random factor drawn from it is computed in float32, where
logarithms and exponentials are vectorised. The genes themselves keep their dtype.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxopt_mo.kernels.draws import chance


def _root(base: Array, eta: ArrayLike) -> Array:
    return jnp.exp(jnp.log(base) / (jnp.asarray(eta, np.float32) + 1))


def _spread(word: Array, eta: ArrayLike) -> Array:
    """SBX's factor, from the top 23 bits and the lowest bit of a word."""
    # Contraction and expansion are equally likely, and their factors are reciprocal in distribution.
    contraction = _root(((word >> 9).astype(np.int32).astype(np.float32) + 0.5) * 2.0**-23, eta)
    return jnp.where(word & 1 == 0, contraction, 1 / contraction)


def _clip(x: Array, lower: ArrayLike, upper: ArrayLike) -> Array:
    return jnp.clip(x, *(jnp.broadcast_to(jnp.asarray(bound, x.dtype), x.shape) for bound in (lower, upper)))


def sbx(
    key: Array,
    parents: Array,
    lower: ArrayLike,
    upper: ArrayLike,
    eta: ArrayLike = 15.0,
    prob: ArrayLike = 0.9,
) -> Array:
    """Cross pairs of parents by simulated binary crossover (Deb and Agrawal, 1995), in O(N n) work.

    In a pair that is crossed, each variable is crossed with probability 1/2. Its two values then keep their
    mean, while the gap between them is multiplied by a random factor near 1. They go to the two children in
    random order, and are clipped to the bounds.

    Args:
        key: A random key.
        parents: N pairs of parents (2, N, n).
        lower: The lower bounds (n,).
        upper: The upper bounds (n,).
        eta: The distribution index. A larger one keeps children nearer to their parents.
        prob: The probability that a pair of parents is crossed.

    Returns:
        The pairs of children (2, N, n).
    """
    pair_key, gene_key = jax.random.split(key)
    first, second = parents
    crosses = jax.random.uniform(pair_key, (len(first), 1), np.float32) < jnp.asarray(prob, np.float32)
    word = jax.random.bits(gene_key, first.shape, np.uint32)
    spread = _spread(word, eta)
    spread = jnp.where(crosses & (word & 2 == 0), jnp.where(word & 4 == 0, spread, -spread), 1)
    shift = ((1 - spread) / 2).astype(parents.dtype) * (second - first)
    return _clip(parents + jnp.array([1, -1], parents.dtype)[:, None, None] * shift[None], lower, upper)


def uniform_crossover(key: Array, parents: Array, prob: ArrayLike = 0.9) -> Array:
    """Cross pairs of parents by uniform crossover (Syswerda, 1989), in O(N n) work.

    A pair that is crossed exchanges each variable with probability 1/2.

    Args:
        key: A random key.
        parents: N pairs of parents (2, N, n).
        prob: The probability that a pair of parents is crossed.

    Returns:
        The pairs of children (2, N, n).
    """
    pair_key, gene_key = jax.random.split(key)
    crosses = jax.random.uniform(pair_key, (parents.shape[1], 1), np.float32) < jnp.asarray(prob, np.float32)
    swap = crosses & (jax.random.bits(gene_key, parents.shape[1:], np.uint32) & 1 == 0)
    return jnp.where(swap[None], parents[::-1], parents)


def genewise_crossover(
    key: Array, parents: Array, eta: ArrayLike, blend_prob: ArrayLike, swap_prob: ArrayLike
) -> Array:
    """Pairs of parents (2, N, n) to pairs of children (2, N, n), which may leave the bounds. O(N n).

    Each gene is swapped with probability `swap_prob`, then spread as in `sbx` with probability `blend_prob`
    (Vitingerová, Evolutionary algorithms for multi-objective parameter estimation, section 3.3).
    """
    swap_key, blend_key, spread_key = jax.random.split(key, 3)
    first, second = parents
    spread = _spread(jax.random.bits(spread_key, first.shape, np.uint32), eta)
    spread = jnp.where(chance(blend_key, blend_prob, first.shape), spread, 1)
    shift = ((1 - spread) / 2).astype(parents.dtype) * (second - first)
    children = jnp.stack([first + shift, second - shift])
    return jnp.where(chance(swap_key, swap_prob, first.shape)[None], children[::-1], children)


def polynomial_mutation(
    key: Array,
    x: Array,
    lower: ArrayLike,
    upper: ArrayLike,
    eta: ArrayLike = 20.0,
    prob: ArrayLike | None = None,
) -> Array:
    """Mutate points by polynomial mutation (Deb and Goyal, 1996), in O(N n) work.

    A variable that mutates moves by a fraction d of its range, drawn with a density proportional to
    `(1 - |d|) ** eta`, and is clipped to the bounds.

    Args:
        key: A random key.
        x: The points (N, n).
        lower: The lower bounds (n,).
        upper: The upper bounds (n,).
        eta: The distribution index. A larger one makes smaller moves.
        prob: The probability that a variable mutates. By default 1 / n, for n variables.

    Returns:
        The mutated points (N, n).
    """
    rate = jnp.asarray(1 / x.shape[-1] if prob is None else prob, np.float32)
    word = jax.random.bits(key, x.shape, np.uint32)
    # Given that a uniform number is below `rate`, its ratio to `rate` is uniform again.
    draw = ((word >> 1).astype(np.int32).astype(np.float32) + 0.5) * 2.0**-31
    size = 1 - _root(jnp.minimum(draw / rate, 1), eta)
    span = jnp.broadcast_to(jnp.asarray(upper, x.dtype) - jnp.asarray(lower, x.dtype), x.shape)
    return _clip(x + jnp.where(word & 1 == 0, size, -size).astype(x.dtype) * span, lower, upper)

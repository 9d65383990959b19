"""The mutations and crossovers of differential evolution (Storn and Price, 1997)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxopt_mo.kernels.draws import chance, indices, partners
from jaxopt_mo.kernels.sorting import take

BASES = ("best", "rand", "current-to-best", "rand-to-best")


def partners_needed(base: str, pairs: int) -> int:
    """How many other members one mutant is made from."""
    return 2 * pairs + base.startswith("rand")


def differential_mutation(key: Array, x: Array, best: Array, scale: Array, base: str, pairs: int) -> Array:
    """One mutant (N, n) for each point: a base vector plus `scale` (N,) times `pairs` differences. O(N n).

    The base is the point `best` (n,), a random member, or the point itself or a random member moved
    towards `best` by |scale|. A mutant's members differ from each other and from its own row.
    """
    others = take(x, partners(key, len(x), partners_needed(base, pairs)))
    scale = scale[:, None]
    origin = best[None] if base == "best" else others[-1] if base.startswith("rand") else x
    if base.endswith("-to-best"):
        origin = origin + jnp.abs(scale) * (best[None] - origin)
    return origin + scale * sum(others[2 * pair] - others[2 * pair + 1] for pair in range(pairs))


def binomial_crossover(key: Array, x: Array, mutants: Array, prob: ArrayLike) -> Array:
    """Points (N, n) that take one gene, and each other with probability `prob`, from their mutants."""
    gene_key, forced_key = jax.random.split(key)
    forced = jnp.arange(x.shape[1], dtype=np.int32)[None] == indices(forced_key, x.shape[1], (len(x), 1))
    return jnp.where(forced | chance(gene_key, prob, x.shape), mutants, x)


def exponential_crossover(key: Array, x: Array, mutants: Array, prob: ArrayLike) -> Array:
    """Points (N, n) that take a circular run of genes from their mutants, which continues with `prob`."""
    length_key, start_key = jax.random.split(key)
    size, n = x.shape
    place = (jnp.arange(n, dtype=np.int32)[None] - indices(start_key, n, (size, 1))) % n
    draw = jax.random.uniform(length_key, (size, 1), np.float32)
    return jnp.where(draw < jnp.asarray(prob, np.float32) ** place.astype(np.float32), mutants, x)

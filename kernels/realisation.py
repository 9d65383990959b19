"""Covariance-driven stochastic subspace identification, at every model order at once."""

import functools
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.typing import AnyArray

Values = TypeVar("Values", Array, np.ndarray)


class Realisation(NamedTuple, Generic[Values]):
    """State-space models of the orders 2, 4, ..., n. Each is the leading part of the next.

    Attributes:
        poles: (..., n / 2, n) each order's discrete-time poles, filled up with zeros.
        vectors: (..., n / 2, n, n) their eigenvectors, as columns.
        output: (..., c, n) turns an eigenvector into a mode shape.
        canonical: (..., n) the correlation of each state's past with its future, falling.
        future, past: (..., n, i c) the states as combinations of i samples from now on, and of the i samples
            before, the nearest first. Their cross-covariance is the identity.
    """

    poles: Values
    vectors: Values
    output: Values
    canonical: Values
    future: Values
    past: Values


@keeps_float64
@functools.partial(jax.jit, static_argnames=("order", "gap"))
def realise(
    correlations: AnyArray, order: int, *, depth: int | AnyArray | None = None, gap: int = 0
) -> Realisation[Array]:
    """Fit state-space models of every even order to a record's correlations, to find its modes.

    This is covariance-driven stochastic subspace identification. It relates i samples of the past to i
    samples of the future, in c channels. Both are weighted by their covariances, so that a weak mode counts
    as much as a strong one (Akaike, Markovian representation of stochastic processes by canonical variables).
    The state matrix comes from the shifted Hankel matrix, as in Juang and Pappa's eigensystem realisation. A
    record takes O((i c)³ + order⁴) work.

    Args:
        correlations: The mean of `y[t + k] ⊗ y[t]` for each lag k from 0, with shape (..., 2 i + gap + 1, c,
            c). Those of a record without noise are singular, so add a little to the diagonal at lag 0.
        order: The highest order of a model, which is even and at most i c. A mode takes two orders.
        depth: How many of the i samples to use for each record (...), by default all. Orders above
            `depth * c` then have no meaning.
        gap: How many samples to leave out between past and future. Noise whose correlation dies out within
            the gap then has no effect.

    Returns:
        The models. `poles` (..., order / 2, order) holds each one's discrete-time poles, padded with zeros,
            and `vectors` their eigenvectors as columns. `output` (..., c, order) turns an eigenvector into a
            mode shape.
    """
    most, channels = (correlations.shape[-3] - 1 - gap) // 2, correlations.shape[-1]
    if order % 2 or not 0 < order <= most * channels:
        raise ValueError(f"order must be even and from 2 to {most * channels}, not {order}")
    one = functools.partial(_realise, order=order, gap=gap)
    signature = "(k,c,c),()->(o,n),(o,n,n),(c,n),(n),(n,p),(n,p)"
    with jax.default_matmul_precision("highest"):
        fields = jnp.vectorize(one, signature=signature)(correlations, most if depth is None else depth)
    return Realisation(*fields)


def _realise(correlations: Array, depth: Array, order: int, gap: int) -> tuple[Array, ...]:
    most, channels = (len(correlations) - 1 - gap) // 2, correlations.shape[-1]
    size = most * channels
    a, b = np.ogrid[:most, :most]
    both_ways = jnp.concatenate([correlations[most:0:-1].mT, correlations])
    lags = most + np.stack([a - b, b - a, a + b + gap + 1, a + b + gap + 2])
    blocks = both_ways[lags].transpose(0, 1, 3, 2, 4).reshape(4, size, size)
    used = jnp.arange(size) < depth * channels
    used = used[:, None] & used[None]
    identity = jnp.eye(size, dtype=blocks.dtype)
    roots = jax.lax.linalg.cholesky(jnp.where(used, blocks[:2], identity), symmetrize_input=False)
    whiten_future, whiten_past = jax.lax.linalg.triangular_solve(
        roots, jnp.stack([identity, identity]), left_side=True, lower=True
    )
    hankel, shifted = jnp.where(used, blocks[2:], 0)

    weighted = whiten_future @ hankel @ whiten_past.T
    directions, squares = jax.lax.linalg.eigh(weighted.T @ weighted, symmetrize_input=False)
    directions = directions[:, ::-1][:, :order]
    squares = jnp.maximum(squares[::-1][:order], jnp.finfo(squares.dtype).eps)
    past = directions.T @ whiten_past
    future = (weighted @ directions).T @ whiten_future / squares[:, None]

    kept = jnp.arange(order)[None] < jnp.arange(2, order + 1, 2)[:, None]
    states = jnp.where(kept[:, :, None] & kept[:, None], (future @ shifted @ past.T)[None], 0)
    poles, vectors = jax.lax.linalg.eig(states, compute_left_eigenvectors=False)
    return poles, vectors, hankel[:channels] @ past.T, jnp.sqrt(squares), future, past

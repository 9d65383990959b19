"""Recursive linear filters."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxopt_mo.kernels.platform import by_platform
from jaxopt_mo.kernels.precision import product


def linear_filter(b: ArrayLike, a: ArrayLike, x: ArrayLike) -> Array:
    """Apply a recursive linear filter to signals that begin at rest, as `scipy.signal.lfilter` does.

    The output y solves `a[0] y[t] + a[1] y[t-1] + ... = b[0] x[t] + b[1] x[t-1] + ...`. It is differentiable
    in all three arguments, and their leading axes broadcast.

    For a filter of order d, a CPU takes T steps of O(d) work (transposed direct form II). An accelerator
    takes log₂ T steps of O(T d²) parallel work (Kogge and Stone, 1973). It does so by squaring the transition
    matrix, which loses digits if many poles lie close together, so split such a filter into sections of
    second order.

    Args:
        b: The coefficients (..., nb) of the input.
        a: The coefficients (..., na) of the output.
        x: The signals (..., T).

    Returns:
        The filtered signals (..., T).
    """
    b, a, x = jnp.asarray(b), jnp.asarray(a), jnp.asarray(x)
    if min(b.ndim, a.ndim, x.ndim) == 0 or b.shape[-1] == 0 or a.shape[-1] == 0:
        raise ValueError(f"b, a and x need a last axis, with coefficients: {b.shape}, {a.shape}, {x.shape}")
    return _filter(b, a, x)


@jax.jit
def _filter(b: Array, a: Array, x: Array) -> Array:
    with jax.numpy_dtype_promotion("standard"):
        dtype = jnp.result_type(b, a, x, float)
    with jax.numpy_rank_promotion("allow"):
        one = jnp.vectorize(_filter_one, signature="(i),(j),(t)->(t)")
        return one(b.astype(dtype), a.astype(dtype), x.astype(dtype))


def _filter_one(b: Array, a: Array, x: Array) -> Array:
    size = max(len(a), len(b))
    b, a = (jnp.pad(c / a[0], (0, size - len(c))) for c in (b, a))
    if size == 1 or len(x) == 0:
        return b[0] * x
    return by_platform(b, a, x, cpu=_step_by_step, accelerator=_by_doubling)


def _step_by_step(b: Array, a: Array, x: Array) -> Array:
    # Separate numbers, not a vector: under vmap each becomes one contiguous row over the population.
    bs, feedback, zero = list(b), list(a), jnp.zeros((), x.dtype)

    def step(state: list[Array], value: Array) -> tuple[list[Array], Array]:
        y = bs[0] * value + state[0]
        later = [*state[1:], zero]
        return [bs[i + 1] * value - feedback[i + 1] * y + later[i] for i in range(len(state))], y

    return lax.scan(step, [zero] * (len(a) - 1), x)[1]


def _by_doubling(b: Array, a: Array, x: Array) -> Array:
    """Each round doubles the number of past inputs that every time's state has taken in."""
    power = jnp.eye(len(a) - 1, k=1, dtype=x.dtype).at[:, 0].set(-a[1:])
    states, reach = (b[1:] - a[1:] * b[0])[:, None] * x[None], 1
    while reach < len(x):
        earlier = jnp.pad(states[:, :-reach], ((0, 0), (reach, 0)))
        states += product(power, earlier)
        power, reach = product(power, power), 2 * reach
    return b[0] * x + jnp.pad(states[0, :-1], (1, 0))

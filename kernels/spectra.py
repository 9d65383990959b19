"""Spectra and correlations of records that are cut into windows. Leading axes count records."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.typing import AnyArray


@keeps_float64
@jax.jit
def cross_spectra(windows: AnyArray) -> Array:
    """The cross-spectral matrices (..., n // 2 + 1, c, c) of tapered windows (..., w, n, c).

    They are summed over the windows, so that a long record can be given in pieces. Divided by w, by the
    rate and by the taper's sum of squares, they are Welch's two-sided density. O(w n c (c + log n)).
    """
    lines = jnp.fft.rfft(windows, axis=-2)
    return jnp.einsum("...wfa,...wfb->...fab", lines, lines.conj(), precision="highest")


@keeps_float64
@jax.jit
def decompose_spectra(spectra: AnyArray) -> tuple[Array, Array]:
    """Frequency-domain decomposition of cross-spectral matrices (..., c, c). O(c³) each.

    Returns the singular values (..., c), largest first, and their vectors as columns (..., c, c). At a
    resonance the first vector is the mode's shape (Brincker, Zhang and Andersen, Modal identification of
    output-only systems using frequency domain decomposition).
    """
    vectors, values = jax.lax.linalg.eigh(jnp.asarray(spectra), symmetrize_input=False)
    return jnp.maximum(values[..., ::-1], 0), vectors[..., ::-1]


@keeps_float64
@jax.jit
def lagged_products(later: AnyArray, earlier: AnyArray) -> Array:
    """For each lag k, the sum over t of `later[t + k] ⊗ earlier[t]`: (..., lags + 1, c, r). O(n lags c r).

    Args:
        later: (..., n + lags, c) windows of all channels, each with the samples that follow it.
        earlier: (..., n, r) the same windows of the reference channels.
    """
    length = later.shape[-2]
    lags = length - earlier.shape[-2]
    padded = jnp.pad(earlier, [(0, 0)] * (earlier.ndim - 2) + [(lags, lags), (0, 0)])
    delays = jnp.arange(length)[:, None] + jnp.arange(lags, -1, -1)[None]
    delayed = jnp.take(padded, delays, axis=-2, mode="clip")
    return jnp.einsum("...tc,...tkr->...kcr", later, delayed, precision="highest")

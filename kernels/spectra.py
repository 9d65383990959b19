"""Spectra and correlations of records that are cut into windows. Leading axes count records."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.precision import keeps_float64
from jaxopt_mo.kernels.typing import AnyArray


@keeps_float64
@jax.jit
def cross_spectra(windows: AnyArray) -> Array:
    """Compute the cross-spectral matrices of a record that has been cut into windows.

    The matrices are summed over the windows, so a long record can be given in blocks and the results added.
    Dividing by the number of windows, the sampling rate and the taper's sum of squares gives Welch's
    two-sided spectral density. It takes O(w n c (c + log n)) work.

    Args:
        windows: An array (..., w, n, c) of w windows, already tapered, each of n samples in c channels.

    Returns:
        A complex matrix for each frequency line, with shape (..., n // 2 + 1, c, c).
    """
    lines = jnp.fft.rfft(windows, axis=-2)
    return jnp.einsum("...wfa,...wfb->...fab", lines, lines.conj(), precision="highest")


@keeps_float64
@jax.jit
def decompose_spectra(spectra: AnyArray) -> tuple[Array, Array]:
    """Decompose cross-spectral matrices into singular values and vectors, in O(c³) work each.

    At a resonance, the first vector is the mode's shape. This is the frequency-domain decomposition of
    Brincker, Zhang and Andersen, Modal identification of output-only systems using frequency domain
    decomposition.

    Args:
        spectra: Hermitian matrices (..., c, c) for c channels, as from `cross_spectra`.

    Returns:
        The singular values (..., c), largest first, and their vectors as columns (..., c, c).
    """
    vectors, values = jax.lax.linalg.eigh(jnp.asarray(spectra), symmetrize_input=False)
    return jnp.maximum(values[..., ::-1], 0), vectors[..., ::-1]


@keeps_float64
@jax.jit
def lagged_products(later: AnyArray, earlier: AnyArray) -> Array:
    """Sum the products of channels at each time lag, from which a record's correlations follow.

    For each lag k from 0 to `lags`, this is the sum over t of `later[t + k] ⊗ earlier[t]`. It takes
    O(n lags c r) work.

    Args:
        later: Windows (..., n + lags, c) of all c channels, each with the `lags` samples that follow it.
        earlier: The same windows (..., n, r) of r reference channels, without those samples.

    Returns:
        The sums (..., lags + 1, c, r).
    """
    length = later.shape[-2]
    lags = length - earlier.shape[-2]
    padded = jnp.pad(earlier, [(0, 0)] * (earlier.ndim - 2) + [(lags, lags), (0, 0)])
    delays = jnp.arange(length)[:, None] + jnp.arange(lags, -1, -1)[None]
    delayed = jnp.take(padded, delays, axis=-2, mode="clip")
    return jnp.einsum("...tc,...tkr->...kcr", later, delayed, precision="highest")

import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from jaxopt_mo.kernels import cross_spectra, decompose_spectra, lagged_products, realise

RECORDS = np.random.default_rng(0).standard_normal((2, 96, 3))


def test_the_decomposition_is_that_of_welchs_density():
    taper = scipy.signal.get_window("hann", 16)
    spectra = cross_spectra(RECORDS.reshape(2, 6, 16, 3) * taper[:, None]) / (6 * taper @ taper)
    by_channel = RECORDS.transpose(0, 2, 1)
    options = {"nperseg": 16, "noverlap": 0, "detrend": False, "return_onesided": False}
    welch = scipy.signal.csd(by_channel[:, None], by_channel[:, :, None], **options)[1]
    np.testing.assert_allclose(spectra, welch.transpose(0, 3, 1, 2)[:, :9], atol=1e-12)
    values, vectors = decompose_spectra(spectra)
    np.testing.assert_allclose(values, np.linalg.svd(spectra, compute_uv=False), atol=1e-12)
    np.testing.assert_allclose(spectra @ vectors, vectors * values[:, :, None], atol=1e-12)


def test_lagged_products_equal_their_sums():
    earlier = RECORDS[:, :90, :2]
    expected = np.stack([RECORDS[:, lag : lag + 90].mT @ earlier for lag in range(7)], 1)
    np.testing.assert_allclose(lagged_products(RECORDS, earlier), expected, atol=1e-12)


def test_exact_correlations_give_each_records_poles_and_shapes():
    poles, output = np.array([0.95 * np.exp(0.6j), 0.8 * np.exp(2j)]), np.array([[1.0, 0.0], [-0.5, 0.0]])
    correlations = []
    for pole in poles:
        state = np.array([[pole.real, -pole.imag], [pole.imag, pole.real]])
        covariance = scipy.linalg.solve_discrete_lyapunov(state, np.eye(2))
        lags = [output @ np.linalg.matrix_power(state, k) @ covariance @ output.T for k in range(12)]
        # Noise with a memory of one sample, which the gap passes over.
        correlations.append([lags[0] + np.eye(2), lags[1] + 0.4 * np.eye(2), *lags[2:]])
    models = realise(np.array(correlations), 4, depth=np.array([5, 3]), gap=1)
    np.testing.assert_allclose(np.sort(models.poles[:, 0, :2]), np.c_[poles.conj(), poles], atol=1e-9)
    shapes = (models.output @ models.vectors[:, 0])[:, :, 0]
    np.testing.assert_allclose(shapes[:, 1] / shapes[:, 0], -0.5, atol=1e-9)
    assert (models.canonical[:, 2:] < 1e-6).all()
    with pytest.raises(ValueError, match="order must be even and from 2 to 10"):
        realise(np.array(correlations), 12, gap=1)

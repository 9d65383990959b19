import jax
import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from jaxopt_mo.kernels.rbf import BASES, RBF

add, predict = jax.jit(RBF.add), jax.jit(RBF.predict)
RNG = np.random.default_rng(0)
X, QUERIES = RNG.random((40, 3)), RNG.random((10, 3))


def smooth(x):
    return np.c_[np.sin(3 * x).sum(1), x.prod(1)]


def filled(kernel, x, y, width=0.5, dtype=float):
    model = RBF.empty(32, 3, 2, kernel, width, dtype)
    for start in range(0, len(x), 10):
        model = add(model, x[start : start + 10], y[start : start + 10])
    return model


@pytest.mark.parametrize(
    ("kernel", "degree"), [("gaussian", -1), ("inverse_quadratic", -1), ("multiquadric", 0), ("linear", 0)]
)
def test_equals_scipy(kernel, degree, x64):
    expected = RBFInterpolator(X[:30], smooth(X[:30]), kernel=kernel, epsilon=2, degree=degree)(QUERIES)
    np.testing.assert_allclose(predict(filled(kernel, X[:30], smooth(X[:30])), QUERIES), expected, atol=1e-6)


def test_the_polynomial_recovers_a_quadratic(x64):
    def quadratic(x):
        return np.c_[1 + x[:, 0] * x[:, 1] - x[:, 2] ** 2, x[:, 1] - 2]

    model = filled("polynomial", X[:30], quadratic(X[:30]))
    np.testing.assert_allclose(predict(model, QUERIES), quadratic(QUERIES), atol=1e-6)


@pytest.mark.parametrize("kernel", BASES[:4])
def test_repeats_and_near_repeats_change_nothing(kernel, x64):
    x = np.vstack([X[:10], X[:10], X[:10] + 1e-9])
    plain = predict(filled(kernel, x[:10], smooth(x[:10])), QUERIES)
    np.testing.assert_allclose(predict(filled(kernel, x, smooth(x)), QUERIES), plain, atol=1e-4)


def test_a_tight_cluster_survives_float32():
    x = np.vstack([X[:10], 0.5 + 1e-4 * X[10:30]])
    model = filled("multiquadric", x, smooth(x), dtype=np.float32)
    np.testing.assert_allclose(predict(model, x[5:15]), smooth(x[5:15]), atol=5e-3)


def test_a_full_database_keeps_its_newer_half(x64):
    expected = RBFInterpolator(X[24:], smooth(X[24:]), kernel="linear", degree=0)(QUERIES)
    np.testing.assert_allclose(predict(filled("linear", X, smooth(X)), QUERIES), expected, atol=1e-6)


def test_masked_and_failed_rows_are_left_out_and_priority_decides_who_stays(x64):
    y, valid = smooth(X), np.arange(40) != 1
    y[0, 1] = np.nan
    model = add(RBF.empty(32, 3, 2), X, y, valid, np.arange(40.0))
    np.testing.assert_array_equal(model.points[: model.count], X[2:18])


def test_an_unknown_kernel_is_refused():
    with pytest.raises(ValueError, match="one of gaussian"):
        RBF.empty(8, 1, 1, "cubic")


def test_points_of_another_length_are_refused_and_not_broadcast():
    model = RBF.empty(4, 3, 1)
    with pytest.raises(AssertionError, match="shape"):
        model.predict(np.zeros((2, 1)))
    with pytest.raises(AssertionError, match="shape"):
        model.add(np.zeros((2, 3)), np.zeros((2, 2)))

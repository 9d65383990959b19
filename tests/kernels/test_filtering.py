import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import signal

from jaxopt_mo.kernels.filtering import linear_filter

FILTERS = {
    "resonator": ([0, -1, 1], [1, -2 * 0.9995 * np.cos(0.3), 0.9995**2]),
    "butterworth": signal.butter(4, 0.3),
    "longer numerator": ([1, 2, 3, 4], [2, -1]),
    "gain": ([3], [2]),
    "complex": ([1], [1, -0.9j]),
}


@pytest.mark.parametrize("name", FILTERS)
def test_equals_scipy(x64, path, name):
    x = np.random.default_rng(0).normal(size=301)
    expected = signal.lfilter(*FILTERS[name], x)
    np.testing.assert_allclose(
        linear_filter(*FILTERS[name], x), expected, atol=1e-11 * np.abs(expected).max()
    )


def test_batches_in_float32_under_strict_promotion(path):
    b, a = np.float32([1, 0.5]), np.float32([[[1, -0.5]], [[1, 0.9]]])
    x = np.random.default_rng(1).normal(size=(3, 16)).astype(np.float32)
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        y = linear_filter(b, a, x)
    assert y.dtype == np.float32
    np.testing.assert_allclose(y, [signal.lfilter(b, own[0], x) for own in a], atol=1e-5)


def test_shortest_signals(path):
    assert linear_filter([2, 1], [1, 0.5], [3]).tolist() == [6]
    assert linear_filter([2, 1], [1, 0.5], np.zeros(0)).shape == (0,)


def test_derivative(x64, path):
    # An impulse gives r**t, so the sum's derivative is that of a geometric series.
    slope = jax.grad(lambda r: linear_filter([1.0], jnp.stack([1, -r]), np.eye(20)[0]).sum())(0.8)
    assert slope == pytest.approx(sum(t * 0.8 ** (t - 1) for t in range(20)), rel=1e-12)


def test_accelerators_get_no_loop_over_time():
    arrays = np.ones(3, np.float32), np.ones((8, 3), np.float32), np.ones(4096, np.float32)
    for platform, loops in ("cpu", True), ("cuda", False), ("tpu", False):
        program = jax.export.export(jax.jit(linear_filter), platforms=[platform])(*arrays).mlir_module()
        assert ("stablehlo.while" in program) == loops

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from jaxopt_mo.kernels import latin_hypercube, polynomial_mutation, sbx, uniform_crossover
from jaxopt_mo.kernels.keys import fast_key, seed_words

KEY = fast_key(seed_words(jax.random.key(0)))
PARENTS = np.stack([np.full((20_000, 4), -1.0), np.ones((20_000, 4))])


def test_sbx_spread_follows_the_published_distribution(x64):
    first, second = np.asarray(sbx(KEY, jnp.asarray(PARENTS), -1e9, 1e9, eta=3, prob=0.8))
    np.testing.assert_allclose(first + second, 0, atol=1e-12)
    crossed = first[first != -1]
    assert len(crossed) / first.size == pytest.approx(0.4, abs=0.01)
    assert (crossed > 0).mean() == pytest.approx(0.5, abs=0.01)
    assert stats.kstest(abs(crossed), lambda b: np.where(b < 1, b**4 / 2, 1 - b**-4.0 / 2)).pvalue > 1e-3


def test_mutation_follows_the_published_distribution(x64):
    x = jnp.zeros((20_000, 4))
    moved = np.asarray(polynomial_mutation(KEY, x, -1, 1, eta=20)) / 2
    assert (moved != 0).mean() == pytest.approx(0.25, abs=0.01)
    steps = moved[moved != 0]
    assert stats.kstest(steps, lambda d: 0.5 + np.sign(d) * (1 - (1 - abs(d)) ** 21) / 2).pvalue > 1e-3
    np.testing.assert_array_equal(polynomial_mutation(KEY, x, -1, 1, prob=0), x)


def test_children_stay_in_the_box():
    lower, upper = np.array([-1, -1, -1, 1.0]), np.ones(4)
    children = sbx(KEY, jnp.asarray(PARENTS), lower, upper, eta=0).reshape(-1, 4)
    for x in (children, polynomial_mutation(KEY, children, lower, upper, eta=0, prob=1)):
        assert ((lower <= x) & (x <= upper)).all()


def test_uniform_crossover_only_swaps():
    first, second = uniform_crossover(KEY, jnp.asarray(PARENTS), prob=0.5)
    np.testing.assert_array_equal(first * second, -1)
    assert float((first == 1).mean()) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_latin_hypercube_fills_every_slice(x64, size):
    x = np.asarray(latin_hypercube(KEY, size, np.array([0, -2, 3.0]), np.array([1, 2, 3.0])))
    cells = np.floor((x[:, :2] - [0, -2]) / [1, 4] * size)
    np.testing.assert_array_equal(np.sort(cells.T), [np.arange(size)] * 2)
    assert (x[:, 2] == 3).all()
    assert size < 1000 or abs(np.corrcoef(cells.T)[0, 1]) < 0.1


def test_streams_of_neighbouring_seeds_steps_and_splits_are_uniform_and_independent():
    def stream(seed, step):
        keys = jax.random.split(jax.random.fold_in(fast_key(seed_words(jax.random.key(seed))), step))
        return jax.vmap(lambda key: jax.random.uniform(key, (4096,)))(keys)

    draws = np.asarray(jax.jit(jax.vmap(stream))(*np.mgrid[:8, :8].reshape(2, -1))).reshape(128, -1)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    assert stats.kstest(np.corrcoef(draws)[np.triu_indices(128, 1)] * 64, "norm").pvalue > 1e-3
    for lag in (1, 2, 30):
        cells = np.histogram2d(draws[:, lag:].ravel(), draws[:, :-lag].ravel(), 32)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 1e-4

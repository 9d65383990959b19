import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

from jaxopt_mo import assessment

PEERS = {
    assessment.epsilon_additive: moocore.epsilon_additive,
    assessment.epsilon_multiplicative: moocore.epsilon_mult,
    assessment.igd: moocore.igd,
    assessment.igd_plus: moocore.igd_plus,
}


@pytest.mark.parametrize("indicator", PEERS)
@pytest.mark.parametrize("m", [2, 4])
def test_padded_batches_agree_with_moocore(indicator, m, x64):
    rng = np.random.default_rng(m)
    sets, reference = 0.1 + rng.random((20, 21, m)), 0.1 + rng.random((13, m))
    for size, points in enumerate(sets, 1):
        points[size:, size % m] = [np.nan, np.inf, -np.inf][size % 3]
    padded = np.vstack([reference, np.full((2, m), np.inf)])
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        values = jax.jit(jax.vmap(indicator, (0, None)))(sets, padded)
    expected = [PEERS[indicator](points[:size], ref=reference) for size, points in enumerate(sets, 1)]
    np.testing.assert_allclose(values, expected, rtol=1e-12)


@pytest.mark.parametrize("indicator", PEERS)
def test_empty_sets(indicator):
    none, some = jnp.zeros((0, 2)), jnp.ones((1, 2))
    assert indicator(none, some) == np.inf
    assert np.isnan(indicator(some, none))
    with pytest.raises(ValueError, match="2 objectives and the reference 3"):
        indicator(some, jnp.ones((1, 3)))


def test_multiplicative_epsilon_needs_positive_values():
    assert np.isnan(assessment.epsilon_multiplicative([[-1.0, 1.0]], [[1.0, 1.0]]))


def test_float64_data_is_not_rounded_outside_64_bit_mode():
    point = np.array([[1e9, 1e9]])
    assert assessment.epsilon_additive(point + 0.25, point) == 0.25
    assert assessment.hypervolume(point, [1e9 + 0.5, 1e9 + 0.5]) == 0.25
    assert jax.jit(lambda shift: shift + assessment.epsilon_additive(point + 0.25, point))(1.0) == 1.25


def test_yield_ratio_counts_equal_points_and_no_failed_ones():
    F = jnp.array([[0, 1], [0, 1], [1, 0], [1, 1], [np.nan, 0]])
    assert assessment.yield_ratio(F) == pytest.approx(3 / 5)
    np.testing.assert_allclose(
        jax.vmap(assessment.yield_ratio, (0, None))(jnp.stack([F, F * np.nan]), 10), [0.3, 0]
    )

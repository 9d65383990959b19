import jax
import numpy as np
import pytest

from jaxopt_mo.kernels.unscented import cholesky_update, sigma_points, unscented_update

points_of, update, rank_one = map(jax.jit, (sigma_points, unscented_update, cholesky_update))
RNG = np.random.default_rng(0)
ROOT = np.tril(RNG.normal(size=(3, 3)), -1) * 0.1 + np.diag([0.2, 0.3, 0.1])
MEAN, WIDE = np.array([0.1, 0.5, 0.9]), np.full(3, 100.0)


def kalman(mean, covariance, matrix, measured):
    gain = covariance @ matrix.T @ np.linalg.inv(matrix @ covariance @ matrix.T + np.eye(len(matrix)))
    return mean + gain @ (measured - matrix @ mean), covariance - gain @ matrix @ covariance


@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_rank_one_change_equals_a_new_factorisation(sign, x64):
    vector = ROOT @ [0.5, -0.4, 0.6]
    root, success = rank_one(ROOT, vector, sign)
    assert success
    np.testing.assert_allclose(root, np.linalg.cholesky(ROOT @ ROOT.T + sign * np.outer(vector, vector)))


def test_an_impossible_downdate_is_reported_and_changes_nothing(x64):
    root, success = rank_one(ROOT, ROOT @ [1.0, 1.0, 0.0], -1.0)
    assert not success
    np.testing.assert_array_equal(root, ROOT)


@pytest.mark.parametrize("outputs", [2, 30])
@pytest.mark.parametrize("spread", [1e-4, 2.0, -1.0])
@pytest.mark.parametrize("bounds", [(-WIDE, WIDE), (np.zeros(3), np.ones(3))], ids=["free", "bounded"])
def test_equals_the_kalman_filter_on_a_linear_model(outputs, spread, bounds, x64):
    matrix = 5 * np.random.default_rng(1).normal(size=(outputs, 3))
    measured, mean, root = matrix @ [0.2, 0.6, 0.8], MEAN, ROOT
    expected = MEAN, ROOT @ ROOT.T
    for _ in range(3):
        points = np.asarray(points_of(mean, root, *bounds, spread))
        assert ((points >= bounds[0]) & (points <= bounds[1])).all()
        mean, root = update(mean, root, points @ matrix.T - measured, *bounds, spread)
        expected = kalman(*expected, matrix, measured)
        np.testing.assert_allclose(mean, expected[0], atol=1e-10)
        np.testing.assert_allclose(root @ root.T, expected[1], atol=1e-10)


@pytest.mark.parametrize("spread", [2.0, -0.5])
def test_equals_the_plain_unscented_filter_on_a_curved_model(spread, x64):
    arms = np.sqrt(3 + spread) * ROOT.T
    points = np.vstack([MEAN, MEAN + arms, MEAN - arms])
    residuals = 4 * np.c_[np.sin(3 * points).sum(1), points.prod(1)] - 1
    weights = np.r_[spread, [0.5] * 6] / (3 + spread)
    scatter = residuals - weights @ residuals
    covariance = scatter.T * weights @ scatter + np.eye(2)
    gain = (points - MEAN).T * weights @ scatter @ np.linalg.inv(covariance)
    mean, root = update(MEAN, ROOT, residuals, -WIDE, WIDE, spread)
    np.testing.assert_allclose(mean, MEAN - gain @ (weights @ residuals))
    np.testing.assert_allclose(root @ root.T, ROOT @ ROOT.T - gain @ covariance @ gain.T)


def test_nearly_exact_data_defeat_the_downdate_but_not_the_filter(x64):
    matrix = 1e9 * np.array([[1.0, 0, 0], [0, 1, 1]])
    points = np.asarray(points_of(MEAN, ROOT, -WIDE, WIDE, 1e-4))
    mean, root = update(MEAN, ROOT, (points - 0.3) @ matrix.T, -WIDE, WIDE, 1e-4)
    np.testing.assert_allclose(matrix @ (mean - 0.3), 0, atol=1e-4)
    np.testing.assert_allclose((matrix @ root) @ (matrix @ root).T, np.eye(2), atol=1e-4)


def test_a_failed_sigma_point_teaches_nothing_in_its_direction(x64):
    root = np.diag([0.2, 0.3, 0.1])
    residuals = 10 * (np.array(points_of(MEAN, root, -WIDE, WIDE, 1e-4))[:, :2] - 0.3)
    residuals[[0, 1], 0] = np.nan
    mean, new_root = update(MEAN, root, residuals, -WIDE, WIDE, 1e-4)
    np.testing.assert_allclose(mean, [0.1, 0.32, 0.9])
    np.testing.assert_allclose(np.diag(new_root), [0.2, 0.3 / np.sqrt(10), 0.1])

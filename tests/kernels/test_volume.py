import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

from jaxopt_mo.kernels import quadrants, volume_3d, volume_4d
from jaxopt_mo.kernels.volume import hypervolume, hypervolume_estimate
from tests.kernels.native import is_native


def awkward_sets(size, m):
    """A cloud, a front, and both again on coarse grids full of ties and repeats."""
    rng = np.random.default_rng(size + m)
    cloud = rng.random((6, size, m)) * 1.2
    front = cloud / np.linalg.norm(cloud, axis=-1, keepdims=True)
    return np.concatenate([cloud, front, np.round(cloud * 4) / 4, np.round(front * 16) / 16, 1 - front])


@pytest.mark.parametrize(("size", "m"), [(5, 1), (40, 2), (7, 3), (300, 3), (90, 4)])
def test_agrees_with_moocore_under_vmap(size, m, path, x64, monkeypatch):
    monkeypatch.setattr(volume_4d, "_PAIRS_AT_ONCE", 2100)
    sets, ref = awkward_sets(size, m), np.linspace(1, 1.1, m)
    sets[0, 0] = -1  # one point dominates all
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        volumes = jax.vmap(hypervolume, (0, None))(sets, ref)
    np.testing.assert_allclose(volumes, [moocore.hypervolume(s, ref=ref) for s in sets], rtol=1e-12)


@pytest.mark.parametrize("m", [2, 3, 4, 5])
def test_failed_and_outside_rows_add_nothing(m):
    F = np.full((5, m), 0.5, np.float32)
    F[1:, 0], F[1:, 1] = [np.nan, np.inf, -np.inf, 2], 0
    assert hypervolume(F, np.ones(m)) == pytest.approx(0.5**m)
    assert hypervolume(F + 1, np.ones(m)) == 0


def test_no_points_and_integers():
    assert hypervolume(np.zeros((0, 2)), [1, 1]) == 0
    assert hypervolume([[1, 2], [2, 1]], [3.5, 3]) == 4


def test_float32_keeps_its_precision_far_from_the_origin_and_across_scales():
    scale, shift = np.array([1e12, 1, 1e-3]), np.array([0, 1000, 0])
    F, ref = (awkward_sets(300, 3)[6] * scale + shift).astype(np.float32), np.float32(1.5 * scale + shift)
    assert hypervolume(F, ref) == pytest.approx(moocore.hypervolume(F, ref=ref), rel=1e-5)


@pytest.mark.parametrize("m", [3, 4])
def test_the_gradient_equals_differences_of_moocore(m, x64):
    F, ref = awkward_sets(12, m)[6], np.full(m, 1.1)
    steps = 1e-6 * np.eye(F.size).reshape(-1, *F.shape)
    slopes = [
        moocore.hypervolume(F + step, ref=ref) - moocore.hypervolume(F - step, ref=ref) for step in steps
    ]
    np.testing.assert_allclose(jax.jit(jax.grad(hypervolume))(F, ref).ravel() * 2e-6, slopes, atol=1e-14)


def test_the_loops_run_as_native_code(x64):
    ranks = np.zeros((4, 3000), np.int32)
    assert is_native(quadrants._in_turn, ranks[0], ranks[1])
    assert is_native(volume_4d._by_corners, volume_3d.Axes(ranks, ranks, np.zeros((4, 3001))))


def test_the_estimate_is_unbiased_and_its_error_is_honest():
    F, ref = awkward_sets(40, 5)[6], np.full(5, 1.1)
    keys = jax.random.split(jax.random.key(1), 200)
    values, errors = jax.vmap(lambda key: hypervolume_estimate(F, ref, key, samples=1000))(keys)
    scores = (values - moocore.hypervolume(F, ref=ref)) / errors
    assert abs(scores.mean()) < 0.25
    assert 0.85 < scores.std() < 1.15


def test_a_wrong_reference_point_is_refused():
    with pytest.raises(ValueError, match=r"reference point \(m,\)"):
        hypervolume(np.zeros((4, 2)), [1, 1, 1])


@pytest.mark.parametrize("m", [2, 3, 4])
def test_lowers_for_cuda(m):
    exported = jax.export.export(jax.jit(hypervolume), platforms=["cuda"])(jnp.zeros((1000, m)), jnp.ones(m))
    assert exported.out_avals[0].shape == ()

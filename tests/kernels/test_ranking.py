import jax
import moocore
import numpy as np
import pytest

from jaxopt_mo.kernels import fronts_3d, pareto_rank
from tests.kernels.clouds import clouds, up_to
from tests.kernels.native import is_native


def by_definition(f, violation=None):
    violation = np.zeros(len(f)) if violation is None else np.maximum(violation, 0)
    violation = np.where(np.isnan(violation) | (~np.isfinite(f).all(1) & (violation == 0)), np.inf, violation)
    no_worse = np.all([column[:, None] <= column for column in f.T], 0)
    better = no_worse & ~no_worse.T & (violation[:, None] == 0)
    dominates = (violation[:, None] < violation) | (better & (violation == 0))
    rank, front = np.full(len(f), -1), 0
    while (waiting := rank < 0).any():
        rank[waiting & ~dominates[waiting].any(0)] = front
        front += 1
    return rank


@pytest.mark.parametrize(("size", "m"), [(90, 1), (90, 2), (530, 3), (400, 4)])
def test_equals_the_definition(path, size, m):
    for f in clouds(size, m):
        np.testing.assert_array_equal(pareto_rank(f), by_definition(f))


@pytest.mark.parametrize("m", [2, 3])
def test_violations_and_early_stop_in_float32(path, m):
    rng = np.random.default_rng(1)
    for f in clouds(60, m):
        f = f.astype(np.float32)
        violation = rng.choice([-1, 0, 0, 0, 0.5, 0.5, 2, np.inf, np.nan], 60).astype(np.float32)
        full = by_definition(f, violation)
        for enough in (1, 20, 45, 60, 99):
            np.testing.assert_array_equal(pareto_rank(f, violation, enough=enough), up_to(enough, full))


def fronts(size, m):
    """A sphere, the same with a few points behind it, and a front that no later point hides any of."""
    rng = np.random.default_rng(size)
    sphere, share = np.abs(rng.normal(size=(size, m))), rng.random(size)
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    yield sphere
    yield sphere + (share < 0.01)[:, None]
    yield np.c_[sphere[:, 2:], share, 1 - share] + (np.arange(size) % 3)[:, None] / 2


@pytest.mark.parametrize(("size", "m"), [(6500, 2), (4097, 3), (6500, 4)])
def test_equals_moocore_on_many_points(size, m, x64):
    batch = np.stack([*list(clouds(size, m))[:-1], *fronts(size, m)])
    full, rank = list(map(moocore.pareto_rank, batch)), jax.jit(jax.vmap(pareto_rank))
    for enough in size, size - 1, 1000, 1:
        np.testing.assert_array_equal(
            rank(batch, enough=np.full(len(batch), enough)), [up_to(enough, one) for one in full]
        )


@pytest.mark.parametrize("m", [2, 3])
def test_a_batch_with_failures_and_violations_in_float32(m):
    random, _, _, ties, *_, failing = clouds(2100, m)
    f = np.float32([random - 0.5, ties, failing])
    violation = np.random.default_rng(3).choice(np.float32([0, 0, 0, 0, -1, 0.5, 2, np.nan]), f.shape[:2])
    np.testing.assert_array_equal(
        jax.jit(jax.vmap(pareto_rank))(f, violation), list(map(by_definition, f, violation))
    )


def test_the_trees_run_as_native_code(x64):
    points = np.zeros(3000, np.uint64)
    assert is_native(fronts_3d._through_trees, points, points > 0, np.int32(3000))


@pytest.mark.parametrize("m", [1, 2, 3])
def test_one_point_or_none(m):
    assert pareto_rank(np.zeros((0, m))).shape == (0,)
    assert pareto_rank(np.zeros((1, m))).tolist() == [0]


def test_wrong_shapes_are_named():
    with pytest.raises(ValueError, match=r"\(points, objectives\), not \(3,\)"):
        pareto_rank(np.zeros(3))
    with pytest.raises(ValueError, match="violations of shape"):
        pareto_rank(np.zeros((3, 2)), np.zeros(2))

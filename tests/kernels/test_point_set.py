import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxopt_mo.kernels import pattern_points
from jaxopt_mo.kernels.point_set import PointSet


def test_holds_what_a_dict_holds_in_the_same_order(path):
    rng, add = np.random.default_rng(0), jax.jit(PointSet.add)
    points, expected = PointSet.empty(680, 3), {}
    for _ in range(30):
        candidates, wanted = (rng.integers(0, 8, (160, 3)) << 20).astype(np.int32), rng.random(160) < 0.7
        points = add(points, candidates, wanted)
        expected.update(dict.fromkeys(map(tuple, candidates[wanted])))
        np.testing.assert_array_equal(np.asarray(points.points)[: int(points.count)], list(expected))


@pytest.mark.parametrize("n", [8, 9, 19])
def test_tells_long_points_apart_by_any_one_coordinate(path, n):
    """In so small a table they collide all the time."""
    distinct = np.vstack([np.zeros(n), np.eye(n)]).astype(np.int32)
    points, add = PointSet.empty(n + 2, n), jax.jit(PointSet.add)
    for point in [*distinct, *distinct]:
        points = add(points, point[None], np.ones(1, bool))
    np.testing.assert_array_equal(np.asarray(points.points)[: int(points.count)], distinct)


def test_pattern_steps_up_and_down_each_variable():
    points, inside = pattern_points(jnp.array([[8, 1]]), jnp.array([4, 1]), jnp.array([8, 8]))
    assert points.tolist() == [[12, 1], [4, 1], [8, 2], [8, 0]]
    assert inside.tolist() == [False, True, True, True]

import jax
import jax.numpy as jnp
import numpy as np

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


def test_pattern_steps_up_and_down_each_variable():
    points, inside = pattern_points(jnp.array([[8, 1]]), jnp.array([4, 1]), jnp.array([8, 8]))
    assert points.tolist() == [[12, 1], [4, 1], [8, 2], [8, 0]]
    assert inside.tolist() == [False, True, True, True]

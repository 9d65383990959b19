from collections import OrderedDict
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas
import pytest

from jaxopt_mo.problems.space import Space

NESTED = {"b": {"u": 0, "v": [0, 0]}, "a": np.zeros((2, 2))}


@pytest.mark.parametrize(
    "lower", [0, [0, 0], (0, 0), np.zeros((2, 3)), np.zeros((2, 1, 2)), NESTED, [np.zeros(2), np.zeros(2)]]
)
@pytest.mark.parametrize("count", [0, 1, 2])
def test_flat_points_and_pytrees_are_the_same_points(lower, count):
    space = Space.from_bounds(lower, lower)
    x = np.arange(count * len(space.lower), dtype=np.float32).reshape(count, len(space.lower))
    np.testing.assert_array_equal(space.flatten(x), x)
    np.testing.assert_array_equal(space.flatten(space.unflatten(x)), x)
    if count:
        np.testing.assert_array_equal(space.flatten(space.unflatten(x[0])), x[:1])
    if count and not isinstance(lower, list):
        np.testing.assert_array_equal(space.flatten([space.unflatten(row) for row in x]), x)


def test_flags_may_cover_a_subtree_or_leave_keys_out():
    assert Space.from_bounds(NESTED, NESTED, integer={"b": True}).integer == (False,) * 4 + (True,) * 3
    space = Space.from_bounds(NESTED, NESTED, integer={"b": {"u": True, "v": [False, True]}})
    assert space.integer == (False,) * 4 + (True, False, True)
    assert jax.tree.map(lambda leaf: leaf.dtype.kind, space.unflatten(np.zeros(7)))["b"] == {
        "u": "i",
        "v": "f",
    }


def test_every_integer_is_equally_likely_and_the_edges_stay_inside():
    space = Space.from_bounds(-1.2, 2.9, integer=True)
    (low,), (high,) = space.search_bounds()
    values, counts = np.unique(space.decode(jnp.linspace(low, high, 4000)[:, None]), return_counts=True)
    assert values.tolist() == [-1, 0, 1, 2] and counts.tolist() == [1000] * 4


def test_log_scaled_bounds_are_reached_exactly():
    lower = np.geomspace(1e-9, 1e9, 50, dtype=np.float32)
    space = Space.from_bounds(lower, 100 * lower, log=True)
    low, high = space.search_bounds()
    np.testing.assert_array_equal(space.decode(jnp.stack([low, high])), [lower, 100 * lower])
    np.testing.assert_allclose(space.decode((low + high) / 2), 10 * lower, rtol=1e-5)
    np.testing.assert_array_equal(space.decode(space.encode(-lower)), lower)


def test_log_scaled_integers_survive_the_search_coordinates():
    space, x = Space.from_bounds(1, 10_000, log=True, integer=True), jnp.arange(1.0, 10_001)[:, None]
    np.testing.assert_array_equal(space.decode(space.encode(x)), x)


def test_bounds_may_be_traced():
    def middle(upper):
        space = Space.from_bounds({"a": 1.0, "b": [1, 1]}, {"a": upper, "b": [upper, 9]}, log=True)
        return space.decode(sum(space.search_bounds()) / 2)

    np.testing.assert_allclose(jax.vmap(middle)(jnp.array([4.0, 16])), [[2, 2, 3], [4, 4, 3]], rtol=1e-6)


@pytest.mark.parametrize(
    ("lower", "upper", "options", "message"),
    [
        ([0, 2], [1, 1], {}, "above the upper bound: the variable at index 1"),
        (0, np.inf, {}, "finite"),
        ([], [], {}, "at least one variable"),
        ([0, 0], [1, 1, 1], {}, "shape"),
        ({"a": 0}, {"b": 1}, {}, "structure"),
        (0, 1, {"log": True}, "positive bounds"),
        (0.2, 0.8, {"integer": True}, "no integer"),
        ([0, 0], [5, 5], {"integer": [0, 1]}, "not True or False"),
        ([0, 0], [5, 5], {"integer": [True] * 3}, "shaped like the bounds"),
        ({"a": 1}, {"a": 2}, {"log": {"b": True}}, "no variable 'b'"),
    ],
)
def test_bad_bounds_name_their_cause(lower, upper, options, message):
    with pytest.raises(ValueError, match=message):
        Space.from_bounds(lower, upper, **options)


@pytest.mark.parametrize("points", [{"a": 0}, {"a": [0, 0], "b": [0, 0, 0]}, np.zeros((2, 3)), "text"])
def test_points_of_another_shape_are_refused(points):
    with pytest.raises(ValueError, match=r"expected points of shape \(N, 2\)"):
        Space.from_bounds({"a": 0, "b": 0}, {"a": 1, "b": 1}).flatten(points)


class Beam(NamedTuple):
    width: float
    depth: float


SECTION = {"width": 1.0, "depth": 30.0}
NAMED = [
    SECTION,
    Beam(**SECTION),
    [Beam(**SECTION)],
    OrderedDict(SECTION),
    pandas.Series(SECTION),
    pandas.DataFrame([{"cost": 7.0} | SECTION]),
    pandas.DataFrame([SECTION]).to_records(index=False),
]


@pytest.mark.parametrize("points", NAMED, ids=lambda points: type(points).__name__)
def test_named_points_are_read_by_name(points):
    for bounds in {"width": 0, "depth": 0}, pandas.Series({"depth": 0, "width": 0}):
        assert Space.from_bounds(bounds, bounds).flatten(points).tolist() == [[30, 1]]
    assert Space.from_bounds(Beam(0, 0), Beam(0, 0)).flatten(points).tolist() == [[1, 30]]
    with pytest.raises(ValueError, match="named 'height', 'width', not"):
        Space.from_bounds({"width": 0, "height": 0}, {"width": 0, "height": 0}).flatten(points)


def test_columns_count_within_arrays_and_vectors():
    table = pandas.DataFrame([{"b.v_2": 7, "b.u": 5, "b.v_1": 6} | {f"a_{i}": i for i in (4, 3, 2, 1)}])
    assert Space.from_bounds(NESTED, NESTED).flatten(table).tolist() == [[1, 2, 3, 4, 5, 6, 7]]
    assert Space.from_bounds([0, 0], 1).flatten(pandas.DataFrame([{"x_2": 2, "x_1": 1}])).tolist() == [[1, 2]]


def test_bounds_and_flags_in_series_are_matched_by_name():
    lower, upper = pandas.Series({"a": 1, "b": 2}), pandas.Series({"b": 20, "a": 10})
    space = Space.from_bounds(lower, upper, log=pandas.Series({"b": True, "a": False}))
    assert (space.upper.tolist(), space.log) == ([10, 20], (False, True))

import dataclasses
import pickle
from typing import NamedTuple

import equinox
import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.problems.space import Space
from tests.jaxopt_mo.storage.runs import ALGORITHMS, PROBLEM, assert_same


class Spring(NamedTuple):
    stiffness: float
    damping: float


@pytest.fixture(scope="module")
def result():
    return mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=36)


def test_the_result_is_the_distinct_front_of_the_population(result):
    f = result.population_f
    dominated = ((f[:, None] <= f).all(2) & (f[:, None] < f).any(2)).any(0)
    assert dominated.any()
    np.testing.assert_array_equal(result.f, np.unique(f[~dominated], axis=0))
    np.testing.assert_allclose(result.f, PROBLEM.evaluate(result.x).f, rtol=1e-6)
    assert result.history_evals.tolist() == [12, 24, 36]
    np.testing.assert_array_equal(result.history_f[-1], result.f.min(0))


@pytest.mark.parametrize("max_evals", [0, 36])
def test_a_saved_result_loads_as_it_was(max_evals, tmp_path):
    result = mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=max_evals)
    result.save(tmp_path / "any name")
    loaded = mo.Result.load(tmp_path / "any name")
    assert_same(loaded, result)
    assert repr(loaded) == repr(result)
    with np.load(tmp_path / "any name", allow_pickle=False) as plain:
        np.testing.assert_array_equal(plain["x"], result.x)


@pytest.mark.parametrize(
    ("bounds", "first", "second"),
    [
        ({"b": 0.0, "a": [{3: 0.0}, None]}, lambda p: p["a"][0][3], lambda p: p["b"]),
        (({"a": 0.0}, np.zeros((1, 1))), lambda p: p[0]["a"], lambda p: p[1][:, 0, 0]),
        (Spring(0.0, 0.0), lambda p: p["stiffness"], lambda p: p["damping"]),
    ],
)
def test_named_parameters_survive_saving(result, bounds, first, second, tmp_path):
    named = mo.Result(**{**vars(result), "_space": Space.from_bounds(bounds, bounds)})
    named.save(tmp_path / "result.npz")
    params = mo.Result.load(tmp_path / "result.npz").params
    np.testing.assert_array_equal(np.c_[first(params), second(params)], result.x)


def test_a_pickled_result_gives_its_equinox_parameters(result):
    layer = equinox.nn.Linear(1, 1, key=jax.random.key(0))
    again = pickle.loads(pickle.dumps(dataclasses.replace(result, _space=Space.from_bounds(layer, layer))))
    assert jax.tree.structure(again.params) == jax.tree.structure(layer)
    np.testing.assert_array_equal(again.params.bias, result.x[:, 1:])


def test_a_result_is_a_start_by_its_names(result):
    springs = dataclasses.replace(result, _space=Space.from_bounds(Spring(0, 0), Spring(1, 1)))
    bounds = {"damping": 0, "stiffness": 0}
    np.testing.assert_array_equal(Space.from_bounds(bounds, bounds).flatten(springs), result.x[:, ::-1])
    np.testing.assert_array_equal(PROBLEM.space.flatten(springs), result.x)

import pickle

import jax
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry
from tests.jaxopt_mo.algorithms.released import PICKLES, Climbers


def unpickled(kind):
    return pickle.loads(pickle.loads(PICKLES.read_bytes())[kind])


def test_the_released_recipe_runs_alone_and_screened():
    problem = mo.problems.get("himmelblau")
    assert mo.minimize(problem, Climbers(), max_evals=4000).f[0, 0] < 0.1
    state = mo.run(problem, mo.Screened(Climbers(), capacity=40), jax.random.key(0), max_evals=300)
    assert (state.evals, state.context.step) == (300, 1 + 280 / 5)  # 20 points, and then a quarter of them
    assert state.f.min() < 0.1


def test_pickled_algorithms_are_the_same_programs_and_rates_as_new_ones():
    for name, old in unpickled("algorithms").items():
        new = (
            mo.Screened(mo.NSGA2(12, 0.5, crossover="uniform")) if name == "nested" else registry.create(name)
        )
        assert jax.tree.flatten(old) == jax.tree.flatten(new), name


def test_a_pickled_result_opens():
    result = unpickled("result")
    assert result.params[0] == pytest.approx([2], abs=0.01)
    assert result.message == "The budget of evaluations is used up."

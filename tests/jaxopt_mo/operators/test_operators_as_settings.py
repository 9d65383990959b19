import dataclasses
import pickle
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import Evolution, Node
from jaxopt_mo.operators import SBX, GenewiseCrossover, PolynomialMutation, UniformCrossover

KEY = jax.random.key(0)
LOWER, UPPER = np.array([-1.0, 2.0]), np.array([3.0, 5.0])
PROBLEM = mo.Problem(lambda x: ((x - 2.5) ** 2).sum(), LOWER, UPPER)
GENETIC = [mo.NSGA2, mo.GA, mo.SPEA2, mo.AverageRanking, mo.WeightedSum]
NOTEBOOK = types.SimpleNamespace(spot=2.0)


def unchanged(key, x, lower, upper):
    return x


def to_the_spot(key, x, lower, upper):
    return jnp.full_like(x, NOTEBOOK.spot)


def at_the_top(key, size, lower, upper):
    return jnp.tile(upper, (size, 1))


def asked(algorithm, step, **options):
    """The points of one step, from the first population."""

    @jax.jit
    def ask(algorithm):
        state = algorithm.init(PROBLEM, KEY, max_evals=100, **options)
        return algorithm.ask(state.replace(context=state.context.replace(step=jnp.array(step))))[0]

    return np.asarray(ask(algorithm))


def proposed(algorithm):
    """Children before `ask` applies the bounds."""
    state = algorithm.init(PROBLEM, KEY, max_evals=100)
    return np.asarray(
        algorithm.propose_points(state.memory, state.context.replace(step=jnp.array(9)), KEY)[0]
    )


@pytest.mark.parametrize("kind", GENETIC)
def test_all_three_functions_make_the_children(kind):
    algorithm = kind(
        4,
        sampling=at_the_top,
        crossover=lambda key, parents, lower, upper: (parents[0] - 1, parents[1] - 1),
        mutation=lambda key, x, lower, upper: x - 0.25,
    )
    assert (asked(algorithm, 9) == UPPER - 1.25).all()


@pytest.mark.parametrize(
    ("by_name", "by_value"),
    [
        (mo.NSGA2(6), mo.NSGA2(6, crossover=mo.kernels.sbx, mutation=mo.kernels.polynomial_mutation)),
        (
            mo.NSGA2(6, 0.5, 3, 0.9, 4),
            Evolution(6, crossover=SBX(0.5, 3), mutation=PolynomialMutation(0.9, 4)),
        ),
        (mo.GA(6, 1, crossover="uniform"), mo.GA(6, crossover=UniformCrossover(1))),
        (mo.SPEA2(6, 6, 0.7, 2, 0.5), mo.SPEA2(6, 6, crossover=GenewiseCrossover(0.7, 2, 0.5))),
    ],
)
def test_names_with_rates_are_the_built_in_operators(by_name, by_value):
    np.testing.assert_allclose(asked(by_name, 9), asked(by_value, 9), rtol=1e-6)


def test_starting_points_come_before_the_sampling():
    x = asked(mo.NSGA2(4, sampling=at_the_top), 0, start=[[0, 3]])
    np.testing.assert_array_equal(x, [[0, 3], UPPER, UPPER, UPPER])


def test_uniform_sampling_fills_the_box():
    x = asked(mo.NSGA2(2000, sampling="uniform"), 0)
    np.testing.assert_allclose(np.quantile(x, [0, 0.5, 1], 0), np.linspace(LOWER, UPPER, 3), atol=0.15)


@pytest.mark.parametrize(("answer", "expected"), [(np.inf, UPPER), (-1e9, LOWER), (np.nan, UPPER)])
@pytest.mark.parametrize("role", ["crossover", "mutation"])
def test_children_stay_in_the_bounds_and_nan_keeps_the_gene(role, answer, expected):
    def wild(key, x, lower, upper):
        return np.full(x.shape, answer)

    operators = {"crossover": unchanged, "mutation": unchanged, role: wild}
    assert (proposed(mo.NSGA2(4, sampling=at_the_top, **operators)) == expected).all()


def test_a_mating_and_a_survival_of_ones_own():
    algorithm = Evolution(
        4,
        mating=lambda key, population, pairs: jnp.full((2, pairs), -1),
        survival=lambda key, pool, keep, context: jnp.argsort(pool.x[:, 0], stable=True)[::2],
        crossover=unchanged,
        mutation=unchanged,
    )
    state = mo.run(PROBLEM, algorithm, KEY, max_evals=8, start=[[2, 2], [0, 2], [3, 2], [1, 2]])
    np.testing.assert_array_equal(state.x[:, 0], [0, 2, 3, 3])  # every other of 0, 1, 2, 3 and four times 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"crossover": lambda key, x, lower, upper: x[0]}, r"crossover .* \(2, 2, 2\), not \(2, 2\)"),
        ({"mutation": lambda key, x, lower, upper: x[:, 0]}, r"mutation .* \(4, 2\), not \(4,\)"),
        ({"mutation": lambda key, x, lower, upper: None}, r"mutation .* \(4, 2\), not None"),
        ({"sampling": lambda key, size, lower, upper: lower}, r"sampling .* \(4, 2\), not \(2,\)"),
        ({"mating": lambda key, population, pairs: jnp.zeros((2, pairs))}, "mating must return row numbers"),
        ({"survival": lambda key, pool, keep, context: jnp.arange(8)}, r"survival .* \(4,\), not \(8,\)"),
    ],
)
def test_a_wrong_answer_is_named(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        jax.eval_shape(lambda: mo.run(PROBLEM, Evolution(4, **settings), KEY, max_evals=8))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"crossover": unchanged, "crossover_prob": 0.9}, "crossover_prob would be ignored"),
        ({"crossover": SBX(), "crossover_eta": 2}, "crossover_eta would be ignored"),
        ({"mutation": unchanged, "mutation_prob": 0.1}, "mutation_prob would be ignored"),
        ({"crossover": "unifrom"}, "did you mean 'uniform'"),
        ({"crossover": None}, r"must be a function crossover\(key, parents, lower, upper\)"),
        ({"crossover": SBX}, r"write SBX\(\)"),
        ({"mutation": SBX()}, "SBX, which is a crossover"),
        ({"mutation": lambda x: x}, r"must be a function mutation\(key, x, lower, upper\)"),
        ({"sampling": np.zeros((4, 2))}, "start=points"),
    ],
)
@pytest.mark.parametrize("kind", [mo.NSGA2, mo.WeightedSum])
def test_a_setting_that_does_not_fit_is_refused(kind, settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        kind(**settings)


def test_a_released_rate_without_effect_is_warned_of():
    with pytest.warns(UserWarning, match="crossover_eta has no effect on the crossover 'uniform'"):
        mo.NSGA2(crossover="uniform", crossover_eta=3)


def test_equal_settings_are_one_program_however_they_came_about():
    wanted = mo.NSGA2(crossover=unchanged, mutation=PolynomialMutation(eta=5))
    for other in (
        mo.NSGA2(crossover=unchanged, mutation=PolynomialMutation(eta=5.0)),
        dataclasses.replace(mo.NSGA2(), crossover=unchanged, mutation=PolynomialMutation(eta=5)),
        pickle.loads(pickle.dumps(wanted)),
    ):
        assert jax.tree.flatten(other) == jax.tree.flatten(wanted)
    named = dataclasses.replace(wanted, crossover="uniform", mutation="polynomial")
    assert jax.tree.flatten(named) == jax.tree.flatten(mo.NSGA2().replace(crossover="uniform"))
    assert jax.tree.structure(named) != jax.tree.structure(mo.NSGA2())


def test_a_new_algorithm_sees_what_its_function_reads_now(monkeypatch):
    def children():
        algorithm = mo.NSGA2(4, mutation=to_the_spot)
        state = algorithm.init(PROBLEM, KEY, max_evals=100)
        return algorithm, algorithm.ask(state.replace(context=state.context.replace(step=jnp.array(1))))[0]

    first, x = children()
    assert (x == 2).all() and jax.tree.structure(children()[0]) == jax.tree.structure(first)
    monkeypatch.setattr(NOTEBOOK, "spot", 2.75)
    assert (children()[1] == 2.75).all()


def test_a_sweep_varies_an_operators_rate_in_one_program():
    traces = []

    class Jump(Node):
        to: float = 0.0

        def __call__(self, key, x, lower, upper):
            traces.append(1)
            return jnp.zeros_like(x) + self.to

    def best(spots):
        grid = {"mutation.to": spots, "crossover.eta": [2]}
        algorithm = mo.GA(4, crossover=SBX(), mutation=Jump(), sampling=at_the_top)
        return [result.f[0, 0] for result in mo.sweep(PROBLEM, algorithm, grid, max_evals=8).results]

    assert best([2.0]) == [0.5]
    traced = len(traces)
    assert best([2.25, 2.5, 3.0]) == [0.125, 0, 0.5]
    assert len(traces) == traced


def test_a_checkpoint_tells_operators_apart(tmp_path):
    def run(**settings):
        return mo.minimize(PROBLEM, mo.GA(4, **settings), max_evals=8, checkpoint=tmp_path)

    run(crossover=SBX(eta=2), mutation=unchanged)
    assert run(crossover=SBX(eta=2), mutation=unchanged).evals == 8
    for changed, settings in {
        "mutation.function has changed": {"crossover": SBX(eta=2), "mutation": to_the_spot},
        "crossover.eta was 2.0 and is now 3.0": {"crossover": SBX(eta=3), "mutation": unchanged},
        "mutation was Function and is now 'polynomial'": {"crossover": SBX(eta=2)},
    }.items():
        with pytest.raises(mo.StorageError, match=changed):
            run(**settings)

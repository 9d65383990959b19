"""What sets each of the papers' algorithms apart; `test_contract.py` covers what they share."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo
from benchmarks.papers.grade import GLOBAL, LOCAL, hartmann
from jaxopt_mo.algorithms.differential.grade import _reverse_tournaments
from jaxopt_mo.core.population import Population

KEY = jax.random.key(0)
MATRIX = np.random.default_rng(0).normal(size=(12, 10)).astype(np.float32)


def population(f):
    f = jnp.asarray(f, np.float32)
    return Population(f, f, jnp.zeros(len(f)), jnp.ones(len(f), bool))


def linear_fit(n_obj):
    """Ten parameters in [0, 1] whose twelve outputs are matched at 0.4."""
    measured = MATRIX.sum(1) * 0.4

    def errors(x):
        return jnp.linalg.norm((MATRIX @ x - measured).reshape(n_obj, -1), axis=1), MATRIX @ x

    return mo.Problem(errors, np.zeros(10), np.ones(10), measured=measured)


@pytest.mark.parametrize(("n_obj", "turns", "evals"), [(1, 5 + 2, 441), (2, 4 + 3, 1197)])
def test_ukfhs_spends_the_papers_evaluations_and_solves_a_linear_fit(n_obj, turns, evals):
    problem, algorithm = linear_fit(n_obj), mo.UKFHS(prior_variance=0.1, noise_variance=1e-6)
    state = algorithm.init(problem, KEY, max_evals=10_000)
    for _ in range(4 * turns):
        x, state = algorithm.ask(state)
        state = algorithm.tell(state, x, problem.evaluate(x))
    assert state.evals == evals
    np.testing.assert_allclose(state.x[0], 0.4, atol=1e-3)


def test_ipbde_inverts_a_linear_model_long_before_de_can():
    result = mo.minimize(linear_fit(1), mo.IPBDE(kernel="polynomial", width=30, capacity=100), max_evals=300)
    assert result.f[0, 0] < 0.02  # the best of 300 random points misses by more than 1


def test_ceraf_leaves_the_local_minimum_in_which_grade_stays():
    problem = mo.Problem(hartmann, np.zeros(6), np.ones(6))
    start = np.tile([0.40465, 0.88244, 0.84610, 0.57399, 0.13893, 0.03850], (60, 1))
    found = [
        mo.minimize(problem, mo.GRADE(ceraf=ceraf), max_evals=100_000, start=start).f[0, 0]
        for ceraf in (False, True)
    ]
    np.testing.assert_allclose(found, [LOCAL, GLOBAL], atol=1e-3)


def test_grades_selection_matches_tournaments_held_one_by_one():
    rng, expected = np.random.default_rng(0), np.zeros(100)
    # A member loses to each of those above it.
    losers = [
        rng.choice(size, 2000, p=np.arange(size) / np.arange(size).sum()) for size in range(100, 50, -1)
    ]
    for places in np.transpose(losers).tolist():
        left = list(range(100))
        for place in places:
            del left[place]
        expected[left] += 1 / 2000
    select = jax.jit(jax.vmap(lambda key: _reverse_tournaments(key, population(np.arange(100)[:, None]), 50)))
    survival = np.bincount(np.ravel(select(jax.random.split(KEY, 2000))), minlength=100) / 2000
    assert survival[0] == 1
    np.testing.assert_allclose(survival.reshape(10, 10).mean(1), expected.reshape(10, 10).mean(1), atol=0.02)


def test_average_ranking_orders_by_mean_rank_and_shares_ties():
    # Ranks: (1, 5), (2.5, 2), (2.5, 3), (4, 4), (5, 1).
    pool = population([[0, 900], [1, 20], [1, 30], [2, 40], [70, 10]])
    assert list(jax.jit(mo.AverageRanking(pop_size=5)._survivors)(pool)) == [1, 2, 0, 4, 3]


def test_each_weight_vector_reaches_its_own_minimum():
    problem = mo.Problem(lambda x: jnp.stack([x[0] ** 2, (x[0] - 2) ** 2]), [-5], [5])
    state = mo.run(problem, mo.WeightedSum(weights=[[1, 0], [3, 1], [0.5, 0.5]]), KEY, max_evals=3000)
    np.testing.assert_allclose(state.x[::20, 0], [0, 0.5, 1], atol=5e-3)


def test_edace_finds_a_bit_string():
    wanted = np.random.default_rng(0).integers(0, 2, 30)
    problem = mo.Problem(lambda bits: jnp.abs(bits - wanted).sum(), np.zeros(30), np.ones(30), integer=True)
    result = mo.minimize(problem, mo.EDACE(bits=1), max_evals=10_000, target=0)
    np.testing.assert_array_equal(result.x, [wanted])


def test_screening_saves_evaluations_and_hides_rejected_offspring_from_the_model():
    calls = []

    def model(x):
        calls.append(x)
        return ((x - 0.3) ** 2).sum()

    problem = mo.BlackBox(model, np.zeros(6), np.ones(6), 1)
    plain = mo.minimize(problem, mo.DE(20), max_evals=200)
    calls.clear()
    screened = mo.minimize(problem, mo.Screened(mo.DE(20), capacity=100), max_evals=200)
    assert len(calls) == screened.evals == 200
    assert screened.f[0, 0] < plain.f[0, 0] / 10


def test_a_population_based_evosax_strategy_keeps_to_a_binding_constraint_and_bound():
    pytest.importorskip("evosax")
    problem = mo.Problem(lambda x: 1e4 + x.sum(), [0, 0], [4, 4], constraints=lambda x: 1 - x[0])
    result = mo.minimize(problem, mo.Evosax("PSO"), max_evals=5000)
    np.testing.assert_allclose(result.x[0], [1, 0], atol=0.02)

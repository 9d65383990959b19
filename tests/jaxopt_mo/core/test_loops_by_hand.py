import jax
import numpy as np
import pytest

import jaxopt_mo as mo

KEY, DE = jax.random.key(0), mo.DE(pop_size=12)


def bowl(x):
    return ((x - 0.3) ** 2).sum(-1)


PROBLEM = mo.Problem(bowl, [0] * 3, [1] * 3)


def by_hand(algorithm, change, evaluate=lambda x: mo.Evaluation(bowl(x)), max_evals=200):
    state = algorithm.init(PROBLEM, KEY, max_evals=max_evals)
    while not state.done:
        x, state = algorithm.ask(state)
        x = change(np.asarray(x))
        state = algorithm.tell(state, x, evaluate(x))
    return state


@pytest.mark.parametrize(
    "algorithm", [DE, mo.MOGPS(batch_size=12), mo.UMDA(pop_size=12, selected=4), "CMA_ES"], ids=repr
)
@pytest.mark.parametrize("digits", [9, 5])
def test_pairs_may_be_told_in_any_order(algorithm, digits):
    algorithm = mo.Evosax(algorithm, 12) if isinstance(algorithm, str) else algorithm
    shuffle = np.random.default_rng(0).permutation
    in_order = by_hand(algorithm, lambda x: x.astype(float).round(digits))
    shuffled = by_hand(algorithm, lambda x: shuffle(x.astype(float).round(digits)))
    np.testing.assert_allclose(shuffled.x[shuffled.feasible], in_order.x[in_order.feasible], atol=2e-5)


def test_repaired_points_keep_their_rows():
    x, state = DE.ask(DE.init(PROBLEM, KEY, max_evals=200))
    for repaired in x.round(1), x / x.sum(1, keepdims=True), x.clip(0.4, 0.6):
        np.testing.assert_array_equal(DE.tell(state, repaired, PROBLEM.evaluate(repaired)).x, repaired)


def test_a_told_violation_leads_to_the_small_feasible_region():
    def evaluate(x):
        return mo.Evaluation(bowl(x), np.maximum(np.abs(x - 0.8) - 0.01, 0).sum(1))

    state = by_hand(DE, lambda x: x, evaluate, 900)
    np.testing.assert_allclose(state.x[state.f.argmin()], 0.79, atol=0.005)
    assert state.feasible.all()


def test_a_second_or_stale_tell_is_refused():
    fresh = DE.init(PROBLEM, KEY, max_evals=200)
    x, asked = DE.ask(fresh)
    told = DE.tell(asked, x, evaluation := PROBLEM.evaluate(x))
    for state in fresh, told:
        with pytest.raises(ValueError, match="not waiting for values"):
            DE.tell(state, x, evaluation)
    with pytest.raises(ValueError, match="the ask before the last one"):
        DE.tell(DE.ask(told)[1], x, evaluation)
    traced = jax.jit(lambda state: DE.tell(state, x, evaluation))(told)
    assert traced.done and np.isnan(jax.jit(lambda state: state.f)(traced)).all()
    with pytest.raises(ValueError, match="not waiting for values"):
        _ = traced.f


@pytest.mark.parametrize(
    ("evaluation", "message"),
    [
        (np.zeros(12), "needs an Evaluation"),
        (mo.Evaluation(np.zeros(12), np.zeros((12, 2))), "sum of positive parts"),
    ],
)
def test_values_of_another_form_are_refused(evaluation, message):
    x, state = DE.ask(DE.init(PROBLEM, KEY, max_evals=200))
    with pytest.raises((TypeError, ValueError), match=message):
        DE.tell(state, x, evaluation)

import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from tests.jaxopt_mo.storage.runs import assert_same, interrupt_after_segments

STARTS = np.random.default_rng(0).uniform(0.5, 1, (30, 2)).astype(np.float32)
STARTS[17] = 0.125
DE = mo.DE(pop_size=10)


def bowl(x):
    return ((x - 0.12) ** 2).sum()


PROBLEM = mo.Problem(bowl, [0, 0], [1, 1])


@pytest.mark.parametrize("algorithm", [DE, mo.MOGPS(batch_size=8), mo.UMDA(pop_size=40)], ids=repr)
def test_every_start_is_evaluated_once_and_first(algorithm):
    seen = []
    problem = mo.BlackBox(lambda x: seen.append(x) or bowl(x), [0, 0], [1, 1], 1)
    result = mo.minimize(problem, algorithm, max_evals=100, start=STARTS)
    np.testing.assert_array_equal(seen[:30], STARTS)
    assert np.abs(np.array(seen[30:40])[:, None] - STARTS).max(2).min() > 1e-5
    assert result.evals == len(seen) == 100 and result.f[0, 0] <= bowl(STARTS[17].astype(float))


@pytest.mark.parametrize(("budget", "best"), [(17, STARTS[:17]), (18, STARTS), (30, STARTS)])
def test_a_budget_that_ends_among_the_starts_gives_the_best_of_them(budget, best):
    best = min(best, key=bowl)
    result = mo.minimize(PROBLEM, DE, max_evals=budget, start=STARTS)
    state = mo.run(PROBLEM, DE, jax.random.key(0), max_evals=budget, start=STARTS)
    assert result.evals == budget and state.x.shape == (10, 2)
    np.testing.assert_array_equal([result.x[0], state.x[state.f.argmin()]], [best, best])


def test_the_search_begins_from_the_best_starts_by_hand_as_in_the_driver():
    state, held = DE.init(PROBLEM, jax.random.key(0), max_evals=60, start=STARTS), []
    while not state.done:
        x, state = DE.ask(state)
        state = DE.tell(state, x, PROBLEM.evaluate(x))
        held.append(state.memory.population.x)
    np.testing.assert_array_equal(held[3], sorted(STARTS, key=bowl)[:10])
    np.testing.assert_array_equal(
        state.x, mo.run(PROBLEM, DE, jax.random.key(0), max_evals=60, start=STARTS).x
    )


def test_a_run_resumes_among_its_starts(tmp_path, monkeypatch):
    settings = {"max_evals": 60, "start": STARTS}
    expected = mo.minimize(PROBLEM, DE, **settings)
    interrupt_after_segments(monkeypatch, 2)
    cut = mo.minimize(PROBLEM, DE, checkpoint=tmp_path, **settings)
    assert (cut.evals, cut.x.tolist()) == (20, [[0.125, 0.125]])
    assert_same(mo.minimize(PROBLEM, DE, checkpoint=tmp_path, **settings), expected)
    assert_same(mo.sweep(PROBLEM, DE, vectorize=True, **settings).results[0], expected)

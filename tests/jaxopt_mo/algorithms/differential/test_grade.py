import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks.papers.grade import GLOBAL, LOCAL, hartmann
from jaxopt_mo.algorithms.differential.grade import _reverse_tournaments
from tests.jaxopt_mo.algorithms.samples import KEY, population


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

import jax
import moocore
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.kernels.platform import force_path


def test_nears_the_closed_form_hypervolume_of_zdt1():
    result = mo.minimize(mo.problems.get("zdt1"), mo.NSGA2(), max_evals=25_000)
    assert moocore.hypervolume(result.f, ref=[1, 1]) > 0.985 * 2 / 3
    assert len(result.f) == 100


@pytest.mark.parametrize("size", [2, 3])
def test_the_smallest_populations_work(size):
    result = mo.minimize(
        mo.problems.get("sphere", n_var=2), mo.NSGA2(size, crossover="uniform"), max_evals=3000
    )
    assert result.f[0, 0] < 1e-3


def test_the_archive_holds_every_non_dominated_point():
    problem, algorithm, seen = mo.problems.get("kursawe"), mo.NSGA2(11, archive=True), []
    state = algorithm.init(problem, jax.random.key(0), max_evals=1000)
    while not state.done:
        x, state = algorithm.ask(state)
        seen.append(np.asarray(problem.evaluate(x).f)[state.valid])
        state = algorithm.tell(state, x, problem.evaluate(x))
    result = mo.minimize(problem, algorithm, max_evals=1000)
    expected = np.unique(moocore.filter_dominated(np.vstack(seen)), axis=0)
    assert len(expected) > 11
    np.testing.assert_allclose(np.unique(result.f, axis=0), expected, rtol=1e-5, atol=1e-5)


def test_both_paths_give_one_run(x64):
    def final(path):
        with force_path(path):
            return mo.run(mo.problems.get("zdt1"), mo.NSGA2(20), jax.random.key(0), max_evals=200).x

    np.testing.assert_allclose(final("cpu"), final("accelerator"), atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        {"pop_size": 1},
        {"pop_size": 2.5},
        {"pop_size": 10**12},
        {"crossover_prob": 2},
        {"mutation_eta": "a"},
        {"crossover": "x"},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        mo.NSGA2(**settings)

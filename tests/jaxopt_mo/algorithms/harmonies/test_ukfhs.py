import numpy as np
import pytest

import jaxopt_mo as mo
from tests.jaxopt_mo.algorithms.samples import KEY, linear_fit


@pytest.mark.parametrize(("n_obj", "turns", "evals"), [(1, 5 + 2, 441), (2, 4 + 3, 1197)])
def test_ukfhs_spends_the_papers_evaluations_and_solves_a_linear_fit(n_obj, turns, evals):
    problem, algorithm = linear_fit(n_obj), mo.UKFHS(prior_variance=0.1, noise_variance=1e-6)
    state = algorithm.init(problem, KEY, max_evals=10_000)
    for _ in range(4 * turns):
        x, state = algorithm.ask(state)
        state = algorithm.tell(state, x, problem.evaluate(x))
    assert state.evals == evals
    np.testing.assert_allclose(state.x[0], 0.4, atol=1e-3)

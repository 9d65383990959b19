import numpy as np
import pytest

import jaxopt_mo as mo


def test_a_population_based_evosax_strategy_keeps_to_a_binding_constraint_and_bound():
    pytest.importorskip("evosax")
    problem = mo.Problem(lambda x: 1e4 + x.sum(), [0, 0], [4, 4], constraints=lambda x: 1 - x[0])
    result = mo.minimize(problem, mo.Evosax("PSO"), max_evals=5000)
    np.testing.assert_allclose(result.x[0], [1, 0], atol=0.02)

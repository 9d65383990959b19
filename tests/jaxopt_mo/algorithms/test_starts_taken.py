import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from tests.jaxopt_mo.algorithms.samples import KEY, linear_fit

PROBLEM = linear_fit(1)
STARTS = np.random.default_rng(0).random((8, 10), np.float32)


@pytest.mark.parametrize(
    ("algorithm", "count"),
    [
        *((kind(6), 6) for kind in (mo.NSGA2, mo.GA, mo.DE, mo.GRADE, mo.SCA, mo.ASCADE, mo.TLBO, mo.ITLBO)),
        (mo.GaussNewton(), 8),
        (mo.Refine(), 8),
        (mo.IPBDE(6, capacity=4), 6),
        (mo.HarmonySearch(3, 5), 3),
        (mo.SPEA2(6, 4), 4),
        (mo.WeightedSum(6, weights=[[1], [2]]), 3),
        (mo.Screened(mo.DE(6), capacity=4), 6),
    ],
    ids=lambda value: type(value).__name__ if isinstance(value, mo.Algorithm) else None,
)
def test_starts_that_fit_the_first_batch_are_its_first_rows(algorithm, count):
    def first_state(start):
        return algorithm.init(PROBLEM, KEY, max_evals=100, start=start)

    x, state = jax.jit(lambda: algorithm.ask(first_state(STARTS[:count])))()
    assert state.starts.phase == "joint" and state.valid[:count].all()
    np.testing.assert_array_equal(x[:count], STARTS[:count])
    if count < len(STARTS):
        assert jax.eval_shape(first_state, STARTS[: count + 1]).starts.phase == "apart"

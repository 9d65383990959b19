import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from tests.jaxopt_mo.algorithms.samples import KEY, population


def test_average_ranking_orders_by_mean_rank_and_shares_ties():
    # Ranks: (1, 5), (2.5, 2), (2.5, 3), (4, 4), (5, 1).
    pool = population([[0, 900], [1, 20], [1, 30], [2, 40], [70, 10]])
    assert list(jax.jit(lambda pool: mo.operators.MeanRank()(KEY, pool, 5, None))(pool)) == [1, 2, 0, 4, 3]


def test_each_weight_vector_reaches_its_own_minimum():
    problem = mo.Problem(lambda x: jnp.stack([x[0] ** 2, (x[0] - 2) ** 2]), [-5], [5])
    state = mo.run(problem, mo.WeightedSum(weights=[[1, 0], [3, 1], [0.5, 0.5]]), KEY, max_evals=3000)
    np.testing.assert_allclose(state.x[::20, 0], [0, 0.5, 1], atol=5e-3)

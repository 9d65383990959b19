import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo


def test_edace_finds_a_bit_string():
    wanted = np.random.default_rng(0).integers(0, 2, 30)
    problem = mo.Problem(lambda bits: jnp.abs(bits - wanted).sum(), np.zeros(30), np.ones(30), integer=True)
    result = mo.minimize(problem, mo.EDACE(bits=1), max_evals=10_000, target=0)
    np.testing.assert_array_equal(result.x, [wanted])

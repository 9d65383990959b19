import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import lsq_linear

from jaxopt_mo.kernels.least_squares import Descent, bounded_step


@pytest.mark.parametrize("shape", [(12, 5), (4, 20)])
def test_the_bounded_step_equals_scipys(x64, shape):
    rng, (p, n), damping = np.random.default_rng(0), shape, 0.3
    jacobian, residuals = rng.normal(size=(50, p, n)), 3 * rng.normal(size=(50, p))
    x = rng.uniform(-0.3, 1.3, (50, n)).clip(0, 1)
    steps = jax.jit(jax.vmap(bounded_step, (0, 0, None, 0, 0)))(jacobian, residuals, damping, -x, 1 - x)
    exact = [
        lsq_linear(np.vstack([j, damping**0.5 * np.eye(n)]), np.r_[-r, np.zeros(n)], (-z, 1 - z), "bvls").x
        for j, r, z in zip(jacobian, residuals, x, strict=True)
    ]
    assert (np.abs(steps - np.array(exact)).max(1) < 1e-9).mean() >= 0.95
    assert ((x + steps >= 0) & (x + steps <= 1)).all()


def test_a_failed_step_is_shortened_and_a_failed_start_ends():
    descent = Descent.start(jnp.full((2, 1), 0.5), 1)
    slope, update = jnp.ones((2, 1, 1)), jax.jit(Descent.update)
    descent = update(descent, jnp.array([[0.2], [jnp.nan]]), slope, 1e-6)
    assert descent.done.tolist() == [False, True]
    retried = update(descent, jnp.full((2, 1), jnp.nan), slope, 1e-6)
    assert retried.x[0] == 0.5
    assert 0 < 0.5 - retried.trial[0] < 0.6 * (0.5 - descent.trial[0])

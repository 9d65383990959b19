"""Populations and problems that several families' tests use."""

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.core.population import Population

KEY = jax.random.key(0)
MATRIX = np.random.default_rng(0).normal(size=(12, 10)).astype(np.float32)


def population(f):
    f = jnp.asarray(f, np.float32)
    return Population(f, f, jnp.zeros(len(f)), jnp.ones(len(f), bool))


def linear_fit(n_obj):
    """Ten parameters in [0, 1] whose twelve outputs are matched at 0.4."""
    measured = MATRIX.sum(1) * 0.4

    def errors(x):
        return jnp.linalg.norm((MATRIX @ x - measured).reshape(n_obj, -1), axis=1), MATRIX @ x

    return mo.Problem(errors, np.zeros(10), np.ones(10), measured=measured)

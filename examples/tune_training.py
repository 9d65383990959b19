"""Tune an optax training loop for loss against model size. A generation's networks all train at once."""

import jax
import jax.numpy as jnp
import optax
from jax import lax

import jaxopt_mo as mo

WIDEST = 24
inputs = jnp.linspace(-1, 1, 64)
train, held_out = inputs[::2], inputs[1::2]  # simulated data: sin(6 x)


def loss(weights, width, x):
    # Shapes are fixed under jit, so a narrower network is the widest one with units switched off.
    hidden = jnp.tanh(jnp.outer(x, weights["in"]) + weights["bias"]) * (jnp.arange(WIDEST) < width)
    return jnp.mean((hidden @ weights["out"] - jnp.sin(6 * x)) ** 2)


def loss_and_size(settings, key):
    optimiser, width = optax.adamw(settings["rate"], weight_decay=settings["decay"]), settings["width"]
    first, second, third = jax.random.normal(key, (3, WIDEST))
    weights = {"in": 3 * first, "bias": second, "out": 0.1 * third}

    def update(_, carry):
        weights, state = carry
        change, state = optimiser.update(jax.grad(loss)(weights, width, train), state, weights)
        return optax.apply_updates(weights, change), state

    weights, _ = lax.fori_loop(0, 300, update, (weights, optimiser.init(weights)))
    return loss(weights, width, held_out), 3 * width


problem = mo.Problem(
    loss_and_size,
    lower={"rate": 1e-4, "decay": 1e-6, "width": 1},
    upper={"rate": 1.0, "decay": 1e-1, "width": WIDEST},
    log={"rate": True, "decay": True},
    integer={"width": True},
    stochastic=True,
)
result = mo.minimize(problem, mo.NSGA2(pop_size=20), max_evals=200)
for (error, size), rate in zip(result.f, result.params["rate"], strict=True):
    print(f"{size:3.0f} weights: loss {error:.1e} at a learning rate of {rate:.3f}")
assert result.f[0, 0] < 0.01 and result.f[-1, 1] == 3

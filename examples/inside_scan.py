"""An optimiser inside `lax.scan`: a controller that plans anew at every step of a simulated cart."""

import jax
import jax.numpy as jnp
from jax import lax

import jaxopt_mo as mo

HORIZON, STEP, GOAL = 6, 0.2, 1.0


def move(cart, force):
    position, speed = cart
    speed = speed + STEP * force
    return jnp.array([position + STEP * speed, speed])


def cost(forces, cart):
    path = lax.scan(lambda cart, force: (move(cart, force),) * 2, cart, forces)[1]
    return ((path[:, 0] - GOAL) ** 2 + 0.1 * path[:, 1] ** 2 + 0.01 * forces**2).sum()


def control(carry, key):
    cart, plan = carry
    problem = mo.Problem(cost, jnp.full(HORIZON, -1.0), jnp.full(HORIZON, 1.0), args=cart)
    state = mo.run(problem, mo.DE(pop_size=20), key, max_evals=600, start=jnp.roll(plan, -1))
    plan = state.x[state.f[:, 0].argmin()]
    return (move(cart, plan[0]), plan), cart[0]


@jax.jit
def drive(key):
    return lax.scan(control, (jnp.zeros(2), jnp.zeros(HORIZON)), jax.random.split(key, 30))[1]


positions = drive(jax.random.key(0))
print("position every second:", positions[::5].round(2))
assert abs(positions[-1] - GOAL) < 0.02

"""Single-objective problems, each with a least value of zero."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.problems.analytic.definition import Definition, Formula, least_value
from jaxopt_mo.problems.checks import whole_number


def _himmelblau(x: Array) -> Array:
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def _sphere(x: Array) -> Array:
    return (x**2).sum()


def _rosenbrock(x: Array) -> Array:
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


# Here and below 1 - cos 2t is written 2 sin² t, which does not cancel near the optimum.
def _rastrigin(x: Array) -> Array:
    return (x**2 + 20 * jnp.sin(np.pi * x) ** 2).sum()


def _ackley(x: Array) -> Array:
    funnel = jnp.expm1(-0.2 * jnp.sqrt((x**2).mean()))
    return -20 * funnel - np.e * jnp.expm1(-2 * (jnp.sin(np.pi * x) ** 2).mean())


def _family(fn: Formula, reach: float, least: int = 1) -> Callable[..., Definition]:
    def define(n_var: int = 10) -> Definition:
        return Definition(fn, [-reach] * whole_number("n_var", n_var, least), reach, least_value(0))

    return define


DEFINITIONS: dict[str, Callable[..., Definition]] = {
    "ackley": _family(_ackley, 32.768),
    "himmelblau": lambda: Definition(_himmelblau, [-5, -5], 5, least_value(0)),
    "rastrigin": _family(_rastrigin, 5.12),
    "rosenbrock": _family(_rosenbrock, 2.048, least=2),
    "sphere": _family(_sphere, 5.12),
}

"""One objective under constraints.

Liang et al., Problem definitions and evaluation criteria for the CEC 2006 special session on constrained
real-parameter optimization. The least values are those at which the equalities hold exactly.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.problems.analytic.definition import Definition, least_value
from jaxopt_mo.problems.checks import whole_number


def _g3(x: Array) -> Array:
    return -(len(x) ** 0.5 * x).prod()


def _g3_equalities(x: Array) -> Array:
    return (x**2).sum() - 1


def _g5(x: Array) -> Array:
    return 3 * x[0] + 1e-6 * x[0] ** 3 + 2 * x[1] + 2e-6 / 3 * x[1] ** 3


def _g5_limits(x: Array) -> Array:
    return jnp.stack([x[2] - x[3], x[3] - x[2]]) - 0.55


def _g5_equalities(x: Array) -> Array:
    def flow(first: Array, second: Array) -> Array:
        return 1000 * (jnp.sin(first - 0.25) + jnp.sin(second - 0.25))

    a, b, c, d = x
    return jnp.stack([flow(-c, -d) + 894.8 - a, flow(c, c - d) + 894.8 - b, flow(d, d - c) + 1294.8])


def _g6(x: Array) -> Array:
    return (x[0] - 10) ** 3 + (x[1] - 20) ** 3


def _g6_limits(x: Array) -> Array:
    a, b = x
    return jnp.stack([100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81])


def _g10(x: Array) -> Array:
    return x[:3].sum()


def _g10_limits(x: Array) -> Array:
    a, b, c, d, e, f, g, h = x
    linear = [0.0025 * (d + f) - 1, 0.0025 * (e + g - d) - 1, 0.01 * (h - e) - 1]
    first = a * (100 - f) + 833.33252 * d - 83333.333
    return jnp.stack([*linear, first, b * (d - g) + 1250 * (e - d), c * (e - h) - 2500 * e + 1_250_000])


def _g11(x: Array) -> Array:
    return x[0] ** 2 + (x[1] - 1) ** 2


def _g11_equalities(x: Array) -> Array:
    return x[1] - x[0] ** 2


def _g13(x: Array) -> Array:
    return jnp.exp(x.prod())


def _g13_equalities(x: Array) -> Array:
    return jnp.stack([(x**2).sum() - 10, x[1] * x[2] - 5 * x[3] * x[4], x[0] ** 3 + x[1] ** 3 + 1])


def _define_g3(n_var: int = 10) -> Definition:
    return Definition(_g3, [0] * whole_number("n_var", n_var, 2), 1, least_value(-1.0), None, _g3_equalities)


_G13_REACH = np.array([2.3, 2.3, 3.2, 3.2, 3.2])

DEFINITIONS: dict[str, Callable[..., Definition]] = {
    "g3": _define_g3,
    "g5": lambda: Definition(
        _g5,
        [0, 0, -0.55, -0.55],
        [1200, 1200, 0.55, 0.55],
        least_value(5126.4981),
        _g5_limits,
        _g5_equalities,
    ),
    "g6": lambda: Definition(_g6, [13, 0], 100, least_value(-6961.8139), _g6_limits),
    "g10": lambda: Definition(
        _g10, [100, 1000, 1000] + [10] * 5, [10_000] * 3 + [1000] * 5, least_value(7049.248), _g10_limits
    ),
    "g11": lambda: Definition(_g11, [-1, -1], 1, least_value(0.75), None, _g11_equalities),
    "g13": lambda: Definition(_g13, -_G13_REACH, _G13_REACH, least_value(0.0539498), None, _g13_equalities),
}

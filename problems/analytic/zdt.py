"""Zitzler, Deb and Thiele, Comparison of Multiobjective Evolutionary Algorithms: Empirical Results (2000)."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.problems.analytic.definition import Definition, Formula, Front, descending, thin
from jaxopt_mo.problems.checks import whole_number


def _distance(x: Array) -> Array:
    return 1 + 9 * x[1:].mean()


def _zdt1(x: Array) -> Array:
    g = _distance(x)
    return jnp.stack([x[0], g - jnp.sqrt(x[0] * g)])


def _zdt2(x: Array) -> Array:
    g = _distance(x)
    return jnp.stack([x[0], g - x[0] ** 2 / g])


def _zdt3(x: Array) -> Array:
    g = _distance(x)
    return jnp.stack([x[0], g - jnp.sqrt(x[0] * g) - x[0] * jnp.sin(10 * np.pi * x[0])])


def _zdt4(x: Array) -> Array:
    g = 1 + (x[1:] ** 2 + 10 - 10 * jnp.cos(4 * np.pi * x[1:])).sum()
    return jnp.stack([x[0], g - jnp.sqrt(x[0] * g)])


def _zdt6(x: Array) -> Array:
    first = 1 - jnp.exp(-4 * x[0]) * jnp.sin(6 * np.pi * x[0]) ** 6
    g = 1 + 9 * jnp.sqrt(jnp.sqrt(x[1:].mean()))
    return jnp.stack([first, g - first**2 / g])


def _convex_front(size: int) -> np.ndarray:
    first = np.linspace(0, 1, size)
    return np.c_[first, 1 - np.sqrt(first)]


def _concave_front(size: int, least: float = 0.0) -> np.ndarray:
    first = np.linspace(least, 1, size)
    return np.c_[first, 1 - first**2]


def _broken_front(size: int) -> np.ndarray:
    first = np.linspace(0, 1, max(100_001, 5 * size))
    return thin(descending(np.c_[first, 1 - np.sqrt(first) - first * np.sin(10 * np.pi * first)]), size)


def _biased_front(size: int) -> np.ndarray:
    peak = np.arctan(9 * np.pi) / (6 * np.pi)  # where the first objective's derivative first vanishes
    return _concave_front(size, 1 - np.exp(-4 * peak) * np.sin(6 * np.pi * peak) ** 6)


def _family(
    fn: Formula, front: Front, default: int, rest: tuple[int, int] = (0, 1)
) -> Callable[..., Definition]:
    def define(n_var: int = default) -> Definition:
        others = whole_number("n_var", n_var, 2) - 1
        return Definition(fn, [0] + [rest[0]] * others, [1] + [rest[1]] * others, front)

    return define


DEFINITIONS: dict[str, Callable[..., Definition]] = {
    "zdt1": _family(_zdt1, _convex_front, 30),
    "zdt2": _family(_zdt2, _concave_front, 30),
    "zdt3": _family(_zdt3, _broken_front, 30),
    "zdt4": _family(_zdt4, _convex_front, 10, (-5, 5)),
    "zdt6": _family(_zdt6, _biased_front, 10),
}

"""Small multi-objective problems. Poloni, Kursawe and Two-on-one are as stated by Hofmeister et al.,
Multi-Objective Global Pattern Search, appendix A.
"""

import math
from collections.abc import Callable
from types import ModuleType

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.kernels.typing import Scalar
from jaxopt_mo.problems.analytic.definition import Definition
from jaxopt_mo.problems.checks import whole_number


def _poloni_terms(a: Scalar, b: Scalar, xp: ModuleType) -> tuple[Scalar, Scalar]:
    sin_a, cos_a, sin_b, cos_b = xp.sin(a), xp.cos(a), xp.sin(b), xp.cos(b)
    return 0.5 * sin_a - 2 * cos_a + sin_b - 1.5 * cos_b, 1.5 * sin_a - cos_a + 2 * sin_b - 0.5 * cos_b


def _poloni(x: Array) -> Array:
    (a1, a2), (b1, b2) = _poloni_terms(1, 2, math), _poloni_terms(x[0], x[1], jnp)
    return jnp.stack([1 + (a1 - b1) ** 2 + (a2 - b2) ** 2, (x[0] + 3) ** 2 + (x[1] + 1) ** 2])


def _kursawe(x: Array) -> Array:
    first = -10 * jnp.exp(-0.2 * jnp.sqrt(x[:-1] ** 2 + x[1:] ** 2)).sum()
    return jnp.stack([first, (jnp.abs(x) ** 0.8 + 5 * jnp.sin(x**3)).sum()])


def _two_on_one(x: Array) -> Array:
    a, b = x
    return jnp.stack([a**4 + b**4 - a**2 + b**2 - 10 * a * b + 20, a**2 + b**2])


def _two_on_one_front(size: int) -> np.ndarray:
    # On the circle of squared radius s the first objective depends on the doubled angle alone.
    def least_on_circles(s: np.ndarray) -> np.ndarray:
        angle = np.full_like(s, np.pi / 2)
        for _ in range(8):
            slope = np.sin(angle) - 5 * np.cos(angle) - s * np.sin(2 * angle) / 2
            angle -= slope / (np.cos(angle) + 5 * np.sin(angle) - s * np.cos(2 * angle))
        return s**2 * (1 - np.sin(angle) ** 2 / 2) - s * (np.cos(angle) + 5 * np.sin(angle)) + 20

    squares = np.linspace(4, 6, 20_001)
    s = np.linspace(squares[least_on_circles(squares).argmin()], 0, size)
    return np.c_[least_on_circles(s), s]


def _schaffer(x: Array) -> Array:
    return jnp.stack([x[0] ** 2, (x[0] - 2) ** 2])


def _schaffer_front(size: int) -> np.ndarray:
    x = np.linspace(0, 2, size)
    return np.c_[x**2, (x - 2) ** 2]


def _viennet(x: Array) -> Array:
    a, b = x
    square = a**2 + b**2
    second = (3 * a - 2 * b + 4) ** 2 / 8 + (a - b + 1) ** 2 / 27 + 15
    return jnp.stack([square / 2 + jnp.sin(square), second, 1 / (square + 1) - 1.1 * jnp.exp(-square)])


def _define_kursawe(n_var: int = 3) -> Definition:
    return Definition(_kursawe, [-5] * whole_number("n_var", n_var, 2), 5)


DEFINITIONS: dict[str, Callable[..., Definition]] = {
    "kursawe": _define_kursawe,
    "poloni": lambda: Definition(_poloni, [-np.pi] * 2, np.pi),
    "schaffer": lambda: Definition(_schaffer, [-1000], [1000], _schaffer_front),
    "two_on_one": lambda: Definition(_two_on_one, [-2, -2], 2, _two_on_one_front),
    "viennet": lambda: Definition(_viennet, [-3, -3], 3),
}

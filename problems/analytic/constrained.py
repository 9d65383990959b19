"""Two objectives under constraints, as collected by Deb, Multi-Objective Optimization using Evolutionary
Algorithms (2001), chapter 7.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.problems.analytic.definition import Definition, descending, thin


def _bnh(x: Array) -> Array:
    return jnp.stack([4 * (x**2).sum(), ((x - 5) ** 2).sum()])


def _bnh_limits(x: Array) -> Array:
    a, b = x
    return jnp.stack([((a - 5) ** 2 + b**2) / 25 - 1, 1 - ((a - 8) ** 2 + (b + 3) ** 2) / 7.7])


def _bnh_front(size: int) -> np.ndarray:
    a = np.linspace(0, 5, size)
    b = np.minimum(a, 3)
    return np.c_[4 * (a**2 + b**2), (a - 5) ** 2 + (b - 5) ** 2]


def _constr(x: Array) -> Array:
    return jnp.stack([x[0], (1 + x[1]) / x[0]])


def _constr_limits(x: Array) -> Array:
    return jnp.stack([6 - x[1] - 9 * x[0], 1 + x[1] - 9 * x[0]])


def _constr_front(size: int) -> np.ndarray:
    a = np.linspace(7 / 18, 1, size)
    return np.c_[a, (1 + np.maximum(6 - 9 * a, 0)) / a]


def _srn(x: Array) -> Array:
    a, b = x
    return jnp.stack([2 + (a - 2) ** 2 + (b - 1) ** 2, 9 * a - (b - 1) ** 2])


def _srn_limits(x: Array) -> Array:
    return jnp.stack([(x**2).sum() - 225, x[0] - 3 * x[1] + 10])


def _tnk(x: Array) -> Array:
    return x


def _tnk_limits(x: Array) -> Array:
    wave = 1 + 0.1 * jnp.cos(16 * jnp.arctan2(x[0], x[1]))
    return jnp.stack([wave - (x**2).sum(), 2 * ((x - 0.5) ** 2).sum() - 1])


def _tnk_front(size: int) -> np.ndarray:
    angle = np.linspace(0, np.pi / 2, max(100_001, 3 * size))
    edge = np.sqrt(1 + 0.1 * np.cos(16 * angle))[:, None] * np.c_[np.sin(angle), np.cos(angle)]
    edge = edge[((edge - 0.5) ** 2).sum(1) <= 0.5]
    return thin(descending(edge[edge[:, 0].argsort()]), size)


def _osy(x: Array) -> Array:
    first = 25 * (x[0] - 2) ** 2 + (x[1] - 2) ** 2 + (x[2] - 1) ** 2 + (x[3] - 4) ** 2 + (x[4] - 1) ** 2
    return jnp.stack([-first, (x**2).sum()])


def _osy_limits(x: Array) -> Array:
    a, b, c, d, e, f = x
    linear = [1 - (a + b) / 2, (a + b) / 6 - 1, (b - a) / 2 - 1, (a - 3 * b) / 2 - 1]
    return jnp.stack([*linear, ((c - 3) ** 2 + d) / 4 - 1, 1 - ((e - 3) ** 2 + f) / 4])


DEFINITIONS: dict[str, Callable[..., Definition]] = {
    "bnh": lambda: Definition(_bnh, [0, 0], [5, 3], _bnh_front, _bnh_limits),
    "constr": lambda: Definition(_constr, [0.1, 0], [1, 5], _constr_front, _constr_limits),
    "osy": lambda: Definition(_osy, [0, 0, 1, 0, 1, 0], [10, 10, 5, 6, 5, 10], None, _osy_limits),
    "srn": lambda: Definition(_srn, [-20, -20], 20, None, _srn_limits),
    "tnk": lambda: Definition(_tnk, [0, 0], np.pi, _tnk_front, _tnk_limits),
}

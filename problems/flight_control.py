"""Feedback gains that stabilise an aircraft's lateral motion."""

from itertools import combinations

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.problems.problem import Handling, Problem

# The states are sideslip, yaw rate, roll rate and bank angle; the inputs are aileron and rudder.
_DYNAMICS = np.array(
    [
        [-0.2842, -0.9879, 0.1547, 0.0204],
        [10.8574, -0.5504, -0.2896, 0.0],
        [-199.8942, -0.4840, -1.6025, 0.0],
        [0.0, 0.1566, 1.0, 0.0],
    ]
)
_CONTROLS = np.array([[0.0, 0.0524], [0.4198, -12.7393], [50.5756, 21.6753], [0.0, 0.0]])
_ROOT_ITERATIONS = 30


def flight_control(limit: float = 4.0, handling: Handling = "feasibility", penalty: float = 1e3) -> Problem:
    """Minimise the spiral root over the gains (k₁, k₂, k₃, k₄, k₆, k₇), each within ±`limit`.

    Pholdee, Surrogate assisted meta-heuristics for engineering optimisation, section 4.3.2, which states no
    bounds. The spiral root must be at most -0.01, the roll root at most -3.75, and the Dutch roll must have
    a damping ratio of at least 0.5 and a frequency of at least 1 rad/s. A fifth constraint keeps the spiral
    and roll roots real, as their names assume.
    """
    if not 0 < limit < np.inf:
        raise ValueError(f"limit must be positive and finite, not {limit}")
    bound = np.full(6, float(limit))
    return Problem(_spiral_root, -bound, bound, _constraints, handling=handling, penalty=penalty)


def closed_loop_roots(gains: Array) -> tuple[Array, Array, Array]:
    """The spiral root, the roll root and one root of the Dutch roll, complex, for the gains (6,).

    The Dutch roll is the pair that oscillates fastest, and the spiral the less stable of the other two.
    """
    k1, k2, k3, k4, k6, k7 = gains
    feedback = jnp.pad(jnp.array([[k6, k1, k2], [k7, k3, k4]]), ((0, 0), (0, 1)))
    matrix = jnp.asarray(_DYNAMICS, gains.dtype) + _product(jnp.asarray(_CONTROLS, gains.dtype), feedback)
    roots = _roots(_characteristic(matrix))
    roots = roots[jnp.argsort(jnp.abs(roots.imag))]
    first_is_slower = roots[0].real >= roots[1].real
    spiral, roll = jnp.where(first_is_slower, roots[:2], roots[1::-1])
    return spiral, roll, roots[3]


def _spiral_root(gains: Array) -> Array:
    return closed_loop_roots(gains)[0].real


def _constraints(gains: Array) -> Array:
    spiral, roll, dutch = closed_loop_roots(gains)
    damping = -dutch.real / jnp.abs(dutch)
    coupling = jnp.abs(spiral.imag - roll.imag) - (spiral.real - roll.real)
    return jnp.stack([spiral.real + 0.01, roll.real + 3.75, 0.5 - damping, 1 - jnp.abs(dutch.imag), coupling])


def _characteristic(matrix: Array) -> list[Array]:
    """The coefficients of det(s I - matrix) after the leading one, as sums of principal minors."""

    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Array | int:
        if len(rows) == 1:
            return matrix[rows[0], columns[0]]
        return sum(
            (-1) ** place * matrix[rows[0], column] * minor(rows[1:], columns[:place] + columns[place + 1 :])
            for place, column in enumerate(columns)
        )

    return [
        (-1) ** size * jnp.asarray(sum(minor(kept, kept) for kept in combinations(range(4), size)))
        for size in (1, 2, 3, 4)
    ]


def _roots(coefficients: list[Array]) -> Array:
    """A monic quartic's roots (4,) by the Durand-Kerner iteration, since `eig` does not lower for a GPU."""
    dtype = np.result_type(coefficients[0].dtype, np.complex64)
    radius = sum(jnp.abs(c) ** (1 / (power + 1)) for power, c in enumerate(coefficients)) / 2

    def improve(_: int, roots: Array) -> Array:
        value = jnp.ones_like(roots)
        for coefficient in coefficients:
            value = value * roots + coefficient.astype(dtype)
        slope = (roots - jnp.roll(roots, 1)) * (roots - jnp.roll(roots, 2)) * (roots - jnp.roll(roots, 3))
        return roots - jnp.where(slope == 0, 0, value / jnp.where(slope == 0, 1, slope))

    start = jnp.asarray(radius, dtype) * jnp.asarray((0.4 + 0.9j) ** np.arange(1, 5), dtype)
    return lax.fori_loop(0, _ROOT_ITERATIONS, improve, start)


def _product(a: Array, b: Array) -> Array:
    return (a[:, :, None] * b[None]).sum(1)

"""Many bounded least-squares problems at once, by damped Gauss–Newton steps in the unit box."""

from typing import Self

import jax
import jax.numpy as jnp
import lazy_loader
from jax import Array, lax
from jax.scipy.linalg import cho_factor, cho_solve

from jaxopt_mo.kernels.pytree import Node, where_rows
from jaxopt_mo.kernels.typing import Scalar

chex = lazy_loader.load("chex")  # which takes longer to load than all the kernels

_ACTIVE_SET_ROUNDS = 12


def bounded_step(jacobian: Array, residuals: Array, damping: Array, low: Array, high: Array) -> Array:
    """The step d (n,) between `low` and `high` that minimises |r + J d|² + damping |d|², for J (p, n).

    The primal-dual active set method (Hintermüller, Ito and Kunisch, 2002). A round factorises a matrix of
    the order min(p, n). Should the rounds run out, the last step is clipped to the bounds.
    """
    p, n = jacobian.shape
    curvature = (jacobian**2).sum(0)
    damping = jnp.maximum(damping, 8 * jnp.finfo(jacobian.dtype).eps * curvature.max())
    damping = jnp.maximum(damping, jnp.finfo(jacobian.dtype).tiny ** 0.5)

    def solve(matrix: Array, vector: Array) -> Array:
        return cho_solve(cho_factor(matrix + damping * jnp.eye(len(vector), dtype=vector.dtype)), vector)

    def improve(carry: tuple[Array, Array, Array, int]) -> tuple[Array, Array, Array, int]:
        _, side, _, rounds = carry
        held = jnp.where(side < 0, low, jnp.where(side > 0, high, 0))
        free, rest = jnp.where(side[None] == 0, jacobian, 0), residuals + jacobian @ held
        step = held - (solve(free.T @ free, rest @ free) if n <= p else solve(free @ free.T, rest) @ free)
        slope = (residuals + jacobian @ step) @ jacobian + damping * step
        return step, sides(step - jnp.where(side == 0, 0, slope) / (curvature + damping)), side, rounds + 1

    def sides(step: Array) -> Array:
        return (step > high).astype(jnp.int8) - (step < low).astype(jnp.int8)

    def unsettled(carry: tuple[Array, Array, Array, int]) -> Array:
        return (carry[1] != carry[2]).any() & (carry[3] < _ACTIVE_SET_ROUNDS)

    with jax.default_matmul_precision("highest"):
        downhill = -(residuals @ jacobian)
        side = jnp.where(jnp.where(downhill < 0, low, high) == 0, sides(downhill), 0)
        step = lax.while_loop(unsettled, improve, (jnp.zeros_like(low), side, side + 2, 0))[0]
    return jnp.clip(jnp.nan_to_num(step), low, high)


class Descent(Node):
    """N Levenberg–Marquardt searches in [0, 1]ⁿ. Evaluate `trial`, call `update`, and repeat until `done`.

    The damping is a multiple of the cost (Fan and Yuan, 2005), so that the scale of the residuals does not
    matter and an exact fit converges quadratically.

    Attributes:
        x, residuals, jacobian, cost: (N, n), (N, p), (N, p, n) and (N,), at the best point of each search.
            The cost is the sum of squares, and infinite until a point has been evaluated with success.
        trial, gain: (N, n) the next points, and (N,) the fall in cost that the linear model expects there.
    """

    x: Array
    residuals: Array
    jacobian: Array
    cost: Array
    damping: Array
    trial: Array
    gain: Array
    done: Array

    @classmethod
    def start(cls, x: Array, n_residuals: int, damping: float = 0.1) -> Self:
        """Searches that will first evaluate `x` (N, n)."""
        size, n = x.shape
        ones, residuals = jnp.ones(size, x.dtype), jnp.zeros((size, n_residuals), x.dtype)
        jacobian = jnp.zeros((size, n_residuals, n), x.dtype)
        return cls(x, residuals, jacobian, ones * jnp.inf, ones * damping, x, ones, jnp.zeros(size, bool))

    def where(self, keep: Array, other: Self) -> Self:
        """Search by search: this one where `keep` (N,) is true, and the other elsewhere."""
        return where_rows(keep, self, other)

    def update(self, residuals: Array, jacobian: Array, tolerance: Scalar) -> Self:
        """Take in the values at `trial`; a row that is not finite is a failed step.

        A search is done when its next step promises less than the share `tolerance` of its cost.
        """
        chex.assert_shape([residuals, jacobian], [self.residuals.shape, self.jacobian.shape])
        cost = (residuals**2).sum(1)
        better, first = cost < self.cost, jnp.isinf(self.cost)
        jacobian = jnp.where(jnp.isfinite(jacobian), jacobian, 0)
        moved = self.replace(x=self.trial, residuals=residuals, jacobian=jacobian, cost=cost)

        # After a failure the damping jumps to the curvature along the step, which is sure to shorten it.
        step = self.trial - self.x
        curvature = (_change(self, step) ** 2).sum(1) / ((step**2).sum(1) * self.cost)
        ratio = (self.cost - cost) / self.gain
        factor = jnp.where(ratio > 0.7, 0.2, jnp.where(ratio > 0.25, 1.0, 3.0)).astype(cost.dtype)
        damping = jnp.where(better, self.damping * factor, 4 * self.damping + jnp.nan_to_num(curvature))
        damping = jnp.where(first, self.damping, damping.clip(1e-10, 1e20))

        best = moved.where(better, self)
        step = jax.vmap(bounded_step)(best.jacobian, best.residuals, damping * best.cost, -best.x, 1 - best.x)
        change = _change(best, step)
        gain = -(change * (2 * best.residuals + change)).sum(1)
        settled = (jnp.abs(step).max(1) < 4 * jnp.finfo(step.dtype).eps) | ~(
            jnp.abs(gain) > tolerance * best.cost
        )
        return best.replace(damping=damping, trial=best.x + step, gain=jnp.abs(gain), done=settled)


def _change(descent: Descent, step: Array) -> Array:
    return (descent.jacobian * step[:, None]).sum(2)

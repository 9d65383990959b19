"""What a problem returns for a batch of points."""

import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.pytree import Node
from jaxopt_mo.kernels.typing import AnyArray


class Measured(Node):
    """The measured values that a model's p outputs should match, with weights for their residuals.

    Args:
        values: The measured values (p,), in the order of the outputs.
        weights: Factors (p,) that make the residuals comparable, such as one over each measurement's standard
            deviation. By default all are 1.
        objective: For each residual (p,), the index of the objective that it belongs to. By default all
            belong to the first.
    """

    values: AnyArray
    weights: AnyArray | None = None
    objective: AnyArray | None = None

    def residuals(self, outputs: Array) -> Array:
        """Return the weighted differences (..., p) between a model's outputs and the measured values.

        Args:
            outputs: The outputs (..., p).
        """
        difference = outputs - jnp.broadcast_to(jnp.asarray(self.values, outputs.dtype), outputs.shape)
        if self.weights is None:
            return difference
        return difference * jnp.broadcast_to(jnp.asarray(self.weights, outputs.dtype), outputs.shape)


class Evaluation(Node):
    """The values of a batch of N points, which `Problem.evaluate` returns and `Algorithm.tell` takes.

    To report objectives that were computed elsewhere, `Evaluation(f)` is enough.

    Args:
        f: The objectives (N, m) as the model gave them. They are infinite in rows that were not solved.
        violation: The sum (N,) of the positive parts of each point's constraints, which is zero if it is
            feasible.
        outputs: The model's outputs (N, p), if the problem has measured values.
        measured: Those measured values.
        solved: Whether the model ran for each row (N,).
        jacobian: The derivatives (N, p, n) of the outputs, if the algorithm asked for them.
        constraints: The inequalities, and then each equality's magnitude less its tolerance, together (N, c).
            All are met where they are at most zero. With them a run puts the constraints on a common scale,
            and without them it ranks by `violation` as given.
    """

    f: AnyArray
    violation: AnyArray | None = None
    outputs: AnyArray | None = None
    measured: Measured | None = None
    solved: AnyArray | None = None
    jacobian: AnyArray | None = None
    constraints: AnyArray | None = None

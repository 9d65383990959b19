"""A record of evaluated points, with room for the whole budget."""

from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, is_traced
from jaxopt_mo.kernels.scans import running_sum


def rows_for(max_evals: int) -> int:
    """A power of two that holds the budget, so that similar budgets share a compilation."""
    if is_traced(max_evals):
        raise TypeError(
            "this algorithm reserves a row for each evaluation, so max_evals must be a Python int"
        )
    return 1 << max(max_evals - 1, 1).bit_length()


class Archive(Node):
    """Points in the order of their evaluation; the rows from `count` on are blank."""

    points: Population
    count: Array

    @classmethod
    def empty(cls, context: Context) -> Self:
        return cls(
            context.unevaluated(jnp.tile(context.lower, (context.capacity, 1))), jnp.zeros((), np.int32)
        )

    def add(self, batch: Population, wanted: Array) -> Self:
        """The archive with the batch's rows that are marked in `wanted` (B,). O(B)."""
        added = running_sum(wanted)
        rows = jnp.where(wanted, self.count + added - 1, len(self.points.x))
        points = jax.tree.map(lambda old, new: old.at[rows].set(new, mode="drop"), self.points, batch)
        return self.replace(points=points, count=self.count + added[-1])

"""Starting points: every one is evaluated, and none is lost.

Where an algorithm's first batch holds them all, they are only noted as they pass. Otherwise they are
evaluated apart, in batches of their own, and the algorithm then begins from the best of them. It never learns
of those batches, and a point of its first batches that is one of the starts is not paid for again.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.selection import survival_order

if TYPE_CHECKING:
    from jaxopt_mo.core.state import Context

#: "joint" if the algorithm evaluates the starts, else "apart". The driver says which part of such a run it
#: is in, so that its loops need no branch.
Phase = Literal["joint", "apart", "starts", "search"]

#: In shares of the box. Grids of 20 bits and more move a start by less.
_SAME_POINT = 1e-6


class Starts(Node):
    """The k starting points of a run.

    Attributes:
        points: their values; best first once all have been evaluated apart.
        told: how many have been evaluated apart.
        steps, spent: the batches and the budget that the algorithm has not seen.
        known: (B,) which rows of the algorithm's last batch are starts.
    """

    points: Population
    told: Array
    steps: Array
    spent: Array
    known: Array
    phase: Phase = static()

    @classmethod
    def unevaluated(cls, context: Context, batch_size: int, *, joint: bool) -> Self:
        assert context.start is not None
        zero, points = jnp.zeros_like(context.step), context.unevaluated(context.start)
        return cls(points, zero, zero, zero, jnp.zeros(batch_size, bool), "joint" if joint else "apart")

    @property
    def waiting(self) -> Array:
        """Whether some are still to be evaluated apart."""
        return self.told < self.points.feasible.shape[-1]

    def next_batch(self) -> tuple[Array, Array]:
        """The next starts (B, n), and which rows (B,) hold one."""
        rows, count = self.told + jnp.arange(len(self.known), dtype=self.told.dtype), len(self.points.x)
        return self.points.x[jnp.minimum(rows, count - 1)], rows < count

    def with_batch(self, batch: Population, valid: Array) -> Self:
        """After `next_batch` has been evaluated."""
        rows = self.told + jnp.arange(len(valid), dtype=self.told.dtype)
        rows, count = jnp.where(valid, rows, len(self.points.x)), valid.sum(dtype=self.told.dtype)
        points = jax.tree.map(lambda old, new: old.at[rows].set(new, mode="drop"), self.points, batch)
        return self.replace(
            points=points, told=self.told + count, steps=self.steps + 1, spent=self.spent + count
        )

    def noted(self, batch: Population, context: Context) -> Self:
        """With the values from the algorithm's own first batch."""
        return self.replace(points=batch[: len(self.points.x)].where(context.step == 0, self.points))

    def best_first(self) -> Population:
        return self.points[survival_order(self.points.f, self.points.violation)[0]]

    def hidden_from(self, context: Context) -> Context:
        """The run as the algorithm sees it."""
        return context.replace(
            step=context.step - self.steps,
            spent=context.spent - self.spent,
            max_evals=context.max_evals - self.spent + self.known.sum(dtype=self.spent.dtype),
        )

    def recognises(self, u: Array, context: Context) -> Array:
        """Which of the algorithm's points (B, n) are the starts that belong in their rows."""
        rows, lower, upper = self._rows(context), context.lower[None], context.upper[None]
        near = jnp.abs(u - self.points.x[jnp.minimum(rows, len(self.points.x) - 1)]) <= _SAME_POINT * (
            upper - lower
        )
        return (rows < len(self.points.x)) & near.all(1)

    def filled(self, batch: Population, context: Context) -> tuple[Population, Self]:
        """The batch with the known rows' values, and the starts once the algorithm has seen those."""
        values = self.points[jnp.minimum(self._rows(context), len(self.points.x) - 1)]
        unseen = self.spent - self.known.sum(dtype=self.spent.dtype)
        return values.where(self.known, batch), self.replace(spent=unseen, known=jnp.zeros_like(self.known))

    def shown_in(self, population: Population, context: Context) -> Population:
        """The best starts in place of the algorithm's points, until it has had a batch."""
        count = min(len(self.points.x), len(population.x))
        best = jax.tree.map(lambda own, best: own.at[:count].set(best[:count]), population, self.best_first())
        return best.where(context.step == self.steps, population)

    def _rows(self, context: Context) -> Array:
        size = len(self.known)
        turn = jnp.minimum(context.step - self.steps, len(self.points.x) // size + 1)
        return turn * size + jnp.arange(size, dtype=turn.dtype)

"""A set of evaluated points, as algorithms see it."""

from typing import Self

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.kernels.pytree import Node, where_rows
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.typing import AnyArray


class Population(Node):
    """A set of N evaluated points as an algorithm sees them, after the handling of constraints.

    An algorithm that ranks by `violation` first and by `f` second works with every kind of handling. A row
    that failed, was masked or is not yet evaluated has infinite `f` and `violation`, so it loses every
    comparison, and NaN never appears. Indexing, as in `population[rows]`, selects rows of every field.

    Attributes:
        x: The points (N, n), in search coordinates. See `Context`.
        f: Their objectives (N, m), all signed so as to be minimised.
        violation: The violation (N,) of the constraints by which to rank them.
        feasible: Which rows (N,) may enter a result.
        outputs: The model's outputs (N, p), if the algorithm declares `needs_outputs`. Otherwise None.
        forgiven: In a run with a shrinking tolerance, the violation (N,) that does not count yet. Otherwise
            None.
    """

    x: Array
    f: Array
    violation: Array
    feasible: Array
    outputs: Array | None = None
    forgiven: Array | None = None

    def __getitem__(self, index: int | slice | AnyArray | tuple[slice | int, ...]) -> Self:
        return jax.tree.map(lambda leaf: leaf[index], self)

    def join(self, other: Self) -> Self:
        """Return these rows followed by those of another population.

        Args:
            other: The population to append.
        """
        return jax.tree.map(lambda a, b: jnp.concatenate([a, b]), self, other)

    def pick(self, other: Self, rows: Array) -> Self:
        """Return `self.join(other)[rows]`, without building the joined population in memory.

        Args:
            other: The population whose rows are numbered after these.
            rows: The row numbers (K,) to take.
        """
        size = len(self.x)
        own = jax.tree.map(lambda leaf: take(leaf, jnp.minimum(rows, size - 1)), self)
        return own.where(
            rows < size, jax.tree.map(lambda leaf: take(leaf, jnp.maximum(rows - size, 0)), other)
        )

    def where(self, keep: Array, other: Self) -> Self:
        """Choose row by row between this population and another of the same size.

        Args:
            keep: True for each row (N,) that is taken from this population, or one flag for all.
            other: The population that gives the other rows.
        """
        return where_rows(keep, self, other)

    def beats(self, other: Self) -> Array:
        """Compare each row with the same row of another population.

        Args:
            other: A population of the same size.

        Returns:
            True for each row (N,) that has less violation, or has as much and dominates in the objectives.
        """
        dominates = (self.f <= other.f).all(-1) & (self.f < other.f).any(-1)
        return (self.violation < other.violation) | ((self.violation == other.violation) & dominates)

    def best_index(self) -> Array:
        """The row with the least violation and, among those, the least first objective."""
        return jnp.argmin(jnp.where(self.violation == self.violation.min(), self.f[:, 0], jnp.inf))

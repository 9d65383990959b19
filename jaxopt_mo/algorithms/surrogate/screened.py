"""An RBF surrogate that decides which of another algorithm's offspring are worth evaluating."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.differential.de import DE
from jaxopt_mo.algorithms.genetic.nsga2 import NSGA2
from jaxopt_mo.algorithms.parts.box import to_unit_box
from jaxopt_mo.algorithms.parts.surrogate_settings import check_surrogate
from jaxopt_mo.algorithms.surrogate.narrowing import members_for, most_useful, narrowed
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.rbf import RBF
from jaxopt_mo.kernels.selection import survival_order
from jaxopt_mo.kernels.sorting import inverse
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.problems.problem import Problem


class _Memory(Node):
    """The screened algorithm's memory, and surrogates of the objectives and of being infeasible."""

    inner: Any
    objectives: RBF
    barred: RBF

    @property
    def population(self) -> Population:
        population: Population = self.inner.population
        return population


class Screened(Algorithm):
    """Another algorithm, of whose children only the most promising are evaluated.

    A surrogate, which is a cheap approximation by radial basis functions (`kernels.RBF`), predicts each
    child's objectives and whether it is infeasible or will fail. The children that it ranks lower use no
    budget, and never reach a `BlackBox` or a model with a `chunk`. Results hold true evaluations only. The
    surrogate adds O(capacity²) work for each child, which pays for smooth models that take a millisecond or
    more.

    Args:
        algorithm: The algorithm to screen, which may be your own. It must not need outputs, derivatives or
            whole batches. The default is `DE` for one objective and `NSGA2` for several, with one member for
            every 8 evaluations of the budget, but at least 10 and at most their usual 50 and 100.
        share: The fraction of each batch that is evaluated, after the first population.
        kernel: The basis function. "multiquadric", "linear", "gaussian", "inverse_quadratic" or "polynomial".
        width: The kernel's length scale, with each variable scaled to run from 0 to 1.
        capacity: The most points that the surrogate learns from. When it is full, it keeps the newer half.
    """

    algorithm: Algorithm | None = None
    share: Scalar = 0.25
    kernel: str = static(default="multiquadric")
    width: Scalar = 0.5
    capacity: int = static(default=400)

    def __post_init__(self) -> None:
        check_rate(self, "share")
        check_surrogate(self, self.kernel)
        if not _can_be_screened(self._inner(1)):
            raise TypeError(
                "Screened: algorithm must be one that can do without some of its offspring and needs only "
                f"their objectives, such as NSGA2() or DE(), not {type(self.algorithm).__name__}"
            )

    def _inner(self, n_obj: int) -> Algorithm:
        if self.algorithm is not None:
            return self.algorithm
        return DE() if n_obj == 1 else NSGA2()

    def check_problem(self, problem: Problem) -> None:
        self._inner(problem.n_obj).check_problem(problem)

    def reserved_rows(self, max_evals: int) -> int:
        return self._inner(1).reserved_rows(max_evals)

    def grow_memory(self, memory: _Memory, context: Context) -> _Memory:
        return memory.replace(inner=self._inner(context.n_obj).grow_memory(memory.inner, context))

    def has_converged(self, memory: _Memory) -> Array:
        return self._inner(memory.population.f.shape[1]).has_converged(memory.inner)

    def starts_taken(self, context: Context) -> int:
        return self._inner(context.n_obj).starts_taken(context)

    def init_memory(self, context: Context, key: Key) -> _Memory:
        def database(outputs: int, kernel: str) -> RBF:
            return RBF.empty(
                self.capacity, len(context.lower), outputs, kernel, self.width, context.lower.dtype
            )

        inner = self._inner(context.n_obj).init_memory(context, key)
        return _Memory(inner, database(context.n_obj, self.kernel), database(1, "linear"))

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        if self.algorithm is None:
            return *self._sized_offspring(memory, context, key), memory
        x, valid, inner = self.algorithm.propose_points(memory.inner, context, key)
        valid = jnp.ones(len(x), bool) if valid is None else valid
        _, expected, risk = _forecast(memory, x, context)
        order, _ = survival_order(expected, jnp.where(valid, risk, jnp.inf))
        # An archive's rows are not members, and need no first evaluation.
        members = len(getattr(inner, "parents", inner.population).x)
        chosen = valid & ((inverse(order) < self._wanted(len(x), x)) | (context.spent < members))
        return x, chosen, memory.replace(inner=inner)

    def _sized_offspring(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array]:
        """The default algorithm's offspring (B, n), and which of them (B,) to evaluate."""
        size, given = len(memory.population.x), 0 if context.start is None else len(context.start)
        members = members_for(context, size)
        x = self._inner(context.n_obj).propose_points(narrowed(memory.inner, members, context), context, key)[
            0
        ]
        unit, expected, risk = _forecast(memory, x, context)
        useful = most_useful(unit, expected, risk, memory.population, memory.barred)
        place = inverse(jnp.where(members < size, useful, survival_order(expected, risk)[0]))
        is_first = np.arange(size, dtype=np.int32) < jnp.maximum(members, given)
        return x, jnp.where(context.step == 0, is_first, place < self._wanted(members, x))

    def _wanted(self, among: int | Array, like: Array) -> Array:
        count = jnp.asarray(self.share, like.dtype) * jnp.asarray(among, like.dtype)
        return jnp.maximum(jnp.round(count), 1).astype(np.int32)

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        unit = to_unit_box(context, batch.x)
        barred = jnp.where(batch.violation > 0, 1, -1)[:, None]
        return memory.replace(
            inner=self._inner(context.n_obj).update_memory(memory.inner, batch, context, key),
            objectives=memory.objectives.add(unit, batch.f),
            barred=memory.barred.add(unit, barred, context.valid),
        )


def _forecast(memory: _Memory, x: Array, context: Context) -> tuple[Array, Array, Array]:
    """Points (B, n) in the unit box, their expected objectives (B, m), and the risk (B,) of a miss."""
    space = context.space
    unit = to_unit_box(context, space.encode(space.decode(x)) if space.integer else x)
    return unit, memory.objectives.predict(unit), jnp.maximum(memory.barred.predict(unit)[:, 0], 0)


def _can_be_screened(algorithm: object) -> bool:
    if not isinstance(algorithm, Algorithm) or isinstance(algorithm, Screened):
        return False
    kind = type(algorithm)
    plain = (
        kind.evaluate_batch is Algorithm.evaluate_batch and kind.annotate_batch is Algorithm.annotate_batch
    )
    return plain and not (kind.needs_outputs or kind.needs_whole_batches)

"""NSGA-II."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.archive import Archive, rows_for
from jaxopt_mo.algorithms.parts.box import BoundsRule
from jaxopt_mo.algorithms.parts.dominance import warn_of_many_objectives
from jaxopt_mo.algorithms.parts.evolution import evolution_of
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_flag, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.operators.fields import check_operator_rates, operator_field
from jaxopt_mo.operators.interfaces import Crossover, Mutation, Sampling
from jaxopt_mo.operators.selection import ranked_survivors
from jaxopt_mo.problems.problem import Problem


class _Memory(Node):
    parents: Population
    rank: Array
    archive: Archive | None

    @property
    def population(self) -> Population:
        return self.parents if self.archive is None else self.archive.points


class NSGA2(BoundsRule, Algorithm):
    """NSGA-II, the usual choice for two or three objectives (Deb, Pratap, Agarwal and Meyarivan, 2002).

    Parents and children compete for the places in the population. They are ranked by Pareto dominance, and
    within a front the less crowded points win. A generation takes `pop_size` evaluations and one
    `kernels.survival_order` of twice as many points.

    Args:
        pop_size: The number of points in the population, at least 2.
        crossover_prob: The probability that a pair of parents is crossed.
        crossover_eta: The distribution index of simulated binary crossover. A larger one keeps children
            nearer to their parents.
        mutation_prob: The probability that a variable mutates. By default 1 / n, for n variables.
        mutation_eta: The distribution index of polynomial mutation. A larger one makes smaller moves.
        crossover: "sbx", "uniform" or "genewise", which use the rates given here, or an
            `operators.Crossover`, which brings its own.
        mutation: "polynomial", which uses the rates given here, or an `operators.Mutation`, which brings its
            own.
        sampling: How the first population is drawn. "latin_hypercube", "uniform" or an `operators.Sampling`.
        archive: Whether the result holds every non-dominated point that was evaluated, and not only those of
            the last population. This reserves memory for `max_evals` points.
        at_bounds: What becomes of a real variable that steps outside its bounds. "clip" leaves it on the
            bound, "midpoint" puts it halfway between the bound and its parent's value, and "random" anywhere
            between them.

    Example:
        ```python
        import jaxopt_mo as mo

        problem = mo.problems.get("zdt1", n_var=3)
        result = mo.minimize(problem, mo.NSGA2(pop_size=20, crossover_eta=10), max_evals=1000)
        print(result.f[:3])
        ```
    """

    pop_size: int = static(default=100)
    crossover_prob: Scalar | None = 0.9
    crossover_eta: Scalar | None = 15.0
    mutation_prob: Scalar | None = None
    mutation_eta: Scalar | None = 20.0
    crossover: Crossover | str = operator_field("sbx")
    archive: bool = static(default=False)
    _: dataclasses.KW_ONLY
    mutation: Mutation | str = operator_field("polynomial")
    sampling: Sampling | str = operator_field("latin_hypercube")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_size(self, "pop_size", 2)
        check_operator_rates(self)
        check_flag(self, "archive")

    def check_problem(self, problem: Problem) -> None:
        super().check_problem(problem)
        warn_of_many_objectives(self, problem)

    def reserved_rows(self, max_evals: int) -> int:
        return rows_for(max_evals) if self.archive else 0

    def starts_taken(self, context: Context) -> int:
        return self.pop_size

    def init_memory(self, context: Context, key: Key) -> _Memory:
        archive = Archive.empty(context) if self.archive else None
        first = evolution_of(self).first_population(context, key)
        return _Memory(first, jnp.zeros(self.pop_size, np.int32), archive)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, None, _Memory]:
        children = evolution_of(self).children(memory.parents, context, key)
        return jnp.where(context.step == 0, memory.parents.x, children), None, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Key) -> _Memory:
        best, rank = ranked_survivors(batch.join(memory.parents), self.pop_size, context)
        return _Memory(
            batch.pick(memory.parents, best),
            rank,
            None if memory.archive is None else memory.archive.add(batch, batch.feasible),
        )

    def first_front(self, memory: _Memory) -> np.ndarray | None:
        return None if self.archive else np.asarray(memory.rank) == 0

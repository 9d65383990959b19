"""NSGA-II."""

from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.algorithms.parts.archive import Archive, rows_for
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.pytree import Node, static
from jaxopt_mo.kernels.selection import survival_order, tournament
from jaxopt_mo.kernels.sorting import take
from jaxopt_mo.kernels.variation import polynomial_mutation, sbx, uniform_crossover


class _Memory(Node):
    parents: Population
    rank: Array
    archive: Archive | None

    @property
    def population(self) -> Population:
        return self.parents if self.archive is None else self.archive.points


class NSGA2(Algorithm):
    """The elitist non-dominated sorting genetic algorithm (Deb, Pratap, Agarwal and Meyarivan, 2002).

    A generation is `pop_size` evaluations and one `kernels.survival_order` of twice as many points.

    Args:
        pop_size: any number from 2.
        crossover_prob: the chance that a pair of parents is crossed.
        crossover_eta: SBX's distribution index; larger keeps children nearer their parents.
        mutation_prob: the chance that a gene mutates; by default one over the number of variables.
        mutation_eta: the polynomial mutation's distribution index.
        crossover: "sbx" or "uniform".
        archive: return every non-dominated point that was evaluated, and not only the last population's.
            This reserves `max_evals` rows.
    """

    pop_size: int = static(default=100)
    crossover_prob: Any = 0.9
    crossover_eta: Any = 15.0
    mutation_prob: Any = None
    mutation_eta: Any = 20.0
    crossover: Literal["sbx", "uniform"] = static(default="sbx")
    archive: bool = static(default=False)

    def __post_init__(self) -> None:
        check_size(self, "pop_size", 2)
        check_rate(self, "crossover_prob")
        check_rate(self, "crossover_eta", most=np.inf)
        check_rate(self, "mutation_eta", most=np.inf)
        if self.mutation_prob is not None:
            check_rate(self, "mutation_prob")
        if self.crossover not in ("sbx", "uniform"):
            raise ValueError(f"NSGA2: crossover must be 'sbx' or 'uniform', not {self.crossover!r}")
        if not isinstance(self.archive, bool):
            raise ValueError(f"NSGA2: archive must be True or False, not {self.archive!r}")

    def reserved_rows(self, max_evals: int) -> int:
        return rows_for(max_evals) if self.archive else 0

    def init_memory(self, context: Context, key: Array) -> _Memory:
        archive = Archive.empty(context) if self.archive else None
        return _Memory(
            context.first_population(key, self.pop_size), jnp.zeros(self.pop_size, np.int32), archive
        )

    def propose_points(self, memory: _Memory, context: Context, key: Array) -> tuple[Array, None, _Memory]:
        mating_key, crossover_key, mutation_key = jax.random.split(key, 3)
        x, box = memory.parents.x, (context.lower, context.upper)
        parents = take(x, tournament(mating_key, self.pop_size, (2, (self.pop_size + 1) // 2)))
        if self.crossover == "sbx":
            children = sbx(crossover_key, parents, *box, self.crossover_eta, self.crossover_prob)
        else:
            children = uniform_crossover(crossover_key, parents, self.crossover_prob)
        children = children.reshape(-1, x.shape[1])[: self.pop_size]
        children = polynomial_mutation(mutation_key, children, *box, self.mutation_eta, self.mutation_prob)
        return jnp.where(context.step == 0, x, children), None, memory

    def update_memory(self, memory: _Memory, batch: Population, context: Context, key: Array) -> _Memory:
        pool = batch.join(memory.parents)
        best, rank = survival_order(
            pool.f, pool.violation if context.constrained else None, keep=self.pop_size
        )
        return _Memory(
            batch.pick(memory.parents, best),
            rank,
            None if memory.archive is None else memory.archive.add(batch, batch.feasible),
        )

    def first_front(self, memory: _Memory) -> np.ndarray | None:
        return None if self.archive else np.asarray(memory.rank) == 0

"""Bayesian optimisation."""

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxopt_mo.algorithms.surrogate.candidates import best_candidate
from jaxopt_mo.algorithms.surrogate.outlook import Observations, acquisition, inputs_at
from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import Context
from jaxopt_mo.kernels.gaussian_process import Scales
from jaxopt_mo.kernels.pytree import Node, is_traced, static
from jaxopt_mo.kernels.scans import marked_positions
from jaxopt_mo.kernels.sorting import lexsort
from jaxopt_mo.kernels.typing import Key, Scalar
from jaxopt_mo.operators.selection import ranked_survivors
from jaxopt_mo.problems.evaluation import Evaluation
from jaxopt_mo.problems.problem import Problem

MOST_EVALS, MOST_VARIABLES, MOST_AT_ONCE = 10_000, 200, 256
_MOST_ROWS, _ROW_STEP = 2048, 64
_FITTING_STEPS_A_POINT, _MOST_FITTING_STEPS = 2, 16
_LEAST_PARENTS = 5
_MOST_INEQUALITIES = 16  # with a process of their own


class _Memory(Node):
    """The points that the processes learn from, best first, with each one's rank and step (-1 if unused).

    Their `inequalities` (C, c) are infinite where they are not known, and None if there are none.
    """

    population: Population
    rank: Array
    born: Array
    design: Array
    scales: Scales
    inequalities: Array | None = None


class Bayesian(Algorithm):
    """Bayesian optimisation, for a model so costly that it allows only tens or hundreds of evaluations.

    It begins with a Latin hypercube of points. It then fits Gaussian processes to what it has seen: one to
    each objective, one to each of the first 16 inequalities, and one to where designs fail or are otherwise
    infeasible. The next point is the one with the greatest promise, multiplied by its probability of being
    feasible. For one objective the promise is the expected improvement (Jones et al., 1998), and for several
    it is an optimistic gain of hypervolume (Ponweiser et al., 2008).

    Choosing a point takes O(C³ + n C candidates (C + n)) work for each process, where n is the number of
    variables and C the lesser of the budget and `capacity`. At most 10,000 evaluations and 200 variables are
    accepted.

    Args:
        batch_size: How many points are proposed at once, such as one for each of a black box's `workers`.
            Each is chosen as if those before it had given their expected values (Ginsbourger, Le Riche and
            Carraro, 2010).
        initial: The number of points in the Latin hypercube. By default 2 n + 2, kept between 8 and 24 and
            rounded up to whole batches.
        exploration: A factor on the processes' standard deviations. A larger one searches more widely.
        capacity: The most points that the processes and the result hold. Beyond that, half of the places go
            to the best points and half to the newest.
        candidates: How many candidates are tried in each round of the search for the next point. There are n
            + 6 rounds, and at most 24.
    """

    batch_size: int = static(default=1)
    initial: int | None = static(default=None)
    exploration: Scalar = 1.0
    capacity: int = static(default=256)
    candidates: int = static(default=96)

    needs_whole_batches: ClassVar[bool] = True
    needs_own_points: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_size(self, "batch_size", 1, MOST_AT_ONCE)
        check_size(self, "initial", 2, _MOST_ROWS, optional=True)
        check_rate(self, "exploration", 0.01, 100)
        check_size(self, "capacity", 4, _MOST_ROWS)
        check_size(self, "candidates", 1, 10_000)
        if self.initial is not None and self.initial < self.batch_size:
            raise ValueError(f"Bayesian: initial must be at least batch_size, not {self.initial}")

    def check_problem(self, problem: Problem) -> None:
        super().check_problem(problem)
        if problem.n_var > MOST_VARIABLES:
            raise ValueError(
                f"Bayesian takes at most {MOST_VARIABLES} variables, not {problem.n_var:,}; use Screened"
            )

    def reserved_rows(self, max_evals: int) -> int:
        if is_traced(max_evals):
            return self.capacity
        if max_evals > MOST_EVALS:
            raise ValueError(
                f"Bayesian fits its model for every batch, and takes at most {MOST_EVALS:,} evaluations, "
                f"not {max_evals:,}; lower max_evals or use Screened"
            )
        return min(_rounded_up(max(max_evals, 1), _ROW_STEP), self.capacity)

    def starts_taken(self, context: Context) -> int:
        usual = _rounded_up(usual_design(len(context.lower)), self.batch_size)
        return max(
            self.initial or usual, 0 if context.start is None else min(len(context.start), self.capacity)
        )

    def init_memory(self, context: Context, key: Key) -> _Memory:
        design = context.first_population(key, self.starts_taken(context)).x
        blank = jnp.tile(context.space.encode(context.space.decode(context.lower)), (context.capacity, 1))
        guess, unused = Scales.guess(design.shape[1], design.dtype), jnp.full(len(blank), -1, np.int32)
        count = min(context.inequalities, _MOST_INEQUALITIES)
        scales = jax.tree.map(lambda leaf: jnp.tile(leaf, (context.n_obj + count + 1, 1)), guess)
        unknown = jnp.full((len(blank), count), jnp.inf, blank.dtype) if count else None
        return _Memory(context.unevaluated(blank), unused, unused, design, scales, unknown)

    def propose_points(self, memory: _Memory, context: Context, key: Key) -> tuple[Array, Array, _Memory]:
        known, evaluated = memory.population, memory.born >= 0
        front = evaluated & (memory.rank == 0)
        data = Observations.of(known, memory.inequalities, evaluated, front, context)
        scales = data.fitted(
            memory.scales, min(_FITTING_STEPS_A_POINT * self.batch_size, _MOST_FITTING_STEPS)
        )
        good = front.sum(dtype=np.int32).clip(min(_LEAST_PARENTS, len(front)))

        def choose(data: Observations, turn: Array) -> tuple[Observations, Array]:
            merit_key, search_key = jax.random.split(jax.random.fold_in(key, turn))
            exploration = jnp.asarray(self.exploration, data.y.dtype)
            merits = acquisition(data, scales.logs, exploration, merit_key)
            u = best_candidate(
                lambda u: merits(inputs_at(u, context))[0],
                known.x,
                good,
                self.candidates,
                context,
                search_key,
            )
            if self.batch_size > 1:
                x = inputs_at(u[None], context)
                data = data.with_row(len(front) + turn, x[0], merits(x)[1][0])
            return data, u

        turns = jnp.arange(self.batch_size, dtype=np.int32)
        _, chosen = lax.scan(choose, data.with_room(self.batch_size - 1), turns)
        x = jnp.where(context.step == 0, memory.design, memory.design.at[: self.batch_size].set(chosen))
        return x, (context.step == 0) | (np.arange(len(x)) < self.batch_size), memory.replace(scales=scales)

    def annotate_batch(self, batch: Population, evaluation: Evaluation) -> tuple[Population, Array | None]:
        if evaluation.constraints is None:
            return batch, None
        # A black box leaves zeros for the constraints that its model has not given.
        g, has_answer = (
            evaluation.constraints,
            jnp.asarray(evaluation.solved) & jnp.isfinite(evaluation.f).all(1),
        )
        return batch, jnp.where(jnp.isfinite(g) & (has_answer[:, None] | (g != 0)), g, jnp.inf)

    def update_memory(self, memory: _Memory, batch: Any, context: Context, key: Key) -> _Memory:
        (points, constraints), rows = batch, len(memory.born)
        pool = memory.population.join(points)
        born = jnp.append(memory.born, jnp.where(context.valid, context.step.astype(np.int32), -1))
        order, rank = ranked_survivors(pool, len(born), context)
        born, place = born[order], jnp.arange(len(born), dtype=np.int32)
        claim = jnp.where((born >= 0) & (place < rows // 2), np.iinfo(np.int32).max, born)
        is_kept = jnp.zeros(len(born), bool).at[lexsort([-claim])[:rows]].set(True)
        kept = marked_positions(is_kept)[0][:rows]
        if (old := memory.inequalities) is not None:
            unknown = jnp.full((len(points.x), old.shape[1]), jnp.inf, old.dtype)
            new = unknown if constraints is None else constraints[:, : old.shape[1]]
            memory = memory.replace(inequalities=jnp.vstack([old, new])[order[kept]])
        return memory.replace(population=pool[order[kept]], rank=rank[kept], born=born[kept])


def usual_design(n_var: int) -> int:
    """How many points the first Latin hypercube has."""
    return min(max(2 * n_var + 2, 8), 24)


def _rounded_up(count: int, step: int) -> int:
    return -(-count // step) * step

"""The ask and tell contract, and the bookkeeping that all algorithms share."""

import abc
import functools
import numbers
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.core.asked import Asked
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.scoring import HISTORY_SLOTS
from jaxopt_mo.core.seen import Seen
from jaxopt_mo.core.starts import Starts
from jaxopt_mo.core.state import Context, State
from jaxopt_mo.core.turns import ask, first_memory, mended, tell
from jaxopt_mo.core.violations import Violations, forgivable
from jaxopt_mo.kernels.keys import fast_key, seed_words
from jaxopt_mo.kernels.pytree import Node, is_traced
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.constraints import Counts
from jaxopt_mo.problems.evaluation import Evaluation
from jaxopt_mo.problems.problem import Problem
from jaxopt_mo.problems.representable import require_representable
from jaxopt_mo.problems.sharding import in_blocks

#: Release 0.1.0's names of the three hooks.
_EARLIER_HOOKS = {"init_memory": "_start", "propose_points": "_propose", "update_memory": "_update"}


class Algorithm(Node, abc.ABC):
    """A frozen pytree of settings: sizes are static, rates are leaves.

    A subclass writes `init_memory`, `propose_points` and `update_memory` around a memory of its own, a
    pytree with a `population`. Bounds, budget, constraints, failures, signs and random keys are handled here.
    """

    single_objective: ClassVar[bool] = False
    needs_outputs: ClassVar[bool] = False
    needs_derivatives: ClassVar[bool] = False
    #: It cannot do without some of the points that it proposed, so `Screened` refuses it.
    needs_whole_batches: ClassVar[bool] = False
    #: It relies on the order of each variable's values, so it refuses choices and permutations.
    needs_order: ClassVar[bool] = False
    #: It must be told the very points that it proposed, so `Islands` cannot send it migrants.
    needs_own_points: ClassVar[bool] = False
    #: The leading axis of its memory's arrays and of its batches can be divided over `context.mesh`.
    divides_over_devices: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for hook, earlier in _EARLIER_HOOKS.items():
            # The definition nearest to the class counts, under whichever name.
            nearest = next(vars(base) for base in cls.__mro__ if {hook, earlier} & vars(base).keys())
            if hook not in nearest:
                setattr(cls, hook, nearest[earlier])

    @abc.abstractmethod
    def init_memory(self, context: Context, key: Array) -> Any:
        """The memory before any evaluation."""

    @abc.abstractmethod
    def propose_points(self, memory: Any, context: Context, key: Array) -> tuple[Array, Array | None, Any]:
        """Points (B, n), which of them count (B,) or None for all, and the memory."""

    @abc.abstractmethod
    def update_memory(self, memory: Any, batch: Population, context: Context, key: Array) -> Any:
        """The memory after the proposed points have been evaluated."""

    def has_converged(self, memory: Any) -> Array:
        """Whether nothing is left to propose."""
        return jnp.array(False)

    def reserved_rows(self, max_evals: int) -> int:
        """Rows to reserve, for an algorithm whose memory grows with the budget."""
        return 0

    def first_front(self, memory: Any) -> Array | np.ndarray | None:
        """Which rows of the population are non-dominated, if the memory knows. Runs on the host."""
        return None

    def grow_memory(self, memory: Any, context: Context) -> Any:
        """The memory with the larger `context.capacity`: the old rows, then blank ones."""
        blank = self.init_memory(context, fast_key(jnp.zeros(2, np.uint32)))
        return jax.tree.map(lambda new, old: new.at[tuple(map(slice, old.shape))].set(old), blank, memory)

    def evaluate_batch(self, problem: Problem, x: Array, state: State) -> Evaluation:
        """How the driver evaluates a batch."""
        return problem.evaluate(x, state.valid, state.model_key if problem.stochastic else None)

    def annotate_batch(self, batch: Population, evaluation: Evaluation) -> Any:
        """What `update_memory` receives; an algorithm that needs more of the evaluation adds it here."""
        return batch

    def starts_taken(self, context: Context) -> int:
        """How many starting points the first batch holds unchanged, in its first rows.

        If there are more, all are evaluated before the algorithm begins, which is always right.
        """
        return 0

    def check_problem(self, problem: Problem) -> None:
        """Refuse a problem that the algorithm cannot solve."""
        name = type(self).__name__
        if self.single_objective and problem.n_obj > 1:
            raise ValueError(
                f"{name} minimises one objective, but the problem has {problem.n_obj}; use NSGA2"
            )
        if self.needs_order and problem.space.kinds:
            raise ValueError(
                f"{name} needs variables whose values have an order, which a Choice and a Permutation lack; "
                f"use {'GA' if problem.n_obj == 1 else 'NSGA2'}"
            )
        if self.needs_outputs and problem.measured is None:
            raise ValueError(
                f"{name} works from a model's outputs, but the problem has no measured values; "
                f"give Problem(..., measured=...) or use {'DE' if problem.n_obj == 1 else 'NSGA2'}"
            )

    def init(
        self,
        problem: Problem,
        key: Array,
        *,
        max_evals: int,
        target: ArrayLike | None = None,
        start: object = None,
    ) -> State:
        """The state before the first evaluation.

        Args:
            target: stop once a feasible point is this good in every objective; a number or (m,).
            start: points (k, n) to begin from, or an earlier result.
        """
        if not isinstance(problem, Problem):
            raise TypeError(f"expected a Problem, not {type(problem).__name__}")
        self.check_problem(problem)
        require_representable(problem.space, jnp.result_type(problem.lower))
        max_evals = checked_budget(max_evals)
        for name, value in {
            "target": target,
            "penalty": problem.penalty,
            "maximize": problem.maximize,
        }.items():
            if value is not None and np.size(value) > 1 and np.shape(value) != (problem.n_obj,):
                raise ValueError(f"{name} has {np.size(value)} values for {problem.n_obj} objectives")
        if start is not None:
            start = problem.space.flatten(start)
            if not is_traced(start) and not np.isfinite(start).all():
                raise ValueError("the starting points must be finite")
            start = start if len(start) else None
        if not is_traced(target):
            target = np.broadcast_to(np.asarray(np.nan if target is None else target, float), problem.n_obj)
        sizes = self.reserved_rows(max_evals), problem.constraint_counts
        state: State = self._init(problem, key, max_evals, target, start, *sizes)
        seen = Seen.for_run(problem, max_evals, len(state.valid))
        return state.replace(seen=seen, asked=state.asked and state.asked.mended_by(problem))

    @functools.partial(jax.jit, static_argnums=(6, 7))
    def _init(
        self,
        problem: Problem,
        key: Array,
        max_evals: int,
        target: Array,
        start: Array | None,
        capacity: int,
        counts: Counts,
    ) -> State:
        space, m, zero, no = problem.space, problem.n_obj, jnp.zeros((), int), jnp.array(False)
        dtype, seed = space.lower.dtype, seed_words(key)
        context = Context(
            space=space,
            measured=problem.measured if self.needs_outputs else None,
            start=None
            if start is None
            else jnp.clip(space.encode(start), *(b[None] for b in space.search_bounds())),
            step=zero,
            spent=zero,
            max_evals=jnp.asarray(max_evals, int),
            n_obj=m,
            capacity=capacity,
            constrained=True,  # a loop written by hand may tell violations of its own
            mesh=in_blocks(problem.mesh) if self.divides_over_devices and problem.mesh is not None else None,
            has_constraints=any(counts),
            inequalities=counts.inequalities,
            forgives=forgivable(problem.handling, counts) > 0,
        )
        memory = first_memory(self, context, seed)
        size = len(jax.eval_shape(self.propose_points, memory, context, fast_key(seed))[0])
        starts = None
        if start is not None:
            starts = Starts.unevaluated(
                context, size, joint=len(start) <= min(self.starts_taken(context), size)
            )
        sign = jnp.asarray(np.broadcast_to(np.where(problem.maximize or False, -1, 1), m), dtype)
        return State(
            context=context,
            memory=memory,
            best=context.unevaluated(context.lower[None]) if m == 1 else None,
            valid=jnp.zeros(size, bool),
            seed=seed,
            evals=zero,
            failed=zero,
            converged=no,
            reached_target=no,
            target=jnp.asarray(target, dtype) * sign,
            sign=sign,
            penalty=jnp.broadcast_to(jnp.asarray(problem.penalty, dtype), (m,)),
            ideal=jnp.full(m, jnp.inf, dtype),
            history_evals=jnp.zeros(HISTORY_SLOTS, int),
            history_ideal=jnp.full((HISTORY_SLOTS, m), jnp.inf, dtype),
            handling=problem.handling,
            starts=starts,
            asked=Asked.nothing(size, space.lower, context.mesh),
            violations=Violations.begin(context, problem.handling, counts) if any(counts) else None,
        )

    def extend(self, state: State, *, max_evals: int) -> State:
        """The same run with a larger budget."""
        max_evals = checked_budget(max_evals)
        capacity = max(self.reserved_rows(max_evals), state.context.capacity)
        context = state.context.replace(max_evals=jnp.asarray(max_evals, int), capacity=capacity)
        grown = capacity > state.context.capacity
        return state.replace(
            context=context,
            memory=self.grow_memory(state.memory, context) if grown else state.memory,
            seen=state.seen and state.seen.grown(max_evals, len(state.valid)),
        )

    def ask(self, state: State) -> tuple[Array, State]:
        """The next points (B, n), projected and repaired if the problem does that.

        `state.valid` (B,) marks those that count; B never changes.
        """
        x, state = ask(self, state)
        problem = None if state.asked is None else state.asked.problem
        return (x, state) if problem is None else mended(self, problem, x, state)

    def tell(self, state: State, x: ArrayLike, evaluation: Evaluation) -> State:
        """The state after the points (B, n) of the last `ask` have been evaluated.

        The rows may come in any order, and a point may have been rounded or repaired. Telling twice, or
        telling an earlier batch, is a ValueError; in a traced loop it ends the run, and `state.f` raises it.
        """
        told: State = tell(self, state, state.context.space.flatten(x), evaluation)
        if told.asked is not None:
            told.asked.refuse_mistakes()
        return told


def checked_budget(max_evals: int) -> int:
    """The budget as an `int`. A float such as 1e5 will do, if it is whole."""
    if is_traced(max_evals):
        return max_evals
    most = jnp.iinfo(jnp.result_type(int)).max
    if isinstance(max_evals, bool) or not isinstance(max_evals, numbers.Real) or max_evals % 1 != 0:
        raise TypeError(f"max_evals must be a whole number, not {max_evals!r}")
    if not 0 <= float(max_evals) <= most:
        raise ValueError(f"max_evals must be from 0 to {most}, not {max_evals}")
    return int(float(max_evals))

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
from jaxopt_mo.kernels.typing import AnyArray, ArrayLike
from jaxopt_mo.problems.constraints import Counts
from jaxopt_mo.problems.evaluation import Evaluation
from jaxopt_mo.problems.problem import Problem, require_problem
from jaxopt_mo.problems.representable import require_representable
from jaxopt_mo.problems.sharding import in_blocks

#: Release 0.1.0's names of the three hooks.
_EARLIER_HOOKS = {"init_memory": "_start", "propose_points": "_propose", "update_memory": "_update"}


class Algorithm(Node, abc.ABC):
    """The base class of all algorithms, whose instances are frozen pytrees of settings.

    Sizes are static, so changing one compiles a new program. Rates are leaves of the pytree, so changing one
    compiles nothing. `minimize` and `run` drive an algorithm for you. To write the loop yourself, call `init`
    once, and then `ask` and `tell` in turn.

    A subclass declares its settings as fields and writes three hooks: `init_memory`, `propose_points` and
    `update_memory`. They work on a memory of its own design, which is a pytree with a `population`. This
    class takes care of bounds, budget, constraints, failed evaluations, signs and random keys. A subclass
    declares what it needs by setting the following class variables to True.

    Attributes:
        single_objective: It refuses problems with several objectives.
        needs_outputs: It works from the model's outputs, so the problem must have measured values.
        needs_derivatives: It differentiates the model.
        needs_whole_batches: It needs the value of every point that it proposes, so `Screened` refuses it.
        needs_order: It relies on the order of each variable's values, so it refuses choices and permutations.
        needs_own_points: It must be told the very points that it proposed, so `Islands` cannot send it
            migrants.
        divides_over_devices: The first axis of its memory's arrays and of its batches can be divided over
            `context.mesh`.

    Example:
        ```python
        import jaxopt_mo as mo
        import jax

        problem, algorithm = mo.problems.get("himmelblau"), mo.DE(pop_size=10)
        state = algorithm.init(problem, jax.random.key(0), max_evals=200)
        while not state.done:
            x, state = algorithm.ask(state)
            state = algorithm.tell(state, x, problem.evaluate(x))
        print(state.f.min())
        ```
    """

    single_objective: ClassVar[bool] = False
    needs_outputs: ClassVar[bool] = False
    needs_derivatives: ClassVar[bool] = False
    needs_whole_batches: ClassVar[bool] = False
    needs_order: ClassVar[bool] = False
    needs_own_points: ClassVar[bool] = False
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
        """Return the memory before any evaluation. Every subclass writes this hook.

        Args:
            context: The problem's bounds and the run's progress.
            key: A random key.
        """

    @abc.abstractmethod
    def propose_points(self, memory: Any, context: Context, key: Array) -> tuple[Array, Array | None, Any]:
        """Propose the next batch of points. Every subclass writes this hook.

        Args:
            memory: The algorithm's memory.
            context: The problem's bounds and the run's progress.
            key: A random key.

        Returns:
            The points (B, n) in search coordinates, a mask (B,) of those that count or None for all, and the
                memory. B must be the same in every step.
        """

    @abc.abstractmethod
    def update_memory(self, memory: Any, batch: Population, context: Context, key: Array) -> Any:
        """Return the memory after a batch has been evaluated. Every subclass writes this hook.

        Args:
            memory: The memory that `propose_points` returned. Its shapes and dtypes must not change.
            batch: The evaluated points, in the order in which they were proposed.
            context: The problem's bounds and the run's progress.
            key: A random key.
        """

    def has_converged(self, memory: Any) -> Array:
        """Say whether nothing is left to propose, which ends the run. By default that is never so.

        Args:
            memory: The algorithm's memory.
        """
        return jnp.array(False)

    def reserved_rows(self, max_evals: int) -> int:
        """Say how many rows a memory that grows with the budget needs. The answer becomes `context.capacity`.

        Args:
            max_evals: The run's budget.
        """
        return 0

    def first_front(self, memory: Any) -> Array | np.ndarray | None:
        """Mark the population's non-dominated rows (N,), or return None to have the driver rank them.

        This hook only saves a ranking when a result is made. It is not compiled, so it may use NumPy.

        Args:
            memory: The algorithm's memory.
        """
        return None

    def grow_memory(self, memory: Any, context: Context) -> Any:
        """Return the memory for a larger budget. By default the old rows are followed by blank ones.

        Args:
            memory: The algorithm's memory.
            context: The run's context, with the larger `capacity`.
        """
        blank = self.init_memory(context, fast_key(jnp.zeros(2, np.uint32)))
        return jax.tree.map(lambda new, old: new.at[tuple(map(slice, old.shape))].set(old), blank, memory)

    def evaluate_batch(self, problem: Problem, x: Array, state: State) -> Evaluation:
        """Evaluate a batch for the driver. An algorithm that needs more, such as derivatives, overrides this.

        Args:
            problem: The run's problem.
            x: The points (B, n) that `ask` returned.
            state: The state that `ask` returned.
        """
        return problem.evaluate(x, state.valid, state.model_key if problem.stochastic else None)

    def annotate_batch(self, batch: Population, evaluation: Evaluation) -> Any:
        """Return what `update_memory` receives as its batch. Override this to pass on more of the evaluation.

        Args:
            batch: The evaluated points, which are the default answer.
            evaluation: All that `evaluate_batch` returned for them.
        """
        return batch

    def starts_taken(self, context: Context) -> int:
        """Say how many of the user's starting points the first batch holds unchanged, in its first rows.

        If the user gives more than that, the driver evaluates all of them before the algorithm begins. The
        default of 0 is therefore always correct.

        Args:
            context: The problem's bounds and the run's progress.
        """
        return 0

    def check_problem(self, problem: Problem) -> None:
        """Raise a ValueError if the algorithm cannot solve a problem.

        Args:
            problem: The problem that is about to be run.
        """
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
        """Return the state before the first evaluation, to begin a loop of `ask` and `tell`.

        Args:
            problem: What to minimise.
            key: The random key, from `jax.random.key`. It decides the whole run.
            max_evals: The budget, which is the most points that the run may evaluate.
            target: End the run once a feasible point is at least this good in every objective. A number, or
                one value for each objective (m,).
            start: Points to begin from, as an array (k, n), in the structure of the bounds, or as an earlier
                `Result`. All of them are evaluated, if the budget allows.
        """
        require_problem(problem)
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
            start = checked_start(problem, start)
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
        """Return the state of the same run with a larger budget.

        Args:
            state: The run's present state.
            max_evals: The new budget, which includes the evaluations so far.
        """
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
        """Get the next batch of points to evaluate, projected and repaired if the problem asks for that.

        Args:
            state: The state from `init` or from the last `tell`.

        Returns:
            The points (B, n) in the user's units, and the state to pass to `tell`. B never changes, so
                `state.valid` (B,) marks the rows that count, and the others need not be evaluated.
        """
        x, state = ask(self, state)
        problem = None if state.asked is None else state.asked.problem
        return (x, state) if problem is None else mended(self, problem, x, state)

    def tell(self, state: State, x: ArrayLike, evaluation: Evaluation) -> State:
        """Report the values of the points from the last `ask`, and get the next state.

        Args:
            state: The state that `ask` returned.
            x: The points (B, n). They may come in any order, and may have been rounded or repaired.
            evaluation: Their values in the same order, from `problem.evaluate(x)` or as `Evaluation(f)`.

        Raises:
            ValueError: If a batch is told twice, or an earlier batch is told. A traced loop cannot raise, so
                there the mistake ends the run, and reading `state.f` afterwards raises the error.
        """
        told: State = tell(self, state, state.context.space.flatten(x), evaluation)
        if told.asked is not None:
            told.asked.refuse_mistakes()
        return told


def require_algorithm(algorithm: object) -> None:
    """Refuse an argument that is no `Algorithm`."""
    if not isinstance(algorithm, Algorithm):
        raise TypeError(f"expected an algorithm such as NSGA2(), not {algorithm!r}")


def checked_start(problem: Problem, start: object) -> AnyArray:
    """The starting points (k, n), in whichever form the user gave them."""
    points = problem.space.flatten(start)
    if not is_traced(points) and not np.isfinite(points).all():
        raise ValueError("the starting points must be finite")
    return points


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

"""The state of a run, and the part of it that an algorithm may read."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.sharding import Mesh

from jaxopt_mo.core.asked import Asked
from jaxopt_mo.core.population import Population
from jaxopt_mo.core.seen import Seen
from jaxopt_mo.core.starts import Starts
from jaxopt_mo.core.stopping import Stopping
from jaxopt_mo.core.violations import Violations
from jaxopt_mo.kernels.keys import fast_key
from jaxopt_mo.kernels.pytree import Node, over_leading_axes, static
from jaxopt_mo.kernels.sampling import latin_hypercube
from jaxopt_mo.problems.evaluation import Measured
from jaxopt_mo.problems.space import Space


class Context(Node):
    """What an algorithm may read about its problem and its progress. It is passed to each of its hooks.

    Algorithms work in search coordinates, in which a log-scaled variable is its logarithm and an integer
    variable is a real number that is rounded before the model sees it.

    Attributes:
        space: The bounds, and the map between search coordinates and the user's variables.
        measured: The problem's measured values, if the algorithm declares `needs_outputs`. Otherwise None.
        start: The user's starting points (k, n) in search coordinates, or None.
        step: How many batches have been evaluated. It is 0 in both hooks of the first batch.
        spent: How much of the budget was used before this batch.
        max_evals: The budget.
        n_obj: The number of objectives.
        capacity: How many rows the algorithm asked for in `reserved_rows`.
        constrained: False if every violation is known to be zero, or infinite for a failed row, so that a
            ranking may ignore violations.
        valid: Which rows (B,) of the batch count. It is set only in `update_memory`.
        mesh: The devices over which the memory is divided, if the algorithm declares `divides_over_devices`.
        has_constraints: Whether the problem itself has constraints. Unlike this, `constrained` is also true
            in a loop written by hand, which may report violations of its own.
        forgives: Whether small violations count as zero for a time, under a tolerance that shrinks during the
            run.
        inequalities: How many of the first columns of `Evaluation.constraints` are inequalities.
    """

    space: Space
    measured: Measured | None
    start: Array | None
    step: Array
    spent: Array
    max_evals: Array
    n_obj: int = static()
    capacity: int = static()
    constrained: bool = static()
    valid: Array = None  # type: ignore[assignment]
    mesh: Mesh | None = static(default=None)
    has_constraints: bool = static(default=False)
    forgives: bool = static(default=False)
    inequalities: int = static(default=0)

    @property
    def lower(self) -> Array:
        """Lower bounds (n,) in search coordinates."""
        return self.space.search_bounds()[0]

    @property
    def upper(self) -> Array:
        """Upper bounds (n,) in search coordinates."""
        return self.space.search_bounds()[1]

    @property
    def progress(self) -> Array:
        """The share of the budget that is used, from 0 to 1."""
        return self.spent.astype(self.lower.dtype) / jnp.maximum(self.max_evals, 1).astype(self.lower.dtype)

    def unevaluated(self, x: Array) -> Population:
        """Wrap points as a population without values, which loses every comparison with evaluated points.

        Args:
            x: The points (N, n), in search coordinates.
        """
        worst = jnp.full(len(x), jnp.inf, x.dtype)
        outputs = None if self.measured is None else jnp.zeros((len(x), len(self.measured.values)), x.dtype)
        f, forgiven = jnp.tile(worst[:, None], self.n_obj), jnp.zeros_like(worst) if self.forgives else None
        return Population(x, f, worst, jnp.zeros(len(x), bool), outputs, forgiven)

    def first_population(self, key: Array, size: int) -> Population:
        """Make a first, unevaluated population from the user's starting points and a Latin hypercube.

        Args:
            key: A random key.
            size: The number of points. If there are more starting points, the best of them are taken.
        """
        x = latin_hypercube(key, size, self.lower, self.upper)
        if self.start is not None:
            x = x.at[: len(self.start)].set(self.start[:size])
        return self.unevaluated(x)


class State(Node):
    """Everything that a run needs for its next step, as a pytree of arrays with fixed shapes and dtypes.

    `run` returns one, and `Algorithm.init`, `ask` and `tell` pass it along. Read the points through `x`, `f`
    and `feasible`. Under `vmap`, every array has a further first axis. The fields that are not listed here
    are the driver's own records.

    Attributes:
        context: The bounds, the budget and the number of steps so far.
        memory: The algorithm's own data, which includes its population.
        valid: Which rows (B,) of the last `ask` count. The others use no budget, and their values are
            ignored.
        evals: How often the model has been evaluated, failed evaluations included.
        failed: How many evaluations gave a NaN or an infinite objective.
        converged: Whether the algorithm has nothing left to try.
        reached_target: Whether a feasible point has reached the run's `target`.
    """

    context: Context
    memory: Any
    best: Population | None
    valid: Array
    seed: Array
    evals: Array
    failed: Array
    converged: Array
    reached_target: Array
    target: Array
    sign: Array
    penalty: Array
    ideal: Array
    history_evals: Array
    history_ideal: Array
    handling: str = static()
    starts: Starts | None = None
    stopping: Stopping | None = None
    asked: Asked | None = None
    seen: Seen | None = None
    violations: Violations | None = None

    @property
    def population(self) -> Population:
        """The algorithm's points in search coordinates, with every objective signed so as to be minimised."""
        population: Population = self.memory.population
        if self.starts is None or self.starts.phase == "joint":
            return population
        return over_leading_axes(Starts.shown_in, self.evals.ndim)(self.starts, population, self.context)

    @property
    def x(self) -> Array:
        """The points (..., N, n) that the algorithm holds, in the user's units."""
        decode = over_leading_axes(Space.decode, self.evals.ndim)
        return self._unless_misused(decode(self.context.space, self.population.x))

    @property
    def f(self) -> Array:
        """The objectives (..., N, m) of `x`. Failed and unused rows are infinitely bad."""
        return self._unless_misused(self.population.f * self.sign[..., None, :])

    @property
    def feasible(self) -> Array:
        """Which rows (..., N) of `x` were evaluated successfully and meet the constraints."""
        return self.population.feasible

    @property
    def rejected(self) -> Array:
        """How many designs the constraints kept from a costly model. They use budget all the same."""
        return self.context.spent - self.evals

    @property
    def done(self) -> Array:
        """Whether the run is over, for any of the reasons that `Result.status` can give."""
        done = (self.context.spent >= self.context.max_evals) | self.converged | self.reached_target
        done = done if self.seen is None else done | self.seen.used_up
        done = done if self.stopping is None else done | self.stopping.fired
        return done if self.asked is None else done | (self.asked.mistake > 0)

    @property
    def model_key(self) -> Array:
        """The key for a stochastic model, as in `problem.evaluate(x, state.valid, state.model_key)`."""
        return jax.random.wrap_key_data(jax.random.key_data(step_key(self, 2)), impl="threefry2x32")

    def _unless_misused(self, values: Array) -> Array:
        if self.asked is None:
            return values
        self.asked.refuse_mistakes()
        return jnp.where(self.asked.mistake[..., None, None] > 0, jnp.nan, values)


def step_key(state: State, purpose: int) -> Array:
    """The key for one purpose in this step. It follows from the step's number, so pauses change nothing."""
    return jax.random.fold_in(jax.random.fold_in(fast_key(state.seed), state.context.step), purpose)

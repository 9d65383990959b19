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
    """What an algorithm knows of its problem and its progress.

    Attributes:
        step: batches told so far; 0 while the first one is asked for and told.
        spent: budget used before this batch.
        capacity: rows that the algorithm reserved through `reserved_rows`.
        constrained: false if every violation is zero or, for a failed row, infinite.
        start: (k, n) points to begin from, in search coordinates, or None.
        valid: (B,) which rows of the batch count; only while it is told.
        mesh: the devices that hold the memory in blocks, for an algorithm that `divides_over_devices`.
        has_constraints: whether the problem has any. `constrained` is also true where that is not known.
        forgives: whether the run has a shrinking tolerance, within which violations are zero for a time.
        inequalities: how many of an evaluation's `constraints`, from the first, are inequalities.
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
        """Points (N, n) as a population that loses every comparison."""
        worst = jnp.full(len(x), jnp.inf, x.dtype)
        outputs = None if self.measured is None else jnp.zeros((len(x), len(self.measured.values)), x.dtype)
        f, forgiven = jnp.tile(worst[:, None], self.n_obj), jnp.zeros_like(worst) if self.forgives else None
        return Population(x, f, worst, jnp.zeros(len(x), bool), outputs, forgiven)

    def first_population(self, key: Array, size: int) -> Population:
        """The user's starting points, the best if there are too many, and then a Latin hypercube."""
        x = latin_hypercube(key, size, self.lower, self.upper)
        if self.start is not None:
            x = x.at[: len(self.start)].set(self.start[:size])
        return self.unevaluated(x)


class State(Node):
    """Everything that a run needs to go on: plain arrays of fixed shapes and dtypes.

    Attributes:
        valid: (B,) which rows of the last `ask` count. The others cost nothing and are ignored.
        evals: model evaluations so far, failed ones included.
        failed: evaluations that gave a NaN or infinite objective.
        rejected: designs that the constraints kept from a costly model. They use budget all the same.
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
        """The algorithm's points, in its own coordinates and signs."""
        population: Population = self.memory.population
        if self.starts is None or self.starts.phase == "joint":
            return population
        return over_leading_axes(Starts.shown_in, self.evals.ndim)(self.starts, population, self.context)

    @property
    def x(self) -> Array:
        """(..., N, n) the points that the algorithm holds."""
        decode = over_leading_axes(Space.decode, self.evals.ndim)
        return self._unless_misused(decode(self.context.space, self.population.x))

    @property
    def f(self) -> Array:
        """(..., N, m) their objectives. Failed and unused rows are infinitely bad."""
        return self._unless_misused(self.population.f * self.sign[..., None, :])

    @property
    def feasible(self) -> Array:
        """(..., N) which of them were evaluated with success and meet the constraints."""
        return self.population.feasible

    @property
    def rejected(self) -> Array:
        return self.context.spent - self.evals

    @property
    def done(self) -> Array:
        """Whether the budget or the space is used up, or the target, convergence or a rule ends the run."""
        done = (self.context.spent >= self.context.max_evals) | self.converged | self.reached_target
        done = done if self.seen is None else done | self.seen.used_up
        done = done if self.stopping is None else done | self.stopping.fired
        return done if self.asked is None else done | (self.asked.mistake > 0)

    @property
    def model_key(self) -> Array:
        """A stochastic problem's next key: `problem.evaluate(x, state.valid, state.model_key)`."""
        return jax.random.wrap_key_data(jax.random.key_data(step_key(self, 2)), impl="threefry2x32")

    def _unless_misused(self, values: Array) -> Array:
        if self.asked is None:
            return values
        self.asked.refuse_mistakes()
        return jnp.where(self.asked.mistake[..., None, None] > 0, jnp.nan, values)


def step_key(state: State, purpose: int) -> Array:
    """The key for one purpose in this step. It follows from the step's number, so pauses change nothing."""
    return jax.random.fold_in(jax.random.fold_in(fast_key(state.seed), state.context.step), purpose)

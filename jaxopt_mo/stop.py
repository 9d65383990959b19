"""Rules that end a run before its budget is used, such as `minimize(..., stop=Time(60) | Stall(5000))`."""

import math
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.core.settings import check_rate, check_size
from jaxopt_mo.core.state import State
from jaxopt_mo.core.stopping import Condition, Rule, When
from jaxopt_mo.kernels.pytree import Node, is_traced
from jaxopt_mo.kernels.typing import Scalar

__all__ = ["Rule", "Stall", "Time", "When"]

_DIRECTIONS_AN_OBJECTIVE = 16
_FRONT_TOLERANCE = 1e-4


class Time(Condition[Array]):
    """Stop once `minimize` has run for a given time, compilation included. The result's status is "time".

    The clock is read between segments of the run, which last about 0.2 s or one batch of points, and after
    each answer of a `BlackBox`. At least one segment or answer is always finished. A run that resumes from a
    checkpoint has the whole time again. `run` and `sweep` refuse this rule.

    Args:
        seconds: The time limit.

    Example:
        ```python
        import jaxopt_mo as mo

        problem = mo.problems.get("himmelblau")
        result = mo.minimize(problem, mo.DE(pop_size=10), max_evals=10**9, stop=mo.stop.Time(0.1))
        print(result.status)
        ```
    """

    seconds: Scalar

    status: ClassVar[str] = "time"

    def __post_init__(self) -> None:
        check_rate(self, "seconds", most=math.inf)

    def init_memory(self, state: State) -> Array:
        return jnp.array(False)

    def update_memory(self, memory: Array, state: State, batch: Population) -> Array:
        return memory  # the driver sets it

    def holds(self, memory: Array) -> Array:
        return memory

    def __repr__(self) -> str:
        return f"Time({_shown(self.seconds)})"


class _Progress(Node):
    """The best objectives (D, m) in D directions, now and at the last progress, and the budget used since."""

    leaders: Array
    earlier_leaders: Array
    least_violation: Array
    spent: Array
    idle: Array


class Stall(Condition[_Progress]):
    """Stop when the search has made no progress for a number of evaluations. The status is "stalled".

    With one objective, progress is a better value. With m objectives it is a fall in the R2 indicator
    (Hansen and Jaszkiewicz, 1998) of all feasible points so far. That indicator takes 17 m sets of weights,
    finds for each the least weighted distance of any point from the objectives' best values, and averages
    these distances. A batch of B points costs O(B m²) work.

    Until a point is feasible, progress is a smaller violation of the constraints. While the run still
    tolerates violations (see `handling` of `Problem`), it does not count as stalled.

    Args:
        evals: How many evaluations may pass without progress.
        tolerance: The largest gain, summed since the last progress, that does not yet count as progress. For
            one objective it is in that objective's units, and 0 by default. For several it is a fraction of
            the front's extent, and 1e-4 by default.

    Example:
        ```python
        import jaxopt_mo as mo

        problem = mo.problems.get("himmelblau")
        stop = mo.stop.Stall(200, tolerance=1e-6)
        result = mo.minimize(problem, mo.DE(pop_size=10), max_evals=100_000, stop=stop)
        print(result.status, result.evals)
        ```
    """

    evals: int
    tolerance: Scalar | None = None

    status: ClassVar[str] = "stalled"

    def __post_init__(self) -> None:
        if not is_traced(self.evals):
            check_size(self, "evals", 1)
        if self.tolerance is not None:
            check_rate(self, "tolerance", most=math.inf)

    def init_memory(self, state: State) -> _Progress:
        m, spent = state.context.n_obj, state.context.spent
        none = jnp.full((len(_directions(m)), m), jnp.inf, state.sign.dtype)
        return self.update_memory(
            _Progress(none, none, none[0, 0], spent, 0 * spent), state, state.population
        )

    def update_memory(self, memory: _Progress, state: State, batch: Population) -> _Progress:
        pool = jnp.concatenate([memory.leaders, jnp.where(batch.feasible[:, None], batch.f, jnp.inf)])
        if pool.shape[1] == 1:
            leaders, tolerance = pool.min(0, keepdims=True), 0.0
            gain = memory.earlier_leaders[0, 0] - leaders[0, 0]
        else:
            (leaders, gain), tolerance = _front_gain(pool, memory), _FRONT_TOLERANCE
        forgiven = jnp.zeros_like(batch.violation) if batch.forgiven is None else batch.forgiven
        violation = jnp.minimum(memory.least_violation, (batch.violation + forgiven).min())
        advanced = gain > jnp.asarray(tolerance if self.tolerance is None else self.tolerance, gain.dtype)
        advanced |= (forgiven > 0).any()
        spent = jnp.where(advanced | (violation < memory.least_violation), state.context.spent, memory.spent)
        earlier = jnp.where(advanced, leaders, memory.earlier_leaders)
        return _Progress(leaders, earlier, violation, spent, state.context.spent - spent)

    def holds(self, memory: _Progress) -> Array:
        return memory.idle >= self.evals

    def __repr__(self) -> str:
        tolerance = "" if self.tolerance is None else f", tolerance={_shown(self.tolerance)}"
        return f"Stall({_shown(self.evals)}{tolerance})"


def _front_gain(pool: Array, memory: _Progress) -> tuple[Array, Array]:
    """The new leaders among a pool (N, m), and how much better they are than those of the last progress."""
    ideal = pool.min(0)
    extent = memory.leaders.max(0) - ideal
    extent = jnp.where(jnp.isfinite(extent) & (extent > 0), extent, jnp.where(ideal != 0, jnp.abs(ideal), 1))
    weights = jnp.asarray(_directions(pool.shape[1]), pool.dtype) / extent[None]

    def distances(f: Array) -> Array:
        weighted = (weights[:, None] * (f - ideal[None])[None]).max(2)
        return jnp.where(jnp.isfinite(f[:, 0])[None], weighted, jnp.inf)

    leaders = pool[distances(pool).argmin(1)]
    return leaders, (distances(memory.earlier_leaders).min(1) - distances(leaders).min(1)).mean()


def _directions(m: int) -> np.ndarray:
    """Weights (D, m), evenly spread by Roberts's sequence, with the axes so that a front's ends count."""
    if m == 1:
        return np.ones((1, 1))
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / m)
    cuts = np.sort(np.arange(1, _DIRECTIONS_AN_OBJECTIVE * m + 1)[:, None] / ratio ** np.arange(1, m) % 1)
    return np.maximum(np.vstack([np.diff(cuts, prepend=0, append=1), np.eye(m)]), 1e-3)


def _shown(value: Scalar) -> str:
    return repr(value) if is_traced(value) or np.ndim(value) else f"{float(value):.7g}".replace("e+0", "e")

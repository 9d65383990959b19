"""From the state of a run to its result."""

import jax
import numpy as np
from jax import Array

from jaxopt_mo.core.algorithm import Algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.kernels.ranking import pareto_rank
from jaxopt_mo.problems.space import Space
from jaxopt_mo.result import Infeasible, Result


def front_rows(algorithm: Algorithm, state: State) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The points of a state, their minimised objectives, which are feasible, and the rows of the result."""
    # Under a penalty or a shrinking tolerance, infeasible points can hide feasible ones or crowd them out.
    is_lenient = state.handling == "penalty" or state.context.forgives
    front = None if is_lenient or state.starts else algorithm.first_front(state.memory)
    space, others = state.context.space, [state.best, None if state.starts is None else state.starts.points]
    if is_lenient and state.violations is not None and state.best is None:
        others.append(state.violations.least)
    parts = [state.memory.population, *(part for part in others if part is not None)]
    xs = [_decode(space, part.x) if space.log or space.integer else part.x for part in parts]
    x, f, feasible = map(_joined, (xs, [part.f for part in parts], [part.feasible for part in parts]))
    if state.best is not None:
        front = f[:, 0] == f[feasible, 0].min(initial=np.inf)
    elif front is None:
        front = pareto_rank(np.where(feasible[:, None], f, np.inf), enough=1) == 0
    return x, f, feasible, _distinct(x, f, np.flatnonzero(feasible & np.asarray(front)))


def summarise(algorithm: Algorithm, state: State, *, unfinished: str | None = None) -> Result:
    """The result that one run's state stands for. `unfinished` is the status of a run that is not done."""
    x, f, feasible, best = front_rows(algorithm, state)
    rows = np.flatnonzero(feasible[: len(state.memory.population.x)])
    rows = rows if len(rows) else best  # the run ended among its starting points

    sign, history_evals = np.asarray(state.sign), np.asarray(state.history_evals)
    slots = np.unique(history_evals, return_index=True)[1]
    slots = slots[history_evals[slots] > 0]
    ends = {
        "target": state.reached_target,
        "exhausted": state.seen is not None and state.seen.used_up,
        "converged": state.converged,
        "budget": int(state.context.spent) >= int(state.context.max_evals),
    }
    status = unfinished or next((end for end, holds in ends.items() if holds), None)
    rules = [] if status or state.stopping is None else state.stopping.reasons()
    if len(best) == 0 and not unfinished:
        status = "no feasible point"
    return Result(
        x=x[best],
        f=f[best] * sign,
        evals=int(state.evals),
        status=status or (rules[0].status if rules else "running"),
        stopped_by=tuple(dict.fromkeys(map(repr, rules))),
        failed=int(state.failed),
        rejected=int(state.context.spent) - int(state.evals),
        population_x=x.take(rows, axis=0),  # several times quicker than indexing
        population_f=f.take(rows, axis=0) * sign,
        history_evals=history_evals[slots],
        history_f=np.asarray(state.history_ideal)[slots] * sign,
        maximize=sign < 0,
        _space=jax.device_get(state.context.space),
        _algorithm=type(algorithm).__name__,
        least_violating=None if len(best) else _least_violating(state),
    )


def _least_violating(state: State) -> Infeasible | None:
    if state.violations is None:
        return None
    least, sign = jax.device_get((state.violations.least, state.sign))
    x, known = np.asarray(_decode(state.context.space, least.x)), np.isfinite(least.violation)
    rows = _distinct(x, least.violation[:, None], np.flatnonzero(known & (least.violation > 0)))
    return Infeasible(x[rows], least.f[rows] * sign, least.violation[rows]) if len(rows) else None


_decode = jax.jit(Space.decode)


def _joined(parts: list[Array]) -> np.ndarray:
    return np.asarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)


def _distinct(x: np.ndarray, f: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The rows in order of their objectives, without repeats of one point."""
    rows = rows[np.argsort(f[rows, 0], kind="stable")]
    same = f[rows[1:], 0] == f[rows[:-1], 0]
    tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
    if len(tied) == 0:
        return rows
    # Only rows that tie in the first objective need the costly comparison of whole rows.
    whole = np.hstack([f[rows[tied]], x[rows[tied]]])
    order = np.lexsort(whole.T[::-1])
    rows[tied], whole = rows[tied[order]], whole[order]
    return np.delete(rows, tied[1:][(whole[1:] == whole[:-1]).all(1)])

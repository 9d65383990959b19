"""How often, and how soon, runs do well. All of these work under `jit` and `vmap`."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxopt_mo.kernels.precision import keeps_float64


@keeps_float64
def success_rate(values: ArrayLike, target: ArrayLike, *, maximize: bool = False) -> Array:
    """Return the fraction of runs whose value is at least as good as a target.

    Args:
        values: Each run's value (runs,), or its values at several budgets (runs, marks). NaN is no success.
        target: The value to reach.
        maximize: Whether higher values are better, as they are for the hypervolume.

    Returns:
        One fraction, or one for each budget (marks,).
    """
    return _reached(values, target, maximize).astype(float).mean(0)


def evals_to_target(
    evals: ArrayLike, values: ArrayLike, target: ArrayLike, *, maximize: bool = False
) -> Array:
    """Return the number of evaluations after which each run first reached a target.

    Args:
        evals: The evaluations (marks,) or (..., marks) at which the values were recorded.
        values: Each run's values (..., marks), as from `Sweep.curves`.
        target: The value to reach.
        maximize: Whether higher values are better, as they are for the hypervolume.

    Returns:
        The evaluations (...), which are infinite for a run that never reached the target.
    """
    return _first_reached(values, evals, target, maximize)


def winning_scores(samples: Mapping[Any, Any], *, maximize: bool = False) -> dict[Any, Array]:
    """Return the fraction of contests that each method wins, where run i of every method is one contest.

    Methods that tie share the win, so the scores sum to one, and NaN loses. This is the relative winning
    score of Vitingerová, Evolutionary Algorithms for Multi-Objective Parameter Estimation, equation 5.2.

    Args:
        samples: Each method's values (runs,) or (runs, marks), by its name. All need the same shape.
        maximize: Whether higher values are better, as they are for the hypervolume.

    Returns:
        Each method's score, or its scores (marks,), by its name.
    """
    shapes = {name: jnp.asarray(values).shape for name, values in samples.items()}
    if len(set(shapes.values())) != 1 or any(shape[:1] in ((), (0,)) for shape in shapes.values()):
        raise ValueError(f"every method needs the same, positive number of runs, not {shapes}")
    return dict(zip(samples, _shares_of_wins(list(samples.values()), maximize), strict=True))


def _reached(values: ArrayLike, target: ArrayLike, maximize: bool) -> Array:
    values = jnp.asarray(values)
    return values >= target if maximize else values <= target


@keeps_float64
def _first_reached(values: ArrayLike, evals: ArrayLike, target: ArrayLike, maximize: bool) -> Array:
    reached = _reached(values, target, maximize)
    spent = jnp.broadcast_to(jnp.asarray(evals, float), reached.shape)
    return spent.min(-1, where=reached, initial=jnp.inf)


@keeps_float64
def _shares_of_wins(samples: list[Any], maximize: bool) -> Array:
    values = jnp.asarray(samples, float)
    values = jnp.where(jnp.isnan(values), jnp.inf, -values if maximize else values)
    wins = (values == values.min(0, keepdims=True)).astype(float)
    return (wins / wins.sum(0, keepdims=True)).mean(1)

"""What every algorithm promises."""

import functools

import jax
import numpy as np
from jax.typing import DTypeLike

from jaxopt_mo.core.algorithm import Algorithm, checked_budget, require_algorithm
from jaxopt_mo.core.state import State
from jaxopt_mo.driver import run
from jaxopt_mo.testing import trial
from jaxopt_mo.testing.trial import AIMS, BUDGET, Trial, require, trial_problem


def check_algorithm(
    algorithm: Algorithm,
    *,
    tolerance: float = 0.05,
    max_evals: int = 6000,
    deterministic: bool = False,
    strict: bool = False,
) -> Trial:
    """Check that an algorithm keeps the promises on which `minimize`, `run` and `sweep` rely.

    The algorithm is run on a problem of four variables that has a constraint, a fixed variable and a region
    in which the model fails. Its memory must keep its shapes and dtypes under `jit`, `vmap` and `scan`, and
    hold only values that the model gave. It must propose no NaN, use the whole budget unless it converges,
    and repeat its run for the same key. Its program must lower for a GPU without calling the host, and must
    keep float32 in float32. The check compiles two programs.

    Args:
        algorithm: The algorithm to check. Give it small sizes, such as a population of 12.
        tolerance: How near to the minimum the longest run must come. For comparison, 6,000 random points miss
            it by 0.09.
        max_evals: The budget of that run. Lower it for an algorithm that is made for few evaluations.
        deterministic: Whether the algorithm draws no random numbers. Otherwise another key must give another
            run.
        strict: Whether to forbid JAX's implicit promotion of ranks and dtypes.

    Returns:
        Three short runs, for checks of your own. The second has another key than the first, and the third has
            every rate halved. `asked` holds their points, and `state` their final states.

    Raises:
        AssertionError: If a promise is broken. The message names the first one.
    """
    require_algorithm(algorithm)
    n_obj, max_evals = 1 if algorithm.single_objective else 2, checked_budget(max_evals)
    with jax.numpy_rank_promotion("raise" if strict else "allow"):
        with jax.enable_x64(False), jax.numpy_dtype_promotion("strict" if strict else "standard"):
            runs = trial.run_trial(algorithm, trial_problem(n_obj, np.float32))
        _check_short_runs(runs, deterministic)
        with jax.enable_x64():
            _check_precisions(algorithm, n_obj, tolerance, max_evals)
    return runs


def _check_short_runs(runs: Trial, deterministic: bool) -> None:
    state, counts = runs.state, np.array([len(x) for x in runs.asked])
    inside = all(((x >= trial.LOWER) & (x <= trial.UPPER)).all() for x in runs.asked)
    require(inside, "it proposes points that are NaN or outside the bounds")
    failures = [(x[:, 0] > trial.FAILS_ABOVE).sum() for x in runs.asked]
    counted = np.array_equal(state.evals, counts) and np.array_equal(state.failed, failures)
    require(
        counted, "its counts of evaluations and of failures are not those of the points that it asked for"
    )
    require(
        bool(np.all((counts == BUDGET) | ((counts < BUDGET) & state.converged))),
        f"it made {counts} of {BUDGET} evaluations in {trial.STEPS} steps, and has_converged is false",
    )
    require("lapack" not in runs.cuda, "on a GPU it would call the host's LAPACK")
    same = jax.tree.map(functools.partial(np.array_equal, equal_nan=True), state, runs.again)
    require(jax.tree.all(same), "one key gives different runs")
    require(
        np.array_equal(runs.asked[0], runs.asked[1]) == deterministic,
        "its run depends on the key"
        if deterministic
        else "it ignores the key, and is not deterministic=True",
    )
    require(_shortfall(state, np.float32) < 0.5, f"it is far from the front after {BUDGET} evaluations")


def _check_precisions(algorithm: Algorithm, n_obj: int, tolerance: float, max_evals: int) -> None:
    key, narrow = jax.random.key(0), trial_problem(n_obj, np.float32)

    def one_step() -> State:
        before = algorithm.init(narrow, key, max_evals=BUDGET)
        x, asked = algorithm.ask(before)
        require(x.dtype == np.float32, "in 64-bit mode it proposes float64 points for a float32 problem")
        told = algorithm.tell(asked, x, algorithm.evaluate_batch(narrow, x, asked))
        trial.require_like(before, told, "in 64-bit mode, a step on a float32 problem")
        return told

    jax.eval_shape(one_step)
    whole = functools.partial(run, trial_problem(1, np.float64), algorithm, max_evals=max_evals)
    state = trial.quickly_compiled(jax.jit(whole).lower(key))(key)
    require(int(state.evals) <= max_evals, "it overruns the budget")
    miss = _shortfall(state, np.float64)
    require(miss < tolerance, f"it misses the minimum by {miss:.2g}, and the tolerance is {tolerance:g}")


def _shortfall(state: State, dtype: DTypeLike) -> float:
    """How far the best point is from optimal, after checking that all are the model's own and feasible."""
    population = state.population
    x, f, feasible = np.asarray(population.x), np.asarray(population.f), np.asarray(population.feasible)
    require(x.dtype == f.dtype == dtype, f"its population is not in the problem's {np.dtype(dtype)}")
    require(not (np.isnan(x).any() or np.isnan(f).any()), "its population holds NaN")
    x, f, aims = x[feasible], f[feasible], AIMS[: f.shape[-1]]
    true = np.allclose(f, np.linalg.norm(x[:, None] - aims, axis=2), rtol=1e-7, atol=1e-5)
    require(true, "its population holds objectives that are not those of their points")
    allowed = (x[:, 1] + x[:, 2] <= trial.PLANE + 1e-6) & (x[:, 0] <= trial.FAILS_ABOVE)
    require(allowed.all(), "its population calls points feasible that are not")
    return float(f.sum(1).min(initial=np.inf) - np.linalg.norm(aims[0] - aims[-1]))

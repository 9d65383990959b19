"""What every algorithm promises. Each is compiled once in each dtype, and the tests share those runs."""

import functools
from types import SimpleNamespace

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry

LOWER, UPPER = np.array([-1.0, 2.0, -3.0, 0.5]), np.array([3.0, 5.0, -1.0, 0.5])
AIMS = np.array([[0.3, 3.1, -2.2, 0.5], [0.9, 3.6, -1.7, 0.5]])
BUDGET, STEPS = 403, 410
QUICK_TO_COMPILE = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}

# Small sizes; the batches of the elitist algorithms do not divide their populations.
SETTINGS = {
    "evosax": {"pop_size": 12, "params": {"std_init": 0.2}},
    "gaussnewton": {"starts": 12},
    "harmonysearch": {"pop_size": 12, "offspring": 5},
    "hybrid": {"pop_size": 12, "searches": 6},
    "grade": {"pop_size": 12, "quiet": 12},
    "ipbde": {"pop_size": 12, "capacity": 24},
    "mogps": {"tracked": 4, "batch_size": 16},
    "screened": {"algorithm": {"name": "nsga2", "pop_size": 12}, "capacity": 24},
    "spea2": {"pop_size": 12, "offspring": 5},
    "ukfhs": {"pop_size": 5, "offspring": 2},
    "weightedsum": {"pop_size": 6, "vectors": 3},
}
# These hold more than a population that they select: every sample, searches under way, or starting points.
KEEP_FAILED_ROWS = {"mogps", "gaussnewton", "refine", "ukfhs"}

pytestmark = pytest.mark.parametrize("name", registry.names())


def distances(x, aims):
    """The distance to each aim; the model fails in the top third of the first variable's range."""
    outputs = (x[None] - aims) * jnp.where(x[0] > 1.7, jnp.nan, 1).astype(x.dtype)
    return jnp.sqrt((outputs**2).sum(1) + 1e-12), outputs.ravel()


def below_a_plane(x, aims):
    return x[1] + x[2] - 2.5


def setup(name, dtype, n_obj=None):
    if name == "evosax":
        pytest.importorskip("evosax")
    algorithm = registry.create(name, **SETTINGS.get(name, {"pop_size": 12}))
    n_obj = n_obj or (1 if algorithm.single_objective else 2)
    measured = mo.Measured(np.zeros(4 * n_obj, dtype), objective=np.arange(n_obj, dtype=np.int32).repeat(4))
    box, aims = (LOWER.astype(dtype), UPPER.astype(dtype)), AIMS[:n_obj].astype(dtype)
    return mo.Problem(distances, *box, below_a_plane, aims, measured=measured), algorithm


@functools.cache
def batch_of_runs(name):
    """In float32, by hand, under jit and vmap: a run, one with another key and one with other rates."""
    problem, algorithm = setup(name, np.float32)

    def by_hand(algorithm, key):
        def step(state, _):
            x, state = algorithm.ask(state)
            told = algorithm.tell(state, x, algorithm.evaluate_batch(problem, x, state))
            chex.assert_trees_all_equal_shapes_and_dtypes(state, told)
            return told, (x, state.valid)

        return jax.lax.scan(step, algorithm.init(problem, key, max_evals=BUDGET), length=STEPS)

    algorithms = jax.tree.map(lambda rate: np.array([rate, rate, rate / 2], type(rate)), algorithm)
    keys = jax.vmap(jax.random.key)(np.array([0, 1, 0]))
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        traced = jax.jit(jax.vmap(by_hand)).trace(algorithms, keys)
    compiled = traced.lower().compile(QUICK_TO_COMPILE)
    state, (x, valid) = compiled(algorithms, keys)
    return SimpleNamespace(
        state=state,
        again=compiled(algorithms, keys)[0],
        asked=[np.asarray(points)[mask] for points, mask in zip(x, np.asarray(valid), strict=True)],
        cuda=traced.lower(lowering_platforms=("cuda",)).as_text(),
        has_rates=bool(jax.tree.leaves(algorithm)),
    )


def shortfall(state, dtype):
    """How far the best point is from optimal, after checking that all are the model's own and feasible."""
    x, f, feasible = (
        np.asarray(state.population.x),
        np.asarray(state.population.f),
        np.asarray(state.feasible),
    )
    assert x.dtype == f.dtype == dtype
    assert not np.isnan(x).any() and not np.isnan(f).any()
    x, f, aims = x[feasible], f[feasible], AIMS[: f.shape[-1]]
    np.testing.assert_allclose(f, np.linalg.norm(x[:, None] - aims, axis=2), atol=1e-5)
    assert (x[:, 1] + x[:, 2] <= 2.5 + 1e-6).all() and (x[:, 0] <= 1.7).all()
    return f.sum(1).min() - np.linalg.norm(aims[0] - aims[-1])


def test_every_point_is_in_bounds(name):
    for x in batch_of_runs(name).asked:
        assert ((x >= LOWER) & (x <= UPPER)).all()


def test_the_budget_is_kept_and_used(name):
    runs = batch_of_runs(name)
    counts = np.array([len(x) for x in runs.asked])
    np.testing.assert_array_equal(runs.state.evals, counts)
    assert ((counts == BUDGET) | ((counts < BUDGET) & runs.state.converged)).all()


def test_the_same_seed_gives_the_same_run(name):
    chex.assert_trees_all_equal(batch_of_runs(name).state, batch_of_runs(name).again)


def test_keys_and_rates_each_change_a_run_of_the_batch(name):
    runs = batch_of_runs(name)
    first, other_key, other_rates = runs.asked
    assert np.array_equal(first, other_key) == (name == "mogps")
    if name not in ("gaussnewton", "hybrid"):  # a tolerance need not bind on a linear model
        assert np.array_equal(first, other_rates) != runs.has_rates


def test_failed_members_are_counted_and_replaced(name):
    runs = batch_of_runs(name)
    np.testing.assert_array_equal(runs.state.failed, [(x[:, 0] > 1.7).sum() for x in runs.asked])
    assert (runs.state.failed > 0).all()
    assert np.isfinite(runs.state.population.f).all() or name in KEEP_FAILED_ROWS


def test_a_batch_of_float32_runs_holds_true_values(name):
    state = jax.device_get(batch_of_runs(name).state)
    assert shortfall(state, np.float32) < 0.5


def test_lowers_for_cuda_without_calling_the_host(name):
    text = batch_of_runs(name).cuda
    assert "stablehlo.while" in text
    assert "callback" not in text and "lapack" not in text


def test_the_driver_finds_the_minimum_in_float64(name, x64):
    problem, algorithm = setup(name, np.float64, n_obj=1)
    run = jax.jit(
        lambda key: mo.run(problem, algorithm, key, max_evals=6000), compiler_options=QUICK_TO_COMPILE
    )
    with jax.numpy_rank_promotion("raise"):
        state = run(jax.random.key(0))
    assert state.done and state.evals <= 6000
    # The best of as many random points misses by 0.09. Five bits are coarser, and SCA is no better.
    assert shortfall(state, np.float64) < (0.15 if name in ("edace", "pbil", "umda", "sca") else 0.02)


def test_float32_stays_float32_in_64_bit_mode(name, x64):
    problem, algorithm = setup(name, np.float32)
    state = jax.eval_shape(lambda key: mo.run(problem, algorithm, key, max_evals=BUDGET), jax.random.key(0))
    assert jax.eval_shape(lambda state: state.x, state).dtype == np.float32

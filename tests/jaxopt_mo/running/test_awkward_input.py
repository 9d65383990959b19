"""Awkward problems for both main algorithms. The awkwardness is data, so that one compilation serves."""

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jaxopt_mo as mo


def objectives(x, data):
    f = jnp.stack([(x**2).sum(), ((x - 1) ** 2).sum()]) * data["scale"]
    return jnp.where(x[0] > data["fails_above"], data["failure"], f)


def constraints(x, data):
    return data["least"] - x[1]


def problem(lower=(-2, -2), upper=(2, 2), scale=(1, 1), fails_above=9, failure=0, least=-9, **options):
    data = {"scale": scale, "fails_above": fails_above, "failure": failure, "least": least}
    return mo.Problem(
        objectives, lower, upper, constraints, {k: np.array(v, float) for k, v in data.items()}, **options
    )


@pytest.fixture(params=[mo.NSGA2(30), mo.MOGPS()], ids=["nsga2", "mogps"])
def solve(request):
    return lambda problem, max_evals=1000: mo.minimize(problem, request.param, max_evals=max_evals)


@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf])
def test_failures_are_counted_and_kept_out(solve, failure):
    result = solve(problem(fails_above=0.5, failure=failure))
    assert result.failed > 0 and len(result.f) > 10
    assert np.isfinite(result.f).all() and (result.x[:, 0] <= 0.5).all()


@pytest.mark.parametrize(
    "hopeless", [{"least": 5}, {"least": np.nan}, {"fails_above": -9, "failure": np.nan}]
)
def test_no_usable_point(solve, hopeless):
    result = solve(problem(**hopeless))
    assert (result.status, result.x.shape, result.f.shape) == ("no feasible point", (0, 2), (0, 2))


@pytest.mark.parametrize("handling", ["feasibility", "barrier", "penalty"])
def test_an_active_constraint(solve, handling):
    result = solve(problem(least=1.3, handling=handling))
    assert (result.x[:, 1] >= np.float32(1.3)).all()
    np.testing.assert_allclose(result.f.min(0), [1.69, 0.09], atol=0.05)
    np.testing.assert_allclose(result.f[:, 0], (result.x**2).sum(1), rtol=1e-6)


def test_a_rejected_design_is_not_solved(solve):
    seen = []

    def watched(x, data):
        jax.debug.callback(lambda x: seen.append(np.array(x)), x)
        return objectives(x, data)

    result = solve(problem(least=0.5).replace(fn=watched), 200)
    assert len(seen) == result.evals == 200 - result.rejected < 200
    assert min(x[1] for x in seen) >= 0.5


def test_equal_bounds(solve):
    assert (solve(problem(lower=(-2, 0.25), upper=(2, 0.25))).x[:, 1] == 0.25).all()
    assert solve(problem(lower=(1, 1), upper=(1, 1))).x.tolist() == [[1, 1]]


def test_integer_bounds_give_real_variables(solve):
    x = solve(problem(np.array([-2, -2]), np.array([2, 2]))).x
    assert x.dtype == np.float32 and (x != x.round()).any()


@pytest.mark.parametrize("zero", [0.0, -0.0])
def test_a_constant_objective(solve, zero):
    assert solve(problem(scale=(zero, 1))).f[:, 1].max() < 1e-3


def test_scales_do_not_matter(solve):
    plain, scaled = solve(problem()), solve(problem(scale=(2.0**-20, 2.0**20)))
    np.testing.assert_array_equal(plain.x, scaled.x)


@pytest.mark.parametrize("budget", [0, 1, 7, 997])
def test_any_budget(solve, budget):
    result = solve(problem(), budget)
    assert result.evals == budget
    assert len(result.f) == 0 if budget == 0 else moocore.is_nondominated(result.f, keep_weakly=True).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_bounds_set_the_dtype(solve, x64, dtype):
    result = solve(problem(np.full(2, -2, dtype), np.full(2, 2, dtype)))
    assert result.x.dtype == result.f.dtype == dtype
    assert result.f.min(0).max() < 0.01

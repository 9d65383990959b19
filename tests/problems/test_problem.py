import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo

X = np.array([[0.0, 1], [2, 3], [4, 5], [6, 7], [8, 9]], np.float32)
VALID = np.array([True, False, True, True, True])


def total(x):
    return x.sum()


@pytest.mark.parametrize(
    ("fn", "options"),
    [
        (lambda x: x * 2, {}),
        (lambda x: (2 * x[0], 2 * x[1]), {}),
        (lambda x: [2 * x[0], 2 * x[1:]], {}),
        (lambda x: (2 * x).astype(int), {}),
        (lambda x, args: x * args["gain"], {"args": {"gain": 2.0}}),
        (lambda x: x * 2, {"batched": True}),
        (lambda x: (2 * x[:, 0], 2 * x[:, 1]), {"batched": True, "chunk": 2}),
        (lambda x: x * 2, {"chunk": 3}),
    ],
)
def test_ways_to_write_one_function(fn, options):
    problem = mo.Problem(fn, [0, 0], 9, **options)
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        assert problem.n_obj == 2
        np.testing.assert_array_equal(problem.evaluate(X).f, 2 * X)
        np.testing.assert_array_equal(problem.evaluate(X, VALID).f, np.where(VALID[:, None], 2 * X, np.inf))
        assert problem.evaluate(X[:0]).f.shape == (0, 2)


@pytest.mark.parametrize(("handling", "expected"), [("barrier", [0, 4]), ("penalty", [0, 4, 6, 8])])
def test_masked_and_rejected_rows_never_reach_a_host_model(handling, expected):
    seen = []

    def model(x):
        seen.append(float(x[0]))
        return x[0]

    def fn(x):
        return jax.pure_callback(model, x[0], x, vmap_method="sequential")

    evaluation = mo.Problem(fn, [0, 0], 9, lambda x: x[0] - 5, handling=handling).evaluate(X, VALID)
    assert X[np.asarray(evaluation.solved), 0].tolist() == expected
    assert seen == expected


def test_new_bounds_and_data_trace_nothing():
    traces = []

    def fn(x, shift):
        traces.append(1)
        return x + shift

    for shift in np.float32([1, 2]):
        assert mo.Problem(fn, [0, 0], 9 + float(shift), args=shift).evaluate(X).f[0, 0] == shift
    assert len(traces) == 1


def test_a_callable_that_holds_arrays_is_told_from_another():
    @dataclasses.dataclass
    class Shifted:
        shift: np.ndarray

        def __call__(self, x):
            return x + self.shift

    for shift in (1, 2):
        assert mo.Problem(Shifted(np.full(2, shift)), [0, 0], 9).evaluate(X).f[0, 0] == shift


def test_derivatives_pass_through_chunks():
    problem = mo.Problem(lambda x: (x**2).sum(), [0, 0], 9, chunk=2)
    np.testing.assert_array_equal(jax.grad(lambda x: problem.evaluate(x).f.sum())(X), 2 * X)


def test_each_point_has_its_own_key_however_the_batch_is_cut():
    def noise(x, key):
        return jax.random.uniform(key)

    whole, cut = (mo.Problem(noise, [0, 0], 9, stochastic=True, chunk=chunk) for chunk in (None, 2))
    f = whole.evaluate(X, key=jax.random.key(0)).f
    assert len(np.unique(f)) == 5
    np.testing.assert_array_equal(cut.evaluate(X, VALID, jax.random.key(0)).f[VALID], f[VALID])


def test_a_float64_problem_is_never_solved_in_float32():
    problem = mo.Problem(total, np.zeros(2, np.float32), 9, float64=True)
    assert problem.evaluate([[1, 1e-12]]).f[0, 0] == 1 + 1e-12
    with pytest.raises(TypeError, match="enable_x64"):
        jax.jit(problem.evaluate)(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fn": lambda x: {"a": x[0]}}, "must return a number"),
        ({"fn": lambda x: None}, "must return a number"),
        ({"fn": lambda x: x * 1j}, "complex"),
        ({"fn": lambda x: jnp.outer(x, x)}, "a scalar or a vector"),
        ({"fn": lambda x: np.sin(x)}, "BlackBox"),
        ({"constraints": lambda x: x[0] < 1}, "not True or False"),
        ({"args": {"name": "steel"}}, "functools.partial"),
        ({"maximize": [1]}, "a flag for each objective"),
        ({"chunk": 2.5}, "whole number"),
        ({"handling": "soft"}, "handling must be"),
        ({"stochastic": True}, "pass evaluate"),
        ({"measured": [1.0]}, r"\(objectives, outputs\)"),
    ],
)
def test_bad_problems_name_their_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mo.Problem(**{"fn": total, "lower": [0, 0], "upper": 9, **options}).evaluate(X)


class Design(NamedTuple):
    x: float
    rate: float
    count: int


def tuning(design, key):
    noise = 1e-3 * jax.random.uniform(key)
    fit = jnp.array([0.0, 1, 2, 3, 5])[design.count] - (jnp.log10(design.rate) + 4) ** 2 - design.x**2
    return fit - noise, design.count


@pytest.fixture(scope="module")
def tuned():
    problem = mo.Problem(
        tuning,
        Design(-1, 1e-8, 1),
        Design(1, 1.0, 4),
        log=Design(False, True, False),
        integer=Design(False, False, True),
        maximize=[True, False],
        stochastic=True,
    )
    return problem, mo.minimize(problem, mo.NSGA2(pop_size=20), max_evals=2000)


def test_a_noisy_maximised_objective_over_a_pytree_of_log_and_integer_variables(tuned):
    result = tuned[1]
    assert result.params.count.tolist() == [4, 3, 2, 1]
    np.testing.assert_allclose(result.f, [[5, 4], [3, 3], [2, 2], [1, 1]], atol=0.02)
    np.testing.assert_allclose(result.params.rate, 1e-4, rtol=0.4)


def test_a_run_starts_from_a_result_or_from_pytrees(tuned):
    problem, earlier = tuned
    for start in (earlier, earlier.params):
        x, _ = (algorithm := mo.NSGA2(pop_size=20)).ask(
            algorithm.init(problem, jax.random.key(1), max_evals=20, start=start)
        )
        np.testing.assert_allclose(x[:4], earlier.x, rtol=2e-6)


@pytest.fixture(params=["traced", "black box"])
def constrained_by(request):
    if request.param == "traced":
        return lambda constraints: mo.Problem(total, [0, 0], 9, constraints)
    return lambda constraints: mo.BlackBox(total, [0, 0], 9, 1, constraints=constraints)


@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: (x - 5, 1 - x[0]),
        lambda x: [1 - x[0], x - 5],
        lambda x: [x[0] - 5, x[1] - 5, 1 - x[0], -1],
        lambda x: (x.reshape(2, 1) - 5, (1 - x[0], 0)),
    ],
)
def test_violation_sums_the_positive_parts(constrained_by, constraints):
    assert constrained_by(constraints).evaluate(X).violation.tolist() == [1, 0, 0, 3, 7]


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (lambda x: x[0] < 1, "not True or False"),
        (lambda x: (x[0], x < 1), "not True or False"),
        (lambda x: [x[0], True], "not True or False"),
        (lambda x: None, "must return a number"),
        (lambda x: {"stress": x[0]}, "must return a number"),
        (lambda x: 1j * x, "complex"),
    ],
)
def test_constraints_that_are_no_numbers_are_refused(constrained_by, constraints, message):
    with pytest.raises(TypeError, match=message):
        constrained_by(constraints).evaluate(X)

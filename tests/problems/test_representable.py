"""Numbers that float32 cannot hold give the right answer, or a refusal."""

import jax
import numpy as np
import pytest

import jaxopt_mo as mo

DE = mo.DE(pop_size=10)


def largest(point):
    return -point["n"]


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("bound", [19_999_999, 10**10 + 1])
def test_a_large_integer_bound_is_reached_exactly(bound, log):
    problem = mo.Problem(largest, {"n": 1}, {"n": bound}, integer=True, log=log)
    result = mo.minimize(problem, DE, max_evals=500)
    assert result.params["n"].tolist() == [bound] == (-result.f[:, 0]).tolist()
    with pytest.raises(ValueError, match="float32 cannot count to these bounds"):
        DE.init(problem, jax.random.key(0), max_evals=500)


def offset(x, centre):
    return abs(x[0] - centre)


@pytest.mark.parametrize(
    ("lower", "upper", "centre"),
    [(1e9, 1e9 + 1, 1e9 + 0.3), (0, 1e-50, 3e-51), (0, 6e9, np.int64(5 * 10**9))],
    ids=["narrow", "tiny", "wide data"],
)
def test_what_float32_would_round_away_is_solved_in_float64(lower, upper, centre):
    result = mo.minimize(mo.Problem(offset, [lower], [upper], args=centre), DE, max_evals=1000)
    assert abs(result.x[0, 0] - centre) < 1e-5 * (upper - lower)


@pytest.mark.parametrize("bound", [3e38, 1e100])
def test_bounds_that_overflow_are_refused(bound):
    problem = mo.Problem(offset, [-bound], [bound], args=3.0)
    for solve in mo.minimize, mo.sweep:
        with pytest.raises(ValueError, match=r"overflow float32: the variable at index 0 .* float64=True"):
            solve(problem, DE, max_evals=10)


@pytest.mark.parametrize(("bound", "options"), [(1.7e308, {}), (2**53 + 1, {"integer": True})])
def test_what_float64_cannot_hold_either_is_refused(bound, options):
    with pytest.raises(ValueError, match="float64"):
        mo.Problem(abs, [-bound], [bound], **options)


def test_everyday_numbers_stay_in_float32():
    problem = mo.Problem(
        offset, [0, 1e-12, 5, 2e11], [8e6, 1e12, 5, 2.2e11], args=np.arange(3), integer=[True] + [False] * 3
    )
    assert not problem.float64

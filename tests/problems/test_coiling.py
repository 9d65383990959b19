import jax
import numpy as np
import pytest
from scipy import optimize

import jaxopt_mo as mo
from jaxopt_mo.problems import coiling


def test_without_crowns_the_stress_is_the_closed_form(x64):
    stress = coiling.hoop_stress(0.0, 1.0, np.full(220, 50.0), 0.0)
    squared, bore, outside = (330.5 + np.arange(220)[:, None]) ** 2, 300**2, 550**2
    exact = 50 * (1 - (squared + bore) / (2 * squared) * np.log((outside - bore) / (squared - bore)))
    assert np.abs(stress - exact).max() < 0.005 * np.abs(exact).max()


def test_a_wrap_carries_its_mean_tension_where_it_touches(x64):
    surface = 400 + np.random.default_rng(0).normal(0, 0.2, 21).round(1)

    def stress(length):
        return 210e3 * np.maximum(surface / length - 1, 0)

    expected = stress(optimize.brentq(lambda length: stress(length).mean() - 30, 300, 500))
    assert 0 < np.count_nonzero(expected) < 21
    np.testing.assert_allclose(jax.jit(coiling._wrap_stress)(surface, 30.0), expected, atol=1e-6)


def test_designs_are_repaired_scored_and_differentiable(x64):
    problem, random = mo.problems.get("strip_coiling"), np.random.default_rng(0)
    wild = random.uniform(problem.lower, problem.upper, (4, 222))
    wild[0] = np.r_[0, 1, np.full(220, 50)]
    x = np.array(problem.mend(wild))
    np.testing.assert_array_equal(x[0], wild[0])
    assert (problem.evaluate(wild).violation[1:] > 0).all() and not problem.evaluate(x).violation.any()
    assert np.abs(np.diff(x[1:, 2:])).max() == pytest.approx(2)
    assert problem.evaluate(x).f[0, 0] == pytest.approx(2)
    assert not mo.problems.get("strip_coiling", repair=False).mends

    step = 1e-5 * random.standard_normal(222)
    f = problem.evaluate(x[1] + np.array([1, -1, 0, 0])[:, None] * step).f[:, 0]
    slope = jax.jit(jax.grad(problem.fn))(x[1], problem.args)
    np.testing.assert_allclose(slope @ step, (f[0] - f[1]) / 2, rtol=1e-3)

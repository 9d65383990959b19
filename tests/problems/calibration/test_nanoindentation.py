import jax
import numpy as np
import pytest
from scipy import optimize

from benchmarks.applications import SILICA, table
from benchmarks.indents import PASTE, indentation_cycles
from jaxopt_mo import calibration as cal

TIME, LOAD = indentation_cycles()
DEPTH = 250 * np.sqrt(LOAD)

# With these settings nothing yields, and the tip is Sneddon's cone.
SLOPE, CONTACT_MODULUS = np.sqrt(24.5 / np.pi), 1 / (0.96 / 25 + (1 - 0.07**2) / 1141)
ELASTIC = PASTE | {"hardness": CONTACT_MODULUS / (2 * SLOPE), "exponent": 2.0, "offset": 0.0}
ELASTIC |= {"beta": 1.0, "epsilon": 2 * (np.pi - 2) / np.pi}


def test_elastic_cycles_follow_sneddon(x64):
    depth = cal.indentation_depth(TIME, LOAD, **ELASTIC | {"creep_modulus": None})
    np.testing.assert_allclose(2 / np.pi * CONTACT_MODULUS * SLOPE * depth**2, 1e6 * LOAD, atol=1e-6)


@pytest.mark.parametrize("delay", [1e-3, 1.5, 1e4])
def test_creep_under_a_rising_load_follows_lee_and_radok(x64, delay):
    depth = cal.indentation_depth(TIME, 0.05 * TIME, **ELASTIC | {"creep_time": delay})
    compliance = TIME / CONTACT_MODULUS + ((TIME + delay) * np.log1p(TIME / delay) - TIME) / 150
    np.testing.assert_allclose(depth**2, np.pi * 5e4 / (2 * SLOPE) * compliance, rtol=1e-6, atol=1e-6)


def test_derivatives_equal_differences_down_to_no_load(x64):
    def total(factors):
        values = {name: factor * value for factor, (name, value) in zip(factors, PASTE.items(), strict=True)}
        return cal.indentation_depth(TIME, np.where(TIME < 199, LOAD, 0), **values).sum()

    both = jax.jit(jax.value_and_grad(total))
    differences = [(both(1 + h)[0] - both(1 - h)[0]) / 2e-6 for h in 1e-6 * np.eye(7)]
    np.testing.assert_allclose(both(np.ones(7))[1], differences, rtol=1e-5)


def test_fused_silica_has_the_instruments_modulus(shared):
    record = table(shared / SILICA)
    problem = cal.indentation(*record, poisson_ratio=0.18, window=(0, 118.9), creep=False, beta=1)
    fit = optimize.least_squares(
        lambda x: problem.predict(x)["depth"][0] - problem.curves[0].y, [30, 3, 1.5, 1]
    )
    assert fit.x[0] == pytest.approx(72.8, rel=0.03) and fit.x[1] == pytest.approx(9.26, rel=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"load": LOAD - 0.01}, "the load is negative, -0.01 mN at 0 s"),
        ({"time": np.where(TIME == 5, 3, TIME)}, "out of order: 3 follows 4.5"),
        ({"depth": -DEPTH}, "positive into the surface"),
        ({"depth": 1e-9 * DEPTH}, "give it in mN and nm"),
        ({"window": (0, 25)}, "never unloads"),
        ({"poisson_ratio": 0.7}, "poisson_ratio must be above -1 and below 0.5"),
        ({"bounds": {"hardness": (0, 1)}}, "the bounds of hardness"),
        ({"creep": False, "bounds": {"creep_time": (1, 2)}}, "no parameter 'creep_time'"),
    ],
)
def test_unphysical_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        cal.indentation(**{"time": TIME, "load": LOAD, "depth": DEPTH, "poisson_ratio": 0.2} | change)

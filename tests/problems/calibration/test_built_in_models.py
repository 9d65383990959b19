import jax
import numpy as np
import pytest
from scipy import integrate, signal

import jaxopt_mo as mo
from jaxopt_mo import calibration as cal

HOURS = np.r_[0, np.geomspace(0.01, 2400, 60)]
STEP = 1e-3
TIME = STEP * np.arange(600)
PULSE = np.exp(-(((TIME - 0.05) / 0.004) ** 2))


@pytest.fixture(scope="module")
def cement(shared):
    record = mo.files.read_curve(shared / "data/calorimetry/cement_20C.csv", y="Normalized heat")
    return cal.hydration(record.x, record.y, start=2548)


@pytest.fixture(scope="module")
def hammer(shared):
    path = shared / "data/hammer/impact.mat"
    force, response = (mo.files.read_curve(path, y=name) for name in ("Time_chan_1", "Time_chan_2"))
    problem = cal.oscillators(
        force.x, force.y, response.y, frequencies=[(20, 500)], quantity="acceleration", remove_offsets=True
    )
    return problem, mo.files.read_curve(path, "Freq_domain", "Hf_chan_2")


def test_hydration_solves_its_equation(x64):
    heat = jax.jit(lambda p: cal.hydration_heat(3600 * HOURS, *p, temperature=35, ultimate_degree=0.8))
    for b1, b2, eta in (2.8e6, 1e-2, 5.7), (1e8, 1e-6, 12.0), (1e6, 0.1, 0.0):
        rate = b1 * np.exp(-38300 / 8.314 / 308.15)

        def growth(t, a, rate=rate, b2=b2, eta=eta):
            return rate * (b2 / 0.8 + a) * (0.8 - a) * np.exp(-eta * a / 0.8)

        degree = integrate.solve_ivp(growth, (0, 2400), [0], "LSODA", HOURS, rtol=1e-11, atol=1e-16).y[0]
        np.testing.assert_allclose(heat(np.array([b1, b2, eta])), 500 * degree, atol=2e-3)


def test_derivatives_equal_differences(x64):
    def both(u):
        heat = cal.hydration_heat(3600 * HOURS, 3e6 * u[0], 1e-2 * u[1], 6 * u[2])
        return (
            heat.sum() / 1e4
            + (cal.oscillator_response(PULSE, STEP, 20 * u[3], 0.05 * u[4], 99 * u[5]) ** 2).sum()
        )

    value_and_slope = jax.jit(jax.value_and_grad(both))
    differences = [(value_and_slope(1 + h)[0] - value_and_slope(1 - h)[0]) / 2e-6 for h in 1e-6 * np.eye(6)]
    np.testing.assert_allclose(value_and_slope(np.ones(6))[1], differences, rtol=1e-5)


@pytest.mark.parametrize(("order", "quantity"), list(enumerate(["displacement", "velocity", "acceleration"])))
def test_oscillators_follow_the_continuous_system(x64, order, quantity):
    modes, fine = np.array([[12, 0.02, 1.5], [31, 0.1, -0.7]]), np.arange(6000) * STEP / 10
    force, expected = np.exp(-(((fine - 0.05) / 0.004) ** 2)), 0
    for hertz, damping, gain in modes:
        omega = 2 * np.pi * hertz
        system = [gain] + [0] * order, [1, 2 * damping * omega, omega**2]
        expected += signal.lsim(system, force, fine)[1][::10]
    response = cal.oscillator_response(PULSE, STEP, *modes.T, quantity=quantity)
    np.testing.assert_allclose(response, expected, atol=5e-3 * np.abs(expected).max())


def test_cement_record(cement):
    result = mo.minimize(cement, mo.Hybrid(), max_evals=500)
    assert result.f[0, 0] <= 7.5
    rate = np.exp(-38300 / 8.314 / 293.15)
    np.testing.assert_allclose(result.x[0] * [rate, 1, 1], [0.414, 0.0095, 5.69], rtol=0.01)
    assert cal.verify(cement, max_evals=500, tolerance=1e-6).passed


def test_hammer_record(hammer):
    problem, analyser = hammer
    result = mo.minimize(problem, mo.Hybrid(), max_evals=1000)
    np.testing.assert_allclose(
        result.params["frequency_1"][0], analyser.x[np.abs(analyser.y).argmax()], rtol=0.01
    )
    assert cal.verify(problem, max_evals=1000, tolerance=1e-6).passed
    # So light a damping lies at the end of a long and narrow valley.
    check = cal.verify(problem, max_evals=1000, tolerance=1e-6, truth=[340, 3e-4, -50])
    assert check.passed and check.result.history_evals[-1] == check.result.evals <= 1000


def test_two_oscillators_pass_verification():
    bounds = {"frequencies": [(10, 30), (40, 80)], "damping": [(0.005, 0.1), (0.05, 0.5)], "gain": (0.3, 3)}
    problem = cal.oscillators(TIME, PULSE, PULSE, **bounds)
    assert problem.parameter_names[:4] == ("frequency_1", "damping_1", "gain_1", "frequency_2")
    assert cal.verify(problem, max_evals=500, tolerance=1e-6).passed


def test_bounds_free_the_potential_heat():
    problem = cal.hydration(3600 * HOURS, np.sqrt(HOURS) * 8, bounds={"potential_heat": (300, 600)})
    low, high = problem.predict([[3e6, 1e-3, 6, 300], [3e6, 1e-3, 6, 600]])["heat"]
    np.testing.assert_allclose(high, 2 * low)
    assert 200 < low[-1] < 270


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cal.hydration(HOURS / 10, HOURS / 10), "time in seconds"),
        (lambda: cal.hydration(3600 * HOURS, 100 * HOURS), "in J/g"),
        (lambda: cal.hydration(3600 * HOURS, HOURS / 8, points=20.5), "whole number"),
        (lambda: cal.hydration(HOURS, HOURS, temperature=293.15), "°C"),
        (lambda: cal.hydration(HOURS, HOURS, bounds={"b3": (0, 1)}), "no parameter 'b3'"),
        (lambda: cal.hydration(HOURS, HOURS, bounds={"b2": (0, 1)}), "bounds of b2"),
        (lambda: cal.oscillators(TIME, PULSE, PULSE, frequencies=[(10, 600)]), "cannot show 600 Hz"),
        (lambda: cal.oscillators(TIME, PULSE, PULSE, frequencies=(10, 60)), "for each oscillator"),
        (lambda: cal.oscillators(TIME, PULSE, PULSE, frequencies=[(1, 6)], damping=(1, 5)), "damping_1"),
        (
            lambda: cal.oscillators(TIME + STEP * (TIME > 0.3), PULSE, PULSE, frequencies=[(1, 6)]),
            "after 0.3 s",
        ),
        (lambda: cal.oscillators(TIME, 0 * PULSE, PULSE, frequencies=[(1, 6)]), "force is zero"),
        (
            lambda: cal.oscillators(TIME, PULSE, PULSE, frequencies=[(1, 6)], gain=(1, 2), quantity="x"),
            "quantity",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=message):
        make()

import jax
import numpy as np
import pytest
from scipy import optimize

from benchmarks import columns
from benchmarks.applications import INFILTRATION, OUTFLOW, table
from benchmarks.columns import CORE, DAYS, FLOODED, ROCK, SILT
from jaxopt_mo import calibration as cal
from jaxopt_mo.calibration import Boundary, Column, Curve
from jaxopt_mo.kernels.platform import force_path
from jaxopt_mo.problems.calibration.pores import Pores, Side
from jaxopt_mo.problems.calibration.richards import _Balance


@pytest.fixture(autouse=True)
def one_path():
    """Tracing the other would take as long again. The kernel's own test covers it."""
    with force_path("cpu"):
        yield


def imbalance(flow):
    return np.ptp(np.asarray(flow.storage) + flow.outflow - flow.infiltration)


def test_dual_permeability_agrees_with_scipy_and_loses_no_water():
    flow = cal.soil_flow(DAYS, FLOODED, ROCK)
    expected = columns.scipy_outflow(DAYS, FLOODED, ROCK, "LSODA", 1e-4)
    np.testing.assert_allclose(flow.outflow, expected, atol=0.005)
    np.testing.assert_allclose(flow.infiltration, 50 * DAYS)
    assert imbalance(flow) < 1e-8


def test_water_at_rest_stays_so_in_coarse_cells_and_across_the_water_table(x64):
    @jax.jit
    def fluxes(pores, head):
        return pores.flux(*(Side(own, pores.at(own)[1]) for own in (head, head + 5)), 5.0)

    clay_and_sand = Pores(*np.array([[0.3, 0.008, 1.1, 1, 0.5], [0.4, 0.15, 4, 1, 0.5]]).T[..., None])
    np.testing.assert_allclose(fluxes(clay_and_sand, np.arange(-30.0, 5)[None]), 0, atol=1e-14)


def test_a_flux_that_the_column_cannot_carry_fails():
    flow = cal.soil_flow(DAYS, FLOODED.replace(top=Boundary("flux", -500)), ROCK)
    assert np.isnan(flow.outflow[-1])


def test_one_step_outflow_agrees_with_hydrus_and_is_fitted_as_well(shared):
    hours, measured, hydrus = table(shared / OUTFLOW)
    problem = columns.one_step_problem(hours, measured)
    start = [SILT[name] for name in problem.parameter_names]
    np.testing.assert_allclose(problem.predict(start)["outflow"][0], hydrus, atol=0.01)

    def residuals(x):
        curves = problem.predict([x[0], 0.388, *x[1:]])
        return np.concatenate([curves[curve.name][0] - curve.y for curve in problem.curves])

    assert 2 * optimize.least_squares(residuals, np.delete(start, 1), x_scale="jac", ftol=1e-3).cost < 0.0014


def test_dual_porosity_agrees_with_hydrus(shared):
    seconds, _, infiltration, transfer, _ = table(shared / INFILTRATION)
    flow = cal.soil_flow(seconds, columns.PONDED, columns.AGGREGATES)
    np.testing.assert_allclose(flow.infiltration[17:], infiltration[17:], rtol=0.002)
    np.testing.assert_allclose(flow.transfer[17:], transfer[17:], rtol=0.01)
    assert imbalance(flow) < 1e-8


def test_rain_and_seepage_reach_known_states_with_exact_derivatives(x64):
    """Hydrostatic at first; then rain of twice ks, which ponds; then none, until it is hydrostatic again."""
    rain = Boundary("rain", [0, 10.8, 0], times=[0, 1, 11])
    column = Column(10, (-10, 0), rain, Boundary("seepage"), cells=8, steps=60)

    def drained(factors):
        soil = {name: factor * value for factor, (name, value) in zip(factors, SILT.items(), strict=True)}
        flow = cal.soil_flow([0.9, 1.1, 10, 11.1, 500], column, soil)
        return flow.outflow[1] + flow.storage[3], flow

    both = jax.jit(jax.value_and_grad(drained, has_aux=True))
    (_, flow), slope = both(np.ones(5))
    np.testing.assert_allclose(np.asarray(flow.head)[[0, -1]], [column.initial] * 2, atol=1e-4)
    assert flow.flux[2] == pytest.approx(SILT["ks"]) and imbalance(flow) < 1e-8
    differences = [(both(1 + h)[0][0] - both(1 - h)[0][0]) / 2e-6 for h in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(slope, differences, rtol=1e-4)


@pytest.mark.parametrize("matrix_ks", [1.0, 0.0], ids=["dual permeability", "dual porosity"])
def test_the_bands_of_two_domains_are_the_derivative_of_the_imbalance(x64, matrix_ks):
    """A step's derivative is a solve with these bands, and is right for two domains if they are."""
    pores = Pores(*np.array([[0.35, 0.005, 1.5, matrix_ks, 0.5], [0.03, 0.1, 2, 100, 0.5]]).T[..., None])
    column = Column(10, -50, Boundary("head", -5), Boundary("free"), cells=4)
    balance = _Balance(pores, 0.012, column, -5.0, 0.0)
    head, change = np.random.default_rng(0).uniform([[[-60]], [[-1]]], [[[-2]], [[1]]], (2, 2, 4))
    bands = zip((1, 0, -1), balance.linearised(head)[1], strict=True)
    slope = sum(np.einsum("ijn,jn->in", band, np.roll(change, shift, 1)) for shift, band in bands)
    after, before = (np.asarray(balance.linearised(head + step * change)[0]) for step in (1e-5, -1e-5))
    np.testing.assert_allclose(slope, (after - before) / 2e-5, rtol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cal.soil_flow([1], CORE, SILT | {"theta_r": 0.4}), "theta_r must stay below theta_s"),
        (lambda: cal.soil_flow([1], CORE, SILT | {"n": 1}), "n must be above 1, not 1"),
        (lambda: cal.soil_flow([1], CORE, SILT | {"ks": 0}), "ks must be above 0"),
        (lambda: cal.soil_flow([1], CORE, ROCK | {"transfer": -1}), "transfer must be at least 0"),
        (lambda: cal.soil_flow([1], CORE, SILT | {"transfer": 1}), "also needs 'fracture_theta_r'"),
        (lambda: cal.soil_flow([1], CORE, SILT | {"alfa": 1}), "no parameter 'alfa'"),
        (lambda: cal.soil_flow([2, 1], CORE, SILT), "out of order: 1 follows 2"),
        (lambda: cal.soil_flow([-1, 1], CORE, SILT), "starts at time 0"),
        (lambda: cal.soil(CORE, Curve([1], [1], "flux"), SILT | {"n": (0.9, 2)}), "n must be above 1"),
        (lambda: cal.soil(CORE, Curve([1], [1], "flux"), SILT), "nothing to fit"),
        (lambda: cal.soil(CORE, Curve([1], [1]), SILT | {"n": (2, 3)}), "no curve 'curve'"),
        (lambda: cal.soil(CORE, Curve([1], [1], "head_4"), SILT | {"n": (2, 3)}), "below the column"),
        (lambda: Boundary("head", [1, 2]), "for each of its times"),
        (lambda: Boundary("free", 1), "takes no value"),
        (lambda: Boundary("flux", 1, resistance=2), "only a 'head'"),
        (lambda: Column(1, 0, Boundary("free"), Boundary("free")), "the top must be one of"),
    ],
)
def test_unphysical_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()

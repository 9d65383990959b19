import collections

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo import calibration as cal
from jaxopt_mo.problems.calibration.errors import CurveErrors

X = np.array([0, 1, 2, 4, 5, 8.0])
RAMP = cal.Curve(X, 2 * X)
# The error of the line 3x, beside the measured 2x.
CLOSED_FORMS = {
    cal.RMS(): np.sqrt(np.mean(X**2)),
    cal.RMS(window=(1, 2)): np.sqrt(2.5),
    cal.PointError(3.5): 3.5,
    cal.PointError(0): 0,
    cal.PeakError(): 8,
    cal.PeakError((0, 4.5)): 4,
    cal.SlopeError(): 1,
    cal.SlopeError((1, 8), step=2): 1,
    cal.CumulativeError(): np.sqrt(np.mean((X[1:] ** 2 / 2) ** 2)),
    cal.HorizontalError(levels=2): np.sqrt(np.mean((np.array([4, 12]) / 6) ** 2)),
    cal.OnsetError(6): 1,
    cal.OnsetError(): 0.8 / 6,
}


def line(p, x):
    return p[0] * x + p[1]


def test_closed_forms_in_any_order_and_with_gaps(x64):
    x = np.r_[3, X[::-1]]
    for curve in RAMP, cal.Curve(x, np.where(x == 3, np.nan, 2 * x)):
        problem = cal.Calibration(line, [0, -1], [4, 1], curve, list(CLOSED_FORMS))
        evaluation = problem.evaluate([[3, 0], [2, 0]])
        np.testing.assert_allclose(evaluation.f, [list(CLOSED_FORMS.values()), [0] * 12], atol=1e-12)
        np.testing.assert_allclose(evaluation.outputs[1], problem.measured.values, atol=1e-12)


def test_float32_strict_differentiable_and_failing():
    problem = cal.Calibration(line, [0, -1], [4, 1], RAMP, list(CLOSED_FORMS))
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        both = jax.jit(jax.vmap(jax.value_and_grad(lambda p: problem.evaluate(p).f.sum())))
        total, slope = both(np.float32([[3, 0], [2, 0], [0, 0], [np.nan, 0]]))
    assert total.dtype == np.float32
    assert total[0] == pytest.approx(sum(CLOSED_FORMS.values()), rel=1e-5)
    assert np.isfinite(slope[:3]).all()
    assert np.isnan(total[3])


def test_a_missed_level_is_worse_the_more_it_is_missed():
    errors = jax.jit(jax.vmap(CurveErrors(RAMP, cal.OnsetError(6)).__call__))
    late = errors(np.outer([1, 0.75, 0.5, 0], X))[0][:, 0]
    early = errors(2 * X + np.array([[5], [6], [7], [9]]))[0][:, 0]
    assert (np.diff(late) > 0).all()
    assert (np.diff(early) > 0).all()


def test_onset_of_a_falling_curve():
    assert CurveErrors(cal.Curve(X, -X), cal.OnsetError(-3))(-2 * X)[0] == pytest.approx(1.5)


def test_several_curves_with_named_parameters_args_and_constraints():
    def model(p, x, offset):
        return {"far": p["slope"] * x["far"] + offset, "near": p["ends"] * x["near"]}

    curves = [cal.Curve([1, 1], [0, 0], "near"), cal.Curve([2], [0], "far", weight=10)]
    objectives = [
        cal.RMS(),
        cal.RMS(curve="far"),
        cal.RMS(curve=0),
        cal.RMS(curve=0),
        cal.PeakError(name="top"),
    ]
    bounds = {"ends": [0, 0], "slope": 0}, {"ends": [9, 9], "slope": 9}
    problem = cal.Calibration(
        model, *bounds, curves, objectives, args=1.0, constraints=lambda p, a: p["slope"] - a
    )
    evaluation = problem.evaluate([3, 3, 2])
    pooled = np.sqrt((3**2 + 50**2) / 2)
    np.testing.assert_allclose(evaluation.f[0], [pooled, 50, 3, 3, pooled], rtol=1e-6)
    assert evaluation.violation == 1
    assert problem.objective_names == (
        "rms_error",
        "far_rms_error",
        "near_rms_error",
        "near_rms_error_2",
        "top",
    )
    assert problem.parameter_names == ("ends_1", "ends_2", "slope")
    assert problem.predict([3, 3, 2])["far"].tolist() == [[5]]


def test_new_data_compiles_nothing():
    traces = []

    def model(p, x):
        traces.append(None)
        return line(p, x)

    problems = [cal.Calibration(model, [0, 0], [4, 1], cal.Curve(X + k, k * X)) for k in (1, 2)]
    first, count = problems[0].evaluate([0, 0]).f, len(traces)
    assert problems[1].evaluate([0, 0]).f == pytest.approx(2 * first)
    assert len(traces) == count


def test_a_new_calibration_sees_the_present_values_of_its_model():
    gain = np.ones(1)

    def model(p, x):
        return gain[0] * line(p, x)

    for gain[0] in 1, 3:
        problem = cal.Calibration(model, [0, 0], [4, 1], RAMP, cal.PeakError())
        assert problem.evaluate([2, 0]).f[0, 0] == pytest.approx(16 * (gain[0] - 1))
        np.testing.assert_allclose(problem.predict([2, 0])["curve"][0], 2 * gain[0] * X)


def test_curves_that_float32_would_blur_are_fitted_in_float64():
    def since(p, clock):
        return line(p, clock - clock[0])

    for curve, point in (cal.Curve(1.7e9 + X, 2 * X), [2, 0]), (cal.Curve(X, 1e5 + 1e-3 * X), [1e-3, 1e5]):
        problem = cal.Calibration(since, [0, 0], [4, 2e5], curve)
        assert problem.evaluate(point).f[0, 0] < 1e-10
    assert not cal.Calibration(line, [0, 0], [4, 1], cal.Curve(2000 + X, 0 * X + 0.1)).float64


def test_named_tuples_are_read_by_name_and_masks_are_gaps():
    curves = [cal.Curve(X, np.ma.masked_equal([1, 1, -999, 1, 1, 1], -999), "near"), cal.Curve(X, X, "far")]
    answer = collections.namedtuple("Answer", "far near")(X, np.ones(6))
    assert not CurveErrors(curves)(answer)[0].any()


@pytest.mark.parametrize("name", ["GaussNewton", "UKFHS", "IPBDE"])
def test_algorithms_that_work_from_outputs(name):
    curve = cal.Curve(X, 300 * np.exp(-0.4 * X))
    problem = cal.Calibration(lambda p, x: p[0] * jnp.exp(-p[1] * x), [100, 0.1], [900, 2], curve)
    result = mo.minimize(problem, getattr(mo, name)(), max_evals=2000)
    np.testing.assert_allclose(result.x[0], [300, 0.4], rtol=2e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cal.Curve([1, 2], [1]), "one length"),
        (lambda: cal.Curve([1], [np.nan]), "no measured value"),
        (lambda: cal.Curve(X.astype("timedelta64[h]"), X), "durations"),
        (lambda: cal.RMS((2, 1)), "from < to"),
        (lambda: cal.objective("mse"), "the kinds are"),
        (lambda: cal.objective("rms", at=1), "no setting 'at'"),
        (lambda: CurveErrors(RAMP, cal.RMS((9, 10))), "runs from 0 to 8"),
        (lambda: CurveErrors(RAMP, cal.PointError(9)), "lies outside"),
        (lambda: CurveErrors(RAMP, cal.OnsetError(99)), "no onset"),
        (lambda: CurveErrors(cal.Curve(X, -X), cal.HorizontalError()), "does not rise"),
        (lambda: CurveErrors(RAMP, cal.RMS(curve="depth")), "no curve 'depth'"),
        (lambda: CurveErrors([RAMP, RAMP]), "name of its own"),
        (lambda: CurveErrors((X, X)), "one Curve or a list"),
        (lambda: CurveErrors(RAMP)(X[:3]), "shapes"),
        (lambda: CurveErrors(RAMP).resample([0, 7], [0, 1]), "short of"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()

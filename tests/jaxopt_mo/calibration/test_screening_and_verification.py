import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxopt_mo as mo
from jaxopt_mo import calibration as cal

X = np.linspace(0, 4, 9)
CURVE = cal.Curve(X, np.exp(-X))


def test_screening_equals_scipy():
    def model(p):
        return jnp.stack([jnp.where(p[0] > 0.9, jnp.nan, p[0] ** 3 - jnp.log(p[1])), jnp.log(p[1]), 1])

    problem = mo.Problem(model, [0, 1e-3, 2], [1, 1, 2], log=[False, True, False])
    screening, ranked = cal.screen(problem), cal.screen(problem, method="spearman")
    x, f = screening.x, screening.f
    assert len(x) == 90
    assert screening.correlation[0, 0] == pytest.approx(stats.pearsonr(x[:, 0], f[:, 0])[0])
    assert ranked.correlation[1, 0] == pytest.approx(stats.spearmanr(x[:, 1], f[:, 0])[0])
    assert screening.correlation[1, 1] == pytest.approx(1)
    assert not screening.correlation[2].any() and not screening.correlation[:, 2].any()
    assert str(screening).splitlines()[2].split()[::2] == ["x2", "1.00"]


def test_verification_names_what_the_curve_does_not_determine():
    lower, upper = {"rate": 0.1, "idle": 0}, {"rate": 3, "idle": 1}
    problem = cal.Calibration(lambda p, x: jnp.exp(-p["rate"] * x), lower, upper, CURVE)
    exact, noisy = (
        cal.verify(problem, mo.GaussNewton(), truth={"rate": 2, "idle": 1}, noise=noise)
        for noise in (0, 0.01)
    )
    assert (exact.passed, exact.missed, exact.truth) == (False, ["idle"], {"idle": 1, "rate": 2})
    assert exact.found["rate"] == pytest.approx(2, rel=1e-4)
    assert noisy.curve_error == pytest.approx(0.01 * np.sqrt(np.mean(np.exp(-4 * X))), rel=0.6)
    assert "do not determine" in exact.message and not noisy.stopped_short
    hasty = cal.verify(problem, mo.GaussNewton(), truth={"rate": 2, "idle": 1}, max_evals=8)
    assert hasty.stopped_short and "raise max_evals" in hasty.message
    with pytest.raises(ValueError, match="one point, not 2"):
        cal.verify(problem, truth=[[0, 1], [1, 2]])
    with pytest.raises(ValueError, match="within the bounds"):
        cal.verify(problem, truth={"rate": 5, "idle": 1})


def test_a_parameter_that_only_a_later_curve_determines_is_recovered():
    def model(p, x):
        return jnp.exp(-p[0] * x["first"]), jnp.exp(-p[1] * x["second"])

    curves = [CURVE.replace(name=name) for name in ("first", "second")]
    assert cal.verify(cal.Calibration(model, [0.1, 0.1], [3, 3], curves), max_evals=400, noise=0.002).passed


def test_an_external_model_on_its_own_abscissae():
    def solver(p):
        own = np.linspace(0, 5, 200)
        return own, np.exp(-p[0] * own)

    problem = mo.external.curve_problem(solver, [1.5], [3], CURVE, constraints=lambda p: float(p[0]) - 3)
    assert cal.screen(problem, 10).correlation[0, 0] > 0.9
    verification = cal.verify(problem, max_evals=300, truth=[2.5])
    assert verification.passed
    assert verification.found["x1"] == pytest.approx(2.5, abs=0.01)

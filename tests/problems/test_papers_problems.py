import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.problems import flight_control


def eigenvalues(gains):
    feedback = np.zeros((len(gains), 2, 4))
    feedback[:, 0, :3], feedback[:, 1, :3] = gains[:, [4, 0, 1]], gains[:, [5, 2, 3]]
    return np.linalg.eigvals(flight_control._DYNAMICS + flight_control._CONTROLS @ feedback)


def test_flight_control_agrees_with_lapack_and_the_open_loop_roots(x64):
    gains = np.random.default_rng(0).uniform(-1, 1, (4000, 6)) * np.tile([[4], [0.5]], (2000, 1))
    gains[0] = 0
    roots = np.stack(jax.jit(jax.vmap(flight_control.closed_loop_roots))(gains), 1)
    np.testing.assert_allclose(
        np.r_[roots[0].real, abs(roots[0, 2].imag)], [-0.0221, -2.2439, -0.0855, 6.5237], atol=5e-5
    )
    expected = eigenvalues(gains)
    assert abs(roots[:, :, None] - expected[:, None]).min(2).max() < 1e-8

    evaluation = mo.problems.get("flight_control").evaluate(gains)
    feasible = np.zeros(len(gains), bool)
    for row, values in enumerate(expected):
        if (values.imag == 0).sum() == 2:
            (roll, spiral), dutch = np.sort(values[values.imag == 0].real), values[values.imag.argmax()]
            feasible[row] = (
                spiral <= -0.01 and roll <= -3.75 and -dutch.real >= abs(dutch) / 2 and dutch.imag >= 1
            )
            assert not feasible[row] or evaluation.f[row, 0] == pytest.approx(spiral)
    assert feasible.sum() > 20
    np.testing.assert_array_equal(evaluation.violation == 0, feasible)


@pytest.mark.parametrize(
    ("members", "case", "damage"),
    [(25, 1, {7: 35}), (25, 2, {7: 35, 9: 40}), (72, 1, {55: 15}), (72, 2, {4: 10, 58: 15})],
)
def test_the_published_damage_fits_to_the_tables_rounding(members, case, damage, x64):
    x = np.zeros((2, members))
    x[0, np.array(list(damage)) - 1] = list(damage.values())
    problem = mo.problems.get(f"truss{members}_damage", case=case)
    evaluation = problem.evaluate(x)
    assert evaluation.f[0, 0] < 5e-5 and evaluation.f[1, 0] > 0.04
    rms = np.sqrt(((evaluation.outputs - problem.measured.values) ** 2).mean(1))
    np.testing.assert_allclose(evaluation.f[:, 0], rms, atol=1e-9)


@pytest.mark.parametrize("name", ["flight_control", "truss72_damage"])
def test_lowers_for_cuda(name, x64):
    problem = mo.problems.get(name)
    objectives = jax.jit(lambda x: (problem.evaluate(x).f, problem.evaluate(x).violation))
    text = jax.export.export(objectives, platforms=["cuda"])(np.zeros((4, problem.n_var))).mlir_module()
    assert "callback" not in text and "lapack" not in text


def test_bad_options_are_named():
    with pytest.raises(ValueError, match="case must be 1 or 2"):
        mo.problems.get("truss25_damage", case=3)
    with pytest.raises(ValueError, match="limit"):
        mo.problems.get("flight_control", limit=0)

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.external import CurveReader, ModesReader, curve_problem, modes_problem
from jaxopt_mo.problems.calibration.curve import Curve
from jaxopt_mo.problems.calibration.errors import CurveErrors
from jaxopt_mo.problems.updating.measured import MeasuredModes

TIMES = np.linspace(0, 2, 9)
LINE = Curve(TIMES, 3 * TIMES, "line")


@pytest.mark.parametrize(
    "model",
    [lambda x: x[0] * TIMES, lambda x: ([0, 5], [0, 5 * x[0]]), lambda x: {"line": ([5, 0], [5 * x[0], 0])}],
)
def test_a_curve_on_any_abscissae_is_compared_at_the_measured_ones(model):
    evaluation = curve_problem(model, [0], [9], LINE).evaluate([[3], [5]])
    np.testing.assert_allclose(evaluation.f[:, 0], [0, 2 * np.sqrt(np.mean(TIMES**2))], atol=1e-12)
    np.testing.assert_allclose(evaluation.outputs[1], 5 * TIMES)


def test_a_curve_that_ends_early_is_a_failure():
    problem = curve_problem(lambda x: ([0, 1], [0, x[0]]), [0], [9], LINE)
    assert np.isnan(problem.evaluate([3]).f).all()
    assert "runs from 0 to 1" in problem.failures[0].reason


def test_an_algorithm_that_needs_outputs_takes_the_path_of_the_same_model_in_jax():
    def line(x):
        return x[0] * TIMES + x[1]

    external, errors = curve_problem(line, [0, -1], [9, 1], LINE), CurveErrors(LINE)
    inside = mo.Problem(lambda x: errors(line(x)), [0, -1], [9, 1], measured=errors.measured, float64=True)
    result, expected = (mo.minimize(problem, mo.IPBDE(), max_evals=200) for problem in (external, inside))
    np.testing.assert_allclose(result.x, expected.x, atol=1e-6)


def test_curves_are_read_by_the_table_reader(tmp_path):
    (tmp_path / "out.csv").write_text("time [ms];force;heat\n0;0;1\n500;{{k}};2\n1000;4;3\n")
    copy = {
        "argv": ["cp", "out.csv", "curve.csv"],
        "names": ["k"],
        "templates": "out.csv",
        "output": "curve.csv",
    }
    curves = mo.Command(**copy, base=tmp_path, read=CurveReader("time", {"a": "force", "b": "heat"}))([3])
    np.testing.assert_equal(curves, {"a": ([0, 0.5, 1], [0, 3, 4]), "b": ([0, 0.5, 1], [1, 2, 3])})


@pytest.mark.parametrize("cell", ["NaN", ""])
def test_a_hole_in_a_solvers_curve_is_a_failure(tmp_path, cell):
    (tmp_path / "out.csv").write_text(f"time,y\n0,0\n1,{cell}\n2,{{{{k}}}}\n")
    command = mo.Command(
        ["cp", "out.csv", "curve.csv"],
        ["k"],
        templates="out.csv",
        output="curve.csv",
        base=tmp_path,
        read="curve",
    )
    problem = curve_problem(command, [0], [9], LINE)
    assert np.isnan(problem.evaluate([6]).f).all()
    assert len(problem.failures) == 1


def test_modes_are_paired_and_compared_with_a_reference(tmp_path):
    (tmp_path / "in.csv").write_text("frequency,top,mid\n20.0,-3,6\n{{first}},2,1\n50.0,1,0\n")
    command = mo.Command(
        ["cp", "in.csv", "modes.csv"],
        ["first"],
        templates="in.csv",
        output="modes.csv",
        base=tmp_path,
        read=ModesReader(["mid", "top"]),
    )
    shapes = [[1, 2], [2, -1]]
    current, reference = MeasuredModes([9.0, 20.0], shapes), MeasuredModes([10.0, 20.0], shapes)
    absolute = modes_problem(command, [1], [30], current).evaluate([[9.0], [27.0]])
    np.testing.assert_allclose(absolute.outputs[:, :2], [[9, 20], [27, 20]])
    np.testing.assert_allclose(absolute.f[0], 0, atol=1e-7)
    relative = modes_problem(command, [1], [30], current, reference, undamaged=[12.0]).evaluate(
        [[10.8], [12.0]]
    )
    np.testing.assert_allclose(relative.f, [[0, 0], [0.1, 0]], atol=1e-7)

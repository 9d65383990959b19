import pytest

import jaxopt_mo as mo
from benchmarks.indents import PASTE
from tests.jaxopt_mo.studies.runs import NSGA2


def test_hydration_is_calibrated(example, open_report, tmp_path):
    summary = mo.load_study(example("hydration", append=NSGA2.replace("1000", "6000"))).run(tmp_path)
    assert summary["best"] == pytest.approx({"b1": 3.5e6, "b2": 1e-3, "eta": 6.5}, rel=0.5)
    assert summary["best"]["eta"] == pytest.approx(6.5, rel=0.05)
    assert "heat (J/g)" in open_report(tmp_path / "report.html").text_content(".wide svg")


def test_the_indentation_example_fits_its_truth_to_the_noise(example):
    problem = mo.load_study(example("indentation")).problem
    depth = problem.predict([PASTE[name] for name in problem.parameter_names])["depth"][0]
    assert (depth - problem.curves[0].y).std() == pytest.approx(1, rel=0.1)


def test_a_soil_study_converts_units_and_warns_of_coarse_grids(example, tmp_path):
    path = example(
        "soil", ("length = 40", "length = 40\ncells = 4\nsteps = 8"), append=NSGA2.replace("1000", "60")
    )
    other = path.with_name("hours.toml")
    other.write_text(path.read_text().replace('unit = "d"', 'unit = "h"'))
    study, in_hours = mo.load_study(path), mo.load_study(other).problem.curves[0]
    assert in_hours.x == pytest.approx(24 * study.problem.curves[0].x)
    assert in_hours.y == pytest.approx(study.problem.curves[0].y / 24)
    summary = study.run(tmp_path)
    assert len(summary["best_objectives"]) == 4 and summary["failed"] == 0
    assert any("raise cells and steps" in warning for warning in summary["warnings"])

import pytest

import jaxopt_mo as mo
from tests.jaxopt_mo.studies.runs import NSGA2


def test_hydration_is_calibrated(example, open_report, tmp_path):
    summary = mo.load_study(example("hydration", append=NSGA2.replace("1000", "6000"))).run(tmp_path)
    assert summary["best"] == pytest.approx({"b1": 3.5e6, "b2": 1e-3, "eta": 6.5}, rel=0.5)
    assert summary["best"]["eta"] == pytest.approx(6.5, rel=0.05)
    assert "heat (J/g)" in open_report(tmp_path / "report.html").text_content(".wide svg")


def test_an_indentation_gives_its_moduli_and_draws_its_loops(example, open_report, tmp_path):
    path = example("indentation", append="[optimiser]\nname = 'gaussnewton'\nmax_evals = 400")
    best = mo.load_study(path).run(tmp_path)["best"]
    assert [best["modulus"], best["hardness"], best["creep_modulus"]] == pytest.approx(
        [25, 0.9, 150], rel=0.03
    )
    assert "load (mN)" in open_report(tmp_path / "report.html").locator(".wide svg").last.text_content()


def test_a_soil_study_converts_units_and_warns_of_coarse_grids(example, tmp_path):
    path = example(
        "soil", ("length = 40", "length = 40\ncells = 4\nsteps = 8"), append=NSGA2.replace("1000", "200")
    )
    other = path.with_name("hours.toml")
    other.write_text(path.read_text().replace('unit = "d"', 'unit = "h"'))
    study, in_hours = mo.load_study(path), mo.load_study(other).problem.curves[0]
    assert in_hours.x == pytest.approx(24 * study.problem.curves[0].x)
    assert in_hours.y == pytest.approx(study.problem.curves[0].y / 24)
    summary = study.run(tmp_path)
    assert len(summary["best_objectives"]) == 4 and summary["failed"] == 0
    assert any("raise cells and steps" in warning for warning in summary["warnings"])

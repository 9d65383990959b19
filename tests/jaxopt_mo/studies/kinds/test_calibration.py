import numpy as np
import pytest

import jaxopt_mo as mo
from benchmarks.indents import PASTE
from jaxopt_mo.studies.findings.base import Findings
from jaxopt_mo.studies.kinds.calibration import note_grid_shift
from tests.jaxopt_mo.studies.runs import NSGA2


def test_hydration_is_calibrated(example, open_report, tmp_path):
    summary = mo.load_study(example("hydration", append=NSGA2.replace("1000", "6000"))).run(tmp_path)
    assert summary["best"] == pytest.approx({"b1": 3.5e6, "b2": 1e-3, "eta": 6.5}, rel=0.5)
    assert summary["best"]["eta"] == pytest.approx(6.5, rel=0.05)
    assert "heat (J/g)" in open_report(tmp_path / "report.html").text_content(".wide svg")


def test_the_indentation_example_fits_its_truth_to_the_noise_and_reports_it(example, open_report, tmp_path):
    """All but the modulus are fixed at the truth, so that a short search will do."""
    known = {name: value for name, value in PASTE.items() if name not in ("modulus", "poisson_ratio")}
    bounds = "".join(f"{name} = [{value}, {value}]\n" for name, value in known.items())
    path = example("indentation", append=f"[parameters]\n{bounds}{NSGA2.replace('nsga2', 'de')}")
    summary = mo.load_study(path).run(tmp_path)
    assert summary["best"]["modulus"] == pytest.approx(PASTE["modulus"], rel=0.005)
    assert summary["best_objectives"]["rms_error"] == pytest.approx(1, rel=0.1)
    assert "hardness = 0.9 GPa" in summary["finding"]

    page = open_report(tmp_path / "report.html")
    _, cycles, residuals = (
        [float(text.replace("−", "-")) for text in figure.all_text_contents() if "(" not in text]
        for figure in (each.locator("text") for each in page.locator(".wide > svg").all())
    )
    assert "load (mN)" in page.locator(".wide > svg").nth(1).text_content()
    assert 10 in cycles and 800 in cycles and 180 not in cycles  # the ticks reach 10 mN and 800 nm
    assert -4 <= min(residuals) <= -1  # the noise is 1 nm


def test_records_on_a_clock_must_share_their_times(example):
    path = example("oscillators", ('{ file = "impact.csv", y = "velocity" }', '"late.csv"'))
    time, force, velocity = np.loadtxt(path.with_name("impact.csv"), delimiter=",", skiprows=1).T
    for name, heading, start, y in ("impact", "force", 1e5, force), ("late", "velocity", 1e5 + 0.1, velocity):
        table, file = np.c_[start + time, y], path.with_name(f"{name}.csv")
        np.savetxt(file, table, "%.4f", ",", header=f"time (s),{heading}", comments="")
    with pytest.raises(ValueError, match="at the same times"):
        mo.load_study(path)


@pytest.mark.parametrize(
    ("shift", "told", "is_warning"),
    [(0.25, "add little", False), (0.75, "raise cells and steps", True), (np.nan, "the model fails", True)],
)
def test_the_shift_on_finer_grids_is_judged_beside_the_misfit(shift, told, is_warning):
    findings, measured = Findings(""), mo.calibration.Curve([1, 2, 3], [1, np.nan, -1], "flux")
    note_grid_shift(findings, measured, np.zeros(3), np.array([shift, 99, shift]))
    (text,) = findings.warnings if is_warning else findings.notes
    assert told in text and findings.data["grid_shift"] == {"flux": None if np.isnan(shift) else shift}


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

import pytest

import jaxopt_mo as mo
from tests.jaxopt_mo.studies.runs import NSGA2


def test_hydration_is_calibrated(example, open_report, tmp_path):
    summary = mo.load_study(example("hydration", append=NSGA2.replace("1000", "6000"))).run(tmp_path)
    assert summary["best"] == pytest.approx({"b1": 3.5e6, "b2": 1e-3, "eta": 6.5}, rel=0.5)
    assert summary["best"]["eta"] == pytest.approx(6.5, rel=0.05)
    assert "heat (J/g)" in open_report(tmp_path / "report.html").text_content(".wide svg")

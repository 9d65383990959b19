import html
import json
import re

import numpy as np

import jaxopt_mo as mo
from tests.jaxopt_mo.studies.runs import NSGA2, read_front


def test_a_building_is_updated_with_intervals(example, command, tmp_path):
    path, out = example("building", append=NSGA2), tmp_path / "out"
    outcome = command("run", path, "--out", out)
    summary = json.loads((out / "result.json").read_text())
    assert outcome.exit_code == 0
    assert re.search(r"storey_2 is (19|20|21) % softer", outcome.stdout)
    assert (summary["format"], summary["evals"], summary["status"]) == (1, 1000, "budget")
    assert summary["damaged"] and summary["verdict"] == "located"
    assert [place["parts"] for place in summary["places"]] == [["storey_2"]]
    np.testing.assert_allclose(list(summary["estimate"].values()), [1, 0.8, 1, 1, 1], atol=0.02)
    low, high = summary["intervals"]["storey_2"]
    assert 0.77 < low < summary["estimate"]["storey_2"] < high < 0.83

    headings, front = read_front(out)
    assert headings == [*(f"storey_{i}" for i in range(1, 6)), "frequency_error", "shape_error"]
    assert list(summary["best"].values()) in front[:, :5].tolist()
    np.testing.assert_allclose(mo.load_study(path).problem.full_order(front[:, :5]), front[:, 5:], rtol=1e-6)

    listing = re.search("<pre>(.*?)</pre>", (out / "report.html").read_text("utf-8"), re.DOTALL)[1]
    path.write_text(html.unescape(listing), "utf-8")
    mo.load_study(path).run(tmp_path / "again")
    np.testing.assert_array_equal(read_front(tmp_path / "again")[1], front)


def test_a_run_goes_on_with_a_larger_budget(example, command, tmp_path):
    path, whole, parts = example("building", append=NSGA2), tmp_path / "whole", tmp_path / "parts"
    command("run", path, "--out", whole)
    command("run", path, "--out", parts, "--max-evals", 400)
    assert "Resuming" in command("run", path, "--out", parts, "--resume").stdout
    np.testing.assert_array_equal(read_front(parts)[1], read_front(whole)[1])

    other_seed = command("run", path, "--out", parts, "--resume", "--seed", 1)
    assert other_seed.exit_code == 1
    assert "seed" in other_seed.stderr
    assert command("run", path, "--out", parts, "--seed", 1).exit_code == 0


def test_a_buildings_report_follows_the_picked_solution(example, open_report, tmp_path):
    summary = mo.load_study(example("building", append=NSGA2)).run(tmp_path)
    page = open_report(tmp_path / "report.html")
    assert page.inner_text("#finding") == summary["finding"]
    assert page.inner_text("h2") == "Probability of damage"
    assert page.locator(".Chances rect title").all_text_contents()[1] == "storey_2: 100.0 %"
    page.fill("#picker input", "0")
    page.wait_for_selector("body[data-shown='0']")
    shown = page.locator("section:has(.Front) [data-live]").all_inner_texts()
    np.testing.assert_allclose(np.array(shown, float), np.roll(read_front(tmp_path)[1][0], 2), rtol=1e-3)

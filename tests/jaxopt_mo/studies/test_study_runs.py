import csv
import html
import json
import re

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.studies.kinds.sweep import run_sweep

NSGA2 = "\n[optimiser]\nname = 'nsga2'\npop_size = 20\nmax_evals = 1000\n"


def read_front(out):
    with (out / "front.csv").open(encoding="utf-8-sig") as file:
        headings, *rows = csv.reader(file)
    return headings, np.array(rows, float)


def test_a_building_is_updated_with_intervals(example, command, tmp_path):
    path, out = example("building", append=NSGA2), tmp_path / "out"
    outcome = command("run", path, "--out", out)
    summary = json.loads((out / "result.json").read_text())
    assert outcome.exit_code == 0
    assert re.search(r"storey_2 is (19|20|21) % softer", outcome.stdout)
    assert (summary["format"], summary["evals"], summary["status"]) == (1, 1000, "budget")
    assert summary["damaged"]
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
    assert "Going on" in command("run", path, "--out", parts, "--resume").stdout
    np.testing.assert_array_equal(read_front(parts)[1], read_front(whole)[1])

    other_seed = command("run", path, "--out", parts, "--resume", "--seed", 1)
    assert other_seed.exit_code == 1
    assert "seed" in other_seed.stderr
    assert command("run", path, "--out", parts, "--seed", 1).exit_code == 0


def test_a_buildings_report_follows_the_picked_solution(example, open_report, tmp_path):
    summary = mo.load_study(example("building", append=NSGA2)).run(tmp_path)
    page = open_report(tmp_path / "report.html")
    assert page.inner_text("#finding") == summary["finding"]
    page.fill("#picker input", "0")
    page.wait_for_selector("body[data-shown='0']")
    shown = page.locator("section:has(.Front) [data-live]").all_inner_texts()
    np.testing.assert_allclose(np.array(shown, float), np.roll(read_front(tmp_path)[1][0], 2), rtol=1e-3)


def test_a_sparse_study_lists_every_explanation(example, tmp_path):
    summary = mo.load_study(example("truss25")).run(tmp_path)
    found = [{name: round(loss, 2) for name, loss in c["damage"].items()} for c in summary["candidates"]]
    pairs = [(6, 8), (8, 6), (7, 9), (9, 7)]
    assert len(found) == 4
    assert all({f"member_{a}": 0.35, f"member_{b}": 0.4} in found for a, b in pairs)
    assert "cannot tell them apart" in summary["finding"]
    assert "member_7 runs from (0.953, 0, 5.08) to (0.953, -0.953, 2.54) m." in summary["notes"]
    headings, front = read_front(tmp_path)
    assert (headings[6], headings[-1], front.shape) == ("member_7", "frequency_error", (4, 26))


def test_a_healthy_truss_needs_no_damage(example, tmp_path):
    summary = mo.load_study(example("truss25", ('"case2.csv"', '"healthy.csv"'))).run(tmp_path)
    assert (summary["verdict"], summary["candidates"]) == ("no damage", [])
    assert "no damage" in summary["finding"].lower()
    assert set(summary["best"].values()) == {1.0}


def test_hydration_is_calibrated(example, open_report, tmp_path):
    summary = mo.load_study(example("hydration", append=NSGA2.replace("1000", "6000"))).run(tmp_path)
    assert summary["best"] == pytest.approx({"b1": 3.5e6, "b2": 1e-3, "eta": 6.5}, rel=0.5)
    assert summary["best"]["eta"] == pytest.approx(6.5, rel=0.05)
    assert "heat (J/g)" in open_report(tmp_path / "report.html").text_content(".wide svg")


def external_study(folder, script, model, rest="", budget=40):
    (folder / "solver.py").write_text(f"import sys\na = float(sys.argv[1])\n{script}")
    (folder / "study.toml").write_text(
        f"""[model]
        kind = "command"
        command = ["{{{{python}}}}", "-IS", "solver.py", "{{{{a}}}}"]
        {model}
        [parameters]
        a = {{ lower = 0, upper = 4, nominal = 1 }}
        [optimiser]
        name = "mogps"
        tracked = 1
        resolution = 4
        max_evals = {budget}
        {rest}"""
    )
    return mo.load_study(folder)


def test_a_command_is_optimised_through_its_failures(tmp_path):
    script = "assert a < 4\nprint(5 - (a - 2.5) ** 2)"
    study = external_study(tmp_path, script, 'objectives = ["=gain"]\nmaximize = ["=gain"]')
    summary = study.run(tmp_path / "out")
    assert (summary["best"], summary["best_objectives"], summary["failed"]) == ({"a": 2.5}, {"=gain": 5}, 1)
    assert read_front(tmp_path / "out")[0] == ["a", "'=gain"]


def test_a_command_is_fitted_to_a_curve(tmp_path):
    (tmp_path / "test.csv").write_text("t,force\n0.5,1.5\n1,3\n1.5,4.5\n")
    script = "print(f't,force\\n0,0\\n2,{2 * a}')"
    study = external_study(tmp_path, script, 'read = "curve"', '[measured]\nforce = "test.csv"')
    assert study.run(tmp_path / "out")["best"] == {"a": 3}


def test_a_commands_modes_are_compared_with_a_reference_and_loading_runs_nothing(tmp_path):
    (tmp_path / "before.csv").write_text("mode,frequency_hz\n1,11\n2,33\n")
    (tmp_path / "after.csv").write_text("mode,frequency_hz\n1,5.5\n2,16.5\n")
    script = f"open({str(tmp_path / 'ran')!r}, 'w')\n"
    script += "print(f'mode,frequency_hz\\n1,{10 * a**0.5}\\n2,{30 * a**0.5}')"
    measured = '[measured]\nreference = "before.csv"\ncurrent = "after.csv"'
    study = external_study(tmp_path, script, 'read = "modes"', measured)
    assert not (tmp_path / "ran").exists()
    assert study.run(tmp_path / "out")["best"] == {"a": 0.25}


def test_a_sweep_ranks_its_methods_and_runs_nothing_twice(tmp_path, monkeypatch):
    path = tmp_path / "sweep.toml"
    path.write_text(
        """problems = [{ name = "zdt1", n_var = 6 }]
        algorithms = [{ name = "nsga2", pop_size = 20 }]
        max_evals = 600
        seeds = 6
        grid = { mutation_prob = [0.2, 0.0], crossover_prob = [0.0] }"""
    )
    summary = run_sweep(path, tmp_path / "out")
    assert (summary["runs"], summary["evals"]) == (12, 7200)
    assert summary["best"]["zdt1"]["method"] == "NSGA2, mutation_prob=0.2"
    assert "beats 1 of 1" in summary["notes"][0]
    table, waiting = (tmp_path / "out" / "runs.csv").read_text(), []
    monkeypatch.setitem(mo.sweep.__globals__, "execute", lambda jobs, *_, **__: waiting.extend(jobs))
    run_sweep(path, tmp_path / "out")
    assert waiting == []
    assert (tmp_path / "out" / "runs.csv").read_text() == table

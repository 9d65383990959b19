import json

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.studies.sweep import run_sweep
from tests.jaxopt_mo.studies.runs import NSGA2, read_front


def test_a_run_that_is_out_of_time_says_so_and_goes_on(example, command, tmp_path):
    path, whole, parts = example("hydration", append=NSGA2), tmp_path / "whole", tmp_path / "parts"
    outcome = command("run", path, "--out", parts, "--max-time", 1e-6)
    summary = json.loads((parts / "result.json").read_text())
    assert (outcome.exit_code, summary["status"], summary["settings"]["optimiser"]["max_time"]) == (
        0,
        "time",
        1e-6,
    )
    assert 0 < summary["evals"] < 1000
    assert "time limit" in outcome.stdout
    assert "time limit" in (parts / "report.html").read_text("utf-8")

    command("run", path, "--out", whole)
    assert command("run", path, "--out", parts, "--resume").exit_code == 0
    np.testing.assert_array_equal(read_front(parts)[1], read_front(whole)[1])


def test_a_command_without_progress_stalls(tmp_path):
    (tmp_path / "study.toml").write_text(
        """model.kind = "command"
        model.command = ["{{python}}", "-ISc", "print(0 * {{a}})"]
        model.objectives = ["cost"]
        parameters = { a = [1, 2] }
        optimiser = { name = "de", pop_size = 5, max_evals = 500, stall_evals = 10, max_time = 3600 }"""
    )
    summary = mo.load_study(tmp_path).run(tmp_path / "out")
    assert (summary["status"], summary["evals"]) == ("stalled", 15)
    assert "stall_evals" in summary["notes"][-1]


@pytest.mark.parametrize("key", ["max_time", "stall_evals"])
def test_a_sparse_study_refuses_a_limit(example, command, tmp_path, key):
    path = example("truss25")
    assert (
        f"takes no {key}"
        in command("run", path, "--out", tmp_path / "out", f"--{key}".replace("_", "-"), 9).stderr
    )
    assert not (tmp_path / "out").exists()
    path.write_text(f"{path.read_text('utf-8')}\n[optimiser]\n{key} = 9", "utf-8")
    with pytest.raises(ValueError, match=f"takes no {key}"):
        mo.load_study(path)


def test_a_sweep_stalls_but_has_no_clock(tmp_path):
    path = tmp_path / "sweep.toml"
    text = """problems = [{ name = "zdt1", n_var = 6 }]
        algorithms = [{ name = "nsga2", pop_size = 20, mutation_prob = 0.0, crossover_prob = 0.0 }]
        max_evals = 600
        seeds = 1
        """
    path.write_text(text + "stall_evals = 40")
    assert run_sweep(path, tmp_path / "out")["evals"] == 60
    path.write_text(text + "max_time = 40")
    with pytest.raises(ValueError, match="unknown key 'max_time'"):
        run_sweep(path, tmp_path / "out")

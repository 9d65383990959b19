import json
import os
import signal
import subprocess
import sys
import time

import pytest

import jaxopt_mo as mo

PROGRAM = [sys.executable, "-c", "from jaxopt_mo.cli import main; main()"]


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["example", "--help"]])
def test_help_and_version_load_no_numerical_library(arguments):
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *PROGRAM[1:], *arguments], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert (mo.__version__ if "--version" in arguments else "Usage") in ran.stdout
    assert "click" in imported
    assert not imported & {"jax", "numpy", "pydantic", "matplotlib"}


def test_an_example_never_replaces_a_changed_file(command, tmp_path):
    assert command("example", "beam", tmp_path).exit_code == 0
    assert command("example", "beam", tmp_path).exit_code == 0
    (tmp_path / "study.toml").write_text("mine")
    assert "choose another folder" in command("example", "beam", tmp_path).stderr
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_a_missing_study_is_named(command, tmp_path):
    outcome = command("run", tmp_path / "absent.toml", "--out", tmp_path)
    assert (outcome.exit_code, "absent.toml: there is no such file" in outcome.stderr) == (1, True)


def test_modes_shows_the_pairing_of_swapped_modes(example, command):
    path = example("building")
    heading, *rows = (line.split(",") for line in path.with_name("modes.csv").read_text().splitlines())
    rows[2][2:], rows[3][2:] = rows[3][2:], rows[2][2:]
    path.with_name("modes.csv").write_text("\n".join(map(",".join, [heading, *rows])))
    _, pairing, matrix, remark = command("modes", path).stdout.split("\n\n")[:4]
    assert [line.split()[2] for line in pairing.splitlines()[2:]] == ["1", "2", "4", "3"]
    assert float(matrix.splitlines()[-1].split()[3]) > 0.9
    assert "not in the measured order" in remark


def test_modes_says_what_a_planned_test_can_detect(example, command):
    path = example("building", ('current = "modes.csv"', ""))
    text = command("modes", path, "--count", 4).stdout
    rows = text.split("Smallest detectable damage\n")[1].splitlines()[1:6]
    assert [row.split()[0] for row in rows] == [f"storey_{n}" for n in range(1, 6)]
    assert all(0.5 < float(row.split()[1]) < 10 for row in rows) and "no blind spot" in text


def caching_in(folder):
    others = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    return others | {"XDG_CACHE_HOME": str(folder)}


def test_a_cache_that_cannot_be_written_stops_nothing(example):
    path = example("building")
    ran = subprocess.run([*PROGRAM, "modes", path], env=caching_in(path), capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
    assert "MAC matrix" in ran.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="the cache's place and the signal are those of Linux")
def test_a_terminated_run_writes_its_results_and_fills_the_cache(example, tmp_path):
    optimiser = "\n[optimiser]\nname = 'de'\nmax_evals = 1e9\n"
    path = example("hydration", ('[[objectives]]\nkind = "rms"\n\n', ""), append=optimiser)
    out = tmp_path / "out"
    with subprocess.Popen(
        [*PROGRAM, "run", path, "--out", out], env=caching_in(tmp_path / "cache")
    ) as process:
        try:
            saves = set()
            while len(saves) < 2 and process.poll() is None:
                saves |= {file.stat().st_mtime_ns for file in out.glob("checkpoint.npz")}
                time.sleep(0.05)
            process.send_signal(signal.SIGTERM)
            assert process.wait(300) == 130
        finally:
            process.kill()
    summary = json.loads((out / "result.json").read_text())
    assert summary["status"] == "interrupted"
    assert "--resume" in summary["warnings"][0]
    assert any(tmp_path.glob("cache/jaxopt-mo/xla/*"))

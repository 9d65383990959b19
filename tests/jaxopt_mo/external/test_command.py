import contextlib
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.external.outcome import SolverError
from jaxopt_mo.external.readers import read_objectives
from jaxopt_mo.external.template import fill
from jaxopt_mo.problems.digest import digest
from tests.jaxopt_mo.external.models import has_ended, wait_for

PYTHON = ["{{python}}", "-S"]

SOLVER = """
import pathlib, subprocess, sys
mode = int(pathlib.Path("deck.inp").read_text())
print("solving", mode, flush=True)
if mode == 1:
    sys.exit("no convergence")
if mode == 4:
    child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
    pathlib.Path("child").write_text(str(child.pid))
    child.wait()
if mode != 2:
    pathlib.Path("out.txt").write_text("*****" if mode == 3 else "NaN" if mode == 5 else f"{mode}.5D0")
"""


@pytest.fixture
def base(tmp_path):
    folder = tmp_path / "a study"
    folder.mkdir()
    (folder / "solver.py").write_text(SOLVER)
    (folder / "deck.inp.template").write_text("{{mode:d}}")
    (folder / "out.txt").write_text("99")
    return folder


def command_in(base, **changes):
    settings = {"argv": [*PYTHON, "solver.py", "out.txt"], "names": ["mode"], "output": "out.txt"}
    return mo.Command(**settings | {"templates": ["deck.inp.template"], "base": base} | changes)


def test_each_kind_of_failure_keeps_its_folder_and_log(base, tmp_path):
    problem = mo.BlackBox(command_in(base), [0], [9], 1, workers=2, timeout=3, store=tmp_path / "store")
    f = problem.evaluate(np.arange(7)[:, None]).f
    np.testing.assert_array_equal(f[:, 0], [0.5, *[np.nan] * 5, 6.5])
    failures = sorted(problem.failures, key=lambda failure: failure.x[0])
    reasons = "exit code 1", "did not write out.txt", "no line of numbers", "timed out after 3 s", "[nan]"
    for mode, (failure, reason) in enumerate(zip(failures, reasons, strict=True), 1):
        assert reason in failure.reason
        assert failure.log.startswith(f"solving {mode}")
        assert (Path(failure.folder) / "deck.inp").read_text() == str(mode)
    assert "no convergence" in (Path(failures[0].folder) / "stderr.log").read_text()
    assert set((tmp_path / "store" / "runs").iterdir()) == {Path(failure.folder) for failure in failures}
    wait_for(lambda: has_ended((Path(failures[3].folder) / "child").read_text()))
    assert (base / "out.txt").read_text() == "99"


def test_a_solver_ends_when_its_run_is_killed(base, tmp_path):
    script = """
import sys, tempfile
from jaxopt_mo.external.command import Command
tempfile.tempdir = sys.argv[1]
Command(["{{python}}", "-S", "solver.py"], ["mode"], templates=["deck.inp.template"])([4])
"""
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=base) as run:
        wait_for(lambda: any(file.read_text() for file in tmp_path.glob("run-*/child")))
        child = next(tmp_path.glob("run-*/child")).read_text()
        assert not has_ended(child)
        run.kill()
    wait_for(lambda: has_ended(child))


def test_a_command_can_be_tried_by_hand(base, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert command_in(base)({"mode": 7}).tolist() == [7.5]
    with pytest.raises(SolverError, match=r"(?s)exit code 1.*no convergence.*Its files are in"):
        command_in(base)([1])


def test_arguments_reach_the_program_as_they_are():
    text = "a b; echo $HOME > * `x` " + "long" * 100
    script = f"import os, sys; print(int(sys.argv[1] == {text!r}), sys.argv[2], os.environ['THREADS'])"
    command = mo.Command([*PYTHON, "-c", script, text, "{{k}}"], ["k"], env={"THREADS": 4})
    assert command([0.1 + 0.2]).tolist() == [1, 0.1 + 0.2, 4]


def test_a_template_changes_only_in_its_placeholders(tmp_path):
    (tmp_path / "deck").write_bytes(b"\xb5m ${x} {a} {{1, 2}}\r\n{{ E }},{{E:10.3e}},{{{n:d}}}\r\n")
    command = mo.Command(
        ["true"],
        ["E", "n"],
        templates={"in/deck": "deck"},
        base=tmp_path,
        read=lambda path: list((path.parent / "in" / "deck").read_bytes()),
    )
    filled = bytes(command([2.1e11, 3.0]).astype(np.uint8))
    assert filled == b"\xb5m ${x} {a} {{1, 2}}\r\n210000000000.0, 2.100e+11,{3}\r\n"
    assert fill("{{python}}", {"python": r"C:\new\{{python}}"}) == r"C:\new\{{python}}"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"argv": "python solver.py"}, "without a shell"),
        ({"argv": ["no-such-solver"]}, "not found"),
        ({"argv": ["solver.py"]}, r"write \./solver\.py"),
        ({"argv": [*PYTHON, "{{mode:q}}"]}, "no valid format"),
        ({"names": ["Mode"]}, "deck.inp asks for {{mode}}"),
        ({"names": ["mode", "depth"]}, "depth never reaches"),
        ({"files": ["mesh.inp"]}, "does not exist"),
        ({"files": ["out.txt"]}, "out.txt is an input"),
        ({"output": "../out.txt"}, "inside the run's own folder"),
        ({"read": "table"}, "one of objectives, curve, modes"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(base, changes, cause):
    with pytest.raises(ValueError, match=cause):
        command_in(base, **changes)


def test_names_must_match_the_bounds(base):
    with pytest.raises(ValueError, match="bounds are for 2 variables"):
        mo.BlackBox(command_in(base), [0, 0], [1, 1], 1)
    with pytest.raises(ValueError, match="bounds are for depth"):
        mo.BlackBox(command_in(base), {"depth": 0}, {"depth": 1}, 1)


@pytest.mark.parametrize("edited", ["solver.py", "deck.inp.template"])
def test_a_command_is_known_by_its_files_and_not_by_their_place(base, tmp_path, edited):
    moved = shutil.copytree(base, tmp_path / "moved")
    assert digest(command_in(moved)) == digest(command_in(base))
    (moved / edited).write_text((base / edited).read_text() + "\n")
    assert digest(command_in(moved)) != digest(command_in(base))


def test_a_script_given_by_its_path_counts_and_a_log_does_not(base):
    def known_as():
        return digest(command_in(base, argv=[*PYTHON, base / "solver.py", base / "calls.log"]))

    first = known_as()
    (base / "calls.log").write_text("one call")
    assert known_as() == first
    (base / "solver.py").write_text("")
    assert known_as() != first


def test_answers_of_an_edited_script_are_not_taken_for_the_old_one(base):
    problem = mo.BlackBox(command_in(base), [0], [9], 1, workers=2)
    (base / "solver.py").write_text("")
    with pytest.raises(SolverError, match=r"solver\.py has changed"):
        problem.evaluate([0])


@pytest.mark.parametrize(
    "text",
    ["1.5 -20", "mass,stress\r\n1.5,-2e1\r\n", "7\nresult:\n1.5\n\n-0.2D+02\nDone in 3 s\n", "[1.5, -20]"],
)
def test_objectives_are_the_last_numbers(text, tmp_path):
    (tmp_path / "out").write_text(text)
    assert read_objectives(tmp_path / "out").tolist() == [1.5, -20]


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_ends_the_solvers_and_stores_no_failure(base, tmp_path, workers):
    def press_once_running():
        wait_for(lambda: any(file.read_text() for file in tmp_path.glob("runs/*/child")))
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    problem = mo.BlackBox(command_in(base), [0], [9], 1, workers, store=tmp_path)
    threading.Thread(target=press_once_running).start()
    with pytest.raises(KeyboardInterrupt):
        problem.evaluate([4])
    wait_for(lambda: has_ended(next(tmp_path.glob("runs/*/child")).read_text()))
    with contextlib.closing(sqlite3.connect(tmp_path / "evaluations.sqlite")) as database:
        assert database.execute("SELECT * FROM evaluations").fetchall() == []

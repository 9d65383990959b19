"""Runs killed at random moments must end as unbroken ones do: `python -m benchmarks.kills [KILLS]`.

Each run is killed again and again with SIGKILL, and resumes in a new process. The compiled runs are made to
store every step, so that many kills hit a write. The external solver notes every call, so that an evaluation
paid for twice shows.
"""

import collections
import contextlib
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import jaxopt_mo as mo
from benchmarks.timing import record
from jaxopt_mo.running import checkpoint, loop
from jaxopt_mo.storage.archive import read_archive

WORKERS = 2
BUDGETS = {"mogps": 60_000, "nsga2": 60_000, "external": 240}

_SOLVER = """
import json, os, time
x = [{{a}}, {{b}}]
with open(os.environ["CALLS"], "a") as calls:
    calls.write(json.dumps(x) + "\\n")
time.sleep(0.05)
print(x[0] ** 2 + x[1] ** 2, (x[0] - 1) ** 2 + x[1] ** 2 if x[1] < 1.5 else "diverged")
"""


def solve(case: str, folder: Path, max_evals: int) -> None:
    """What the killed process does."""
    if folder.name != "unbroken" and case != "external":
        loop._SEGMENT_SECONDS, checkpoint._LEAST_SECONDS_BETWEEN_SAVES = 0.0, 0.0
        checkpoint._MOST_SHARE_OF_TIME = np.inf
    problem: Any
    if case == "external":
        os.environ["CALLS"] = str(folder / "calls")
        command = mo.Command(["{{python}}", "-S", "-c", _SOLVER], ["a", "b"])
        problem, algorithm = mo.BlackBox(command, [-2, -2], [2, 2], 2, WORKERS), mo.NSGA2(pop_size=8)
    elif case == "mogps":
        problem, algorithm = mo.problems.get("kursawe"), mo.MOGPS()
    else:
        problem, algorithm = mo.problems.get("zdt1"), mo.NSGA2(pop_size=200)
    result = mo.minimize(problem, algorithm, max_evals=max_evals, checkpoint=folder, progress=False)
    result.save(folder / "result.npz")


def _start(case: str, folder: Path, max_evals: int) -> subprocess.Popen[bytes]:
    script = "import sys, benchmarks.kills as k; k.solve(sys.argv[1], k.Path(sys.argv[2]), int(sys.argv[3]))"
    cache = {
        "JAX_COMPILATION_CACHE_DIR": str(folder.parent / "compiled"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    argv = [sys.executable, "-c", script, case, str(folder), str(max_evals)]
    return subprocess.Popen(argv, cwd=Path(__file__).parents[1], env=os.environ | cache)


def _calls(folder: Path) -> list[str]:
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


def _stored(folder: Path) -> set[str]:
    with contextlib.closing(sqlite3.connect(folder / "evaluations.sqlite")) as database:
        return {x for (x,) in database.execute("SELECT x FROM evaluations")}


def _spent(folder: Path) -> int:
    file = folder / "checkpoint.npz"
    return int(read_archive(file, "checkpoint")[0]["context.spent"]) if file.exists() else 0


def _kill_at_random(case: str, folder: Path, max_evals: int, delay: float) -> bool:
    """Kill a run `delay` seconds after its first sign of progress. False if it was quicker."""

    def progress() -> int:
        file = folder / ("calls" if case == "external" else "checkpoint.npz")
        return file.stat().st_mtime_ns if file.exists() else 0

    before = progress()
    with _start(case, folder, max_evals) as process:
        while process.poll() is None and progress() == before:
            time.sleep(0.02)
        with contextlib.suppress(subprocess.TimeoutExpired):
            assert process.wait(delay) == 0
        process.kill()
    time.sleep(0.3)  # a solver that had just started may still note its call
    return process.returncode != 0


def experiment(case: str, root: Path, kills: int, max_evals: int, longest_delay: float) -> dict[str, Any]:
    """Break runs until `kills` kills have hit midway, and check each end against the unbroken run's."""
    assert _start(case, root / "unbroken", max_evals).wait() == 0
    expected, expected_meta = read_archive(root / "unbroken" / "result.npz", "result")
    moments, chance, runs, repeats, torn = [], random.Random(0), 0, 0, 0
    while len(moments) < kills:
        folder, under_way, runs = root / f"broken-{runs}", collections.Counter[str](), runs + 1
        assert runs <= 2 * kills, "the run is too short to be killed"
        earlier = len(moments)
        while len(moments) < kills:
            seen = len(_calls(folder))
            if not _kill_at_random(case, folder, max_evals, chance.uniform(0, longest_delay)):
                break
            if (spent := _spent(folder)) == max_evals:
                break  # only the process was still running, which proves nothing
            moments.append(len(set(_calls(folder))) if case == "external" else spent)
            torn += any(folder.glob(".*.partial"))
            if case == "external":
                unstored = set(_calls(folder)[seen:]) - _stored(folder)
                assert len(unstored) <= WORKERS, "a finished evaluation was not stored"
                under_way.update(unstored)
        if len(moments) == earlier:
            longest_delay /= 2
        assert _start(case, folder, max_evals).wait() == 0
        arrays, meta = read_archive(folder / "result.npz", "result")
        np.testing.assert_equal((arrays, meta), (expected, expected_meta))
        again = collections.Counter(_calls(folder)) - collections.Counter(_calls(root / "unbroken"))
        assert again == under_way, "the evaluations paid for twice are not those that were under way"
        repeats += again.total()
    return {
        "kills": kills,
        "runs": runs,
        "evals": expected_meta["evals"],
        "killed_at": moments,
        "repeated": repeats,
        "during_a_write": torn,
    }


def main() -> None:
    kills = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    figures = {}
    for case, max_evals in BUDGETS.items():
        with tempfile.TemporaryDirectory() as root:
            figures[case] = experiment(case, Path(root), kills, max_evals, 1.5 if case == "external" else 0.5)
        print(f"{case}: every run ended in the unbroken run's result. {figures[case]}", flush=True)
    record("kills", figures)


if __name__ == "__main__":
    main()

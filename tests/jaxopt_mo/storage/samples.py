"""The stored sample of each format, which every later release must open.

`python -m tests.jaxopt_mo.storage.samples NAME` writes a new set to `stored/NAME`. Add a set when a format or
an algorithm's state changes, and keep the old ones: they stand for the files that users have.
"""

import contextlib
import sqlite3
import sys
from pathlib import Path

import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.problems.digest import digest
from tests.jaxopt_mo.storage.runs import ALGORITHMS, PROBLEM

STORED = Path(__file__).parent / "stored"
MAX_EVALS = 120
POINTS = np.array([[1.0, 0.1], [2.0, 0.2], [0.0, 0.3]])


def black_box(model, store):
    bounds = {"k": 0, "m": 0}, {"k": 3, "m": 3}
    return mo.BlackBox(
        model, *bounds, 1, score=lambda answer: answer["curve"][1].sum(), store=store, name="sample"
    )


def command_hashes():
    """A store finds a command's evaluations by these."""
    commands = [mo.Command(["echo", "{{k}}"], ["k"], read=read) for read in ("objectives", "curve", "modes")]
    return "".join(digest(mo.BlackBox(command, [0], [1], 1).fn) + "\n" for command in commands)


def sweep(folder, problem=PROBLEM, algorithm=ALGORITHMS["nsga2"]):
    return mo.sweep({"bowls": problem}, algorithm, seeds=2, max_evals=MAX_EVALS, marks=2, checkpoint=folder)


def write(folder):
    folder.mkdir(parents=True)
    for name, algorithm in ALGORITHMS.items():
        result = mo.minimize(PROBLEM, algorithm, max_evals=MAX_EVALS, checkpoint=folder / name)
        result.save(folder / name / "result.npz")
    sweep(folder / "sweep")
    black_box(lambda p: {"curve": ([0, 1], [p["m"], 1 / int(p["k"])])}, folder).evaluate(POINTS)
    with contextlib.closing(sqlite3.connect(folder / "evaluations.sqlite")) as database:
        database.executescript("UPDATE evaluations SET log = ''; VACUUM")  # a traceback names local paths
    for lock in list(folder.rglob("*.lock")):
        lock.unlink()
    (folder / "commands.txt").write_text(command_hashes())


if __name__ == "__main__":
    write(STORED / sys.argv[1])

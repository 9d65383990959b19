"""Unfinished work of each kind, as a release left it on the disk.

`python tests/jaxopt_mo/storage/unfinished.py` writes `stored/VERSION/unfinished.zip` with the installed
release, so it uses public names only. The archive's `expected.json` holds how each unbroken run ended.
"""

import contextlib
import json
import os
import shutil
import signal
import sqlite3
import tempfile
import time
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.storage.fingerprint import digest  # where every release has it

BUDGET, STOP_AT = 40, 17
AIMS = np.array([[0.3, 0.7], [0.9, -0.4]])
BOX = [-1.0, -1.0], [1.0, 1.0]

ALGORITHMS = {
    "ascade": lambda: mo.ASCADE(6),
    "averageranking": lambda: mo.AverageRanking(6),
    "de": lambda: mo.DE(6),
    "edace": lambda: mo.EDACE(6, selected=3),
    "evosax": lambda: mo.Evosax("PSO", 6),
    "ga": lambda: mo.GA(6),
    "gaussnewton": lambda: mo.GaussNewton(6),
    "grade": lambda: mo.GRADE(6, zones=2),
    "harmonysearch": lambda: mo.HarmonySearch(6, 4),
    "hybrid": lambda: mo.Hybrid(6, 4),
    "ipbde": lambda: mo.IPBDE(6, capacity=8),
    "itlbo": lambda: mo.ITLBO(6),
    "mogps": lambda: mo.MOGPS(2, 8, 4),
    "nsga2": lambda: mo.NSGA2(6, crossover="uniform", archive=True),
    "pbil": lambda: mo.PBIL(6),
    "refine": lambda: mo.Refine(pop_size=6),
    "sca": lambda: mo.SCA(6),
    "screened": lambda: mo.Screened(mo.NSGA2(6), share=0.5, capacity=8),
    "spea2": lambda: mo.SPEA2(6, 4),
    "tlbo": lambda: mo.TLBO(6),
    "ukfhs": lambda: mo.UKFHS(2, 1, iterations=1),
    "umda": lambda: mo.UMDA(6, selected=3),
    "weightedsum": lambda: mo.WeightedSum(4, vectors=2),
}
DIFFERENTIATING = ("gaussnewton", "hybrid", "refine")

SOLVER = """
import os, sys
k = float(sys.argv[1])
print(k, file=open(os.environ["SAMPLE_CALLS"], "a"))
print(f"mode,frequency_hz\\n1,{2 * k**0.5}\\n2,{5 * k**0.5}")
"""
STUDY = """
[model]
kind = "command"
command = ["{{python}}", "-S", "solver.py", "{{k}}"]
read = "modes"

[measured]
current = "modes.csv"

[parameters]
k = { lower = 0.5, upper = 1.5 }

[optimiser]
name = "mogps"
tracked = 1
resolution = 10
max_evals = 6
"""
STIFFNESSES = np.array([[1.0], [4.0]])


def calls():
    """The points at which a model ran since this was last asked. A file also hears from other processes."""
    log = Path(os.environ["SAMPLE_CALLS"])
    lines = log.read_text().splitlines() if log.exists() else []
    log.unlink(missing_ok=True)
    return [json.loads(line) for line in lines]


def note_call(x):
    log = Path(os.environ["SAMPLE_CALLS"])
    with log.open("a") as file:
        print(np.ravel(x).tolist(), file=file)
    if "SAMPLE_STOP_AT" in os.environ:
        time.sleep(0.1 * isinstance(x, jax.Array))  # keeps a compiled chunk to one step
        if log.read_text().count("\n") == int(os.environ["SAMPLE_STOP_AT"]):
            signal.raise_signal(signal.SIGINT)


def misses(x, n_obj, xp=np):
    """The squared length of each objective's two outputs, and the outputs."""
    outputs = xp.sinh(2 * (x - AIMS[:n_obj])) + 0.1 * x[::-1] ** 2
    return (outputs**2).sum(1), outputs.ravel()


def problem_for(name):
    n_obj = 1 if ALGORITHMS[name]().single_objective else 2
    measured = mo.Measured(np.zeros(2 * n_obj), objective=np.arange(n_obj).repeat(2))

    def traced(x):
        jax.debug.callback(note_call, x)
        return misses(x, n_obj, jnp)

    def plain(x):
        note_call(x)
        return misses(x, n_obj)

    if name in DIFFERENTIATING:
        return mo.Problem(traced, *BOX, measured=measured, chunk=1, float64=True)
    return mo.BlackBox(plain, *BOX, n_obj, measured=measured, name="misses")


def minimize(name, folder):
    return mo.minimize(problem_for(name), ALGORITHMS[name](), max_evals=BUDGET, seed=3, checkpoint=folder)


def sweep(folder):
    """Pattern search's points are exact binary fractions, so every machine looks up the same ones."""
    grid = {"tracked": [2, 8]}
    return mo.sweep(problem_for("mogps"), ALGORITHMS["mogps"](), grid, max_evals=BUDGET, checkpoint=folder)


def command_answers(folder):
    """The frequencies at `STIFFNESSES`, by each of the library's readers."""
    readers = mo.external.CurveReader("mode", "frequency_hz"), mo.external.ModesReader()
    answers = []
    for part, reader in zip((1, 0), readers, strict=True):
        command = mo.Command(["{{python}}", "-S", "solver.py", "{{k}}"], ["k"], read=reader, base=folder)
        problem = mo.BlackBox(command, [0], [5], 2, score=lambda answer, i=part: answer[i], store=folder)
        answers.append(problem.evaluate(STIFFNESSES).f)
    return answers


def reader_hashes():
    """A user's own reader, and so its stored evaluations, are known by the functions that it calls."""
    return {name: digest(getattr(mo.files, name)) for name in mo.files.__all__ if name.startswith("read_")}


def ending(result):
    return {"evals": result.evals, "x": result.x.tolist(), "f": result.f.tolist()}


def interrupted(work, stop_at):
    calls()
    os.environ["SAMPLE_STOP_AT"] = str(stop_at)
    with warnings.catch_warnings(action="ignore"):
        outcome = work()
    del os.environ["SAMPLE_STOP_AT"]
    return outcome


def write(folder):
    expected = {"readers": reader_hashes()}
    for name in ALGORITHMS:
        whole = minimize(name, None)
        cut = interrupted(lambda name=name: minimize(name, folder / name), min(STOP_AT, whole.evals // 2))
        assert cut.status == "interrupted", name
        (folder / name / "evaluations.sqlite").unlink(missing_ok=True)  # it would hide a fresh start
        with np.load(folder / name / "checkpoint.npz") as stored:
            expected[name] = ending(whole) | {"done": int(stored["evals"])}

    expected["sweep"] = [ending(result) for result in sweep(None).results]
    assert len(interrupted(lambda: sweep(folder / "sweep"), BUDGET + 5).results) == 1
    expected["sweep_calls"] = calls()[:-1]

    for name in ("command", "study"):
        (folder / name).mkdir()
        (folder / name / "solver.py").write_text(SOLVER)
    command_answers(folder / "command")
    (folder / "study/study.toml").write_text(STUDY)
    (folder / "study/modes.csv").write_text("mode,frequency_hz\n1,1.8\n2,4.5\n")  # simulated with k = 0.81
    calls()
    mo.load_study(folder / "study/study.toml").run(folder / "study/out")
    expected["study_calls"] = calls()

    (folder / "expected.json").write_text(json.dumps(expected))
    for lock in list(folder.rglob("*.lock")):
        lock.unlink()
    for store in folder.rglob("*.sqlite"):
        with contextlib.closing(sqlite3.connect(store)) as database:
            database.executescript("UPDATE evaluations SET folder = NULL; VACUUM")  # a local path


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SAMPLE_CALLS"] = str(Path(scratch, "calls"))
        write(Path(scratch, "work"))
        target = Path(__file__).parent / "stored" / mo.__version__ / "unfinished"
        shutil.make_archive(str(target), "zip", Path(scratch, "work"))

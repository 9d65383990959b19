"""The measured cases through the command, from a cold start: `python -m benchmarks.cases [NAME ...]`.

Each starts with an empty compilation cache, so its time includes Python's start and all compilation.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import moocore
import numpy as np

CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
FOOTBRIDGE_BOX, FOOTBRIDGE_PUBLISHED = np.array([0.13, 0.06]), np.array([0.00303, 0.04543])


def centre(summary, front):
    return f"centre {summary['best']['centre']:.4f} m, median of the front {np.median(front[:, 1]):.4f} m"


def errors(summary, front):
    return "errors " + ", ".join(f"{value:.5f}" for value in summary["best_objectives"].values())


def share(summary, front):
    volume = moocore.hypervolume(front[:, -2:], ref=FOOTBRIDGE_BOX) / FOOTBRIDGE_BOX.prod()
    dominating = (front[:, -2:] < FOOTBRIDGE_PUBLISHED).all(1).sum()
    return f"hypervolume share {volume:.4f}, {dominating} points dominate the published update"


def candidates(summary, front):
    told = (
        " + ".join(
            f"{name.removeprefix('member_')} ({loss:.1%})" for name, loss in candidate["damage"].items()
        )
        for candidate in summary["candidates"]
    )
    return f"{summary['verdict']}: {'; '.join(told)}"


def unchanged(text):
    return text


def default_optimiser(text):
    return text[: text.index("[optimiser]")] + "[optimiser]\nmax_evals = 4000\n"


RUNS = {
    "cracked_cantilever": (unchanged, centre),
    "simulated_beam": (unchanged, centre),
    "four_storey": (unchanged, errors),
    "footbridge": (unchanged, share),
    "footbridge:default": (default_optimiser, share),
    **{
        f"{truss}:{case}": (lambda text, case=case: text.replace("case2.csv", f"{case}.csv"), candidates)
        for truss in ("truss25", "truss72")
        for case in ("case1", "case2", "healthy")
    },
}


def run(name, scratch):
    edit, describe = RUNS[name]
    folder = shutil.copytree(CASES / name.split(":")[0], scratch / "case", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    study, out = folder / "study.toml", scratch / "out"
    study.write_text(edit(study.read_text()))
    command = [sys.executable, "-c", "from jaxopt_mo.cli import main; main()", "run", study, "--out", out]
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(scratch / "cache")}
    started = time.perf_counter()
    subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
    seconds = time.perf_counter() - started
    summary = json.loads((out / "result.json").read_text())
    front = np.loadtxt(out / "front.csv", delimiter=",", skiprows=1, ndmin=2)
    print(f"{name:20} {seconds:5.1f} s  {describe(summary, front)}", flush=True)


if __name__ == "__main__":
    if not CASES.is_dir():
        print("skipped: the measured cases are not in ../shared")
        sys.exit()
    for name in sys.argv[1:] or RUNS:
        with tempfile.TemporaryDirectory() as scratch:
            run(name, Path(scratch))

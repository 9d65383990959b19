"""The measured cases through the CLI, from a cold start: `python -m benchmarks.cases [NAME ...]`.

Each starts with an empty compilation cache, so its time includes Python's start and all compilation.
"""

import argparse
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import data, footbridge
from benchmarks.processes import CLI, timed_process


def centre(summary, front):
    return f"centre {summary['best']['centre']:.4f} m, median of the front {np.median(front[:, 1]):.4f} m"


def errors(summary, front):
    return "errors " + ", ".join(f"{value:.5f}" for value in summary["best_objectives"].values())


def share(summary, front):
    volume, dominating = footbridge.scores(front[:, -2:]).values()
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
    (edit, describe), case = RUNS[name], f"cases/{name.split(':')[0]}"
    if not data.available(case):
        return
    folder = shutil.copytree(data.path(case), scratch / "case", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    study, out = folder / "study.toml", scratch / "out"
    study.write_text(edit(study.read_text()))
    seconds, _ = timed_process(*CLI, "run", study, "--out", out, cache=scratch / "cache")
    summary = json.loads((out / "result.json").read_text())
    front = np.loadtxt(out / "front.csv", delimiter=",", skiprows=1, ndmin=2)
    print(f"{name:20} {seconds:5.1f} s  {describe(summary, front)}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(RUNS))
    names = parser.parse_args().names or RUNS
    if unknown := set(names) - set(RUNS):
        parser.error(f"there is no case {min(unknown)}; choose from {', '.join(RUNS)}")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            run(name, Path(scratch))

"""Write blind trials as studies, diagnose them and score the verdicts. All data are simulated."""

import argparse
import dataclasses
import json
import tempfile
import time
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks.blind.trials import Trial, write_trial
from benchmarks.timing import record
from jaxopt_mo.studies.findings.verdict import verdict_data

Row = dict[str, Any]


def summary_of(trial: Trial, folder: Path, *, whole: bool) -> dict[str, Any]:
    """The verdict does not depend on the front, whose search and compilation would take most of the time."""
    study = mo.load_study(folder)
    if whole:
        return study.run(folder / "out", progress=False)
    problem: Any = study.problem
    with jax.enable_x64():
        if trial.kind == "sparse":
            found = mo.diagnosis.sparse(problem.structure, problem.current, problem.reference).diagnosis
        else:
            found = mo.diagnosis.diagnose(problem).diagnosis
    assert found is not None
    return verdict_data(found, estimates=False)


def scored(trial: Trial, summary: dict[str, Any]) -> Row:
    places, cover = summary["places"], None
    if trial.length is None:
        held = any(trial.truth in place["parts"] for place in places)
    else:
        held = trial.truth is not None and any(
            place["from"] <= trial.truth <= place["to"] for place in places
        )
        cover = sum(place["to"] - place["from"] for place in places) / trial.length
    unconverged = not summary["sampler_converged"]
    found = {"verdict": summary["verdict"], "held": held, "cover": cover, "unconverged": unconverged}
    return dataclasses.asdict(trial) | found


def figures_of(rows: list[Row]) -> dict[str, str]:
    """A trial without places neither holds the truth nor counts as narrow."""
    damaged, healthy = ([row for row in rows if (row["truth"] is None) == side] for side in (False, True))
    counts = {
        "places hold the truth": [row["held"] for row in damaged],
        "located, but elsewhere": [row["verdict"] == "located" and not row["held"] for row in damaged],
        "false alarms": [row["verdict"] != "no damage" for row in healthy],
        "clear damage called no damage": [
            row["verdict"] == "no damage" for row in damaged if row["signal"] >= 5
        ],
        "under a quarter of the length": [
            0 < row["cover"] < 0.25 for row in damaged if row["length"] and row["modes"] == 5
        ],
        "not converged": [row["unconverged"] for row in rows],
    }
    return {name: f"{sum(flags)} of {len(flags)}" for name, flags in counts.items()}


def report(rows: list[Row]) -> dict[str, Any]:
    figures: dict[str, Any] = {"all": figures_of(rows)}
    for key in ("reference", "shapes", "structure", "kind", "damage"):
        for value in sorted({row[key] for row in rows}):
            figures[f"{key} = {value}"] = figures_of([row for row in rows if row[key] == value])
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--whole", action="store_true", help="run each study, with its front and its report")
    parser.add_argument("--healthy", action="store_true", help="only the healthy ones, to count false alarms")
    options, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(options.first_seed, options.first_seed + options.trials):
            folder = Path(scratch) / str(seed)
            trial, started = write_trial(seed, folder), time.process_time()
            if options.healthy and trial.truth is not None:
                continue
            row = scored(trial, summary_of(trial, folder, whole=options.whole))
            rows.append(row | {"seconds": time.process_time() - started})
            print(json.dumps(rows[-1]), flush=True)
    figures = report(rows) | {
        "first_seed": options.first_seed,
        "median_seconds": np.median([r["seconds"] for r in rows]),
    }
    print(json.dumps(figures, indent=1), record("diagnosis_blind", figures), sep="\n")


if __name__ == "__main__":
    main()

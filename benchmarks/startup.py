"""The time to the first answer, in whole processes: `python -m benchmarks.startup [--year]`.

The unit is a process in which pymoo runs NSGA-II on ZDT1 for 250 generations of 100. Our times are less that
of a bare `import jax`. The beam is the data set cases/simulated_beam, and its later days are simulated too.
"""

import argparse
import datetime
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import data
from benchmarks.processes import CLI, timed_process
from benchmarks.timing import record

BEAM = "cases/simulated_beam"
PYMOO = """
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems import get_problem
minimize(get_problem("zdt1"), NSGA2(pop_size=100), ("n_gen", 250), seed=1)
"""
OURS = """
import jaxopt_mo as mo
mo.minimize(mo.problems.get("zdt1"), mo.NSGA2(pop_size=100), max_evals=25_000)
"""
FREQUENCY_NOISE, SHAPE_NOISE, FIRST_DAMAGED_DAY = 5e-4, 0.002, 200


def seconds(code: str) -> float:
    return timed_process(sys.executable, "-c", code)[0]


def study(folder: Path, cache: Path) -> float:
    return timed_process(*CLI, "run", folder / "study.toml", "--out", folder / "out", cache=cache)[0]


def measure_again(source: Path, target: Path, rng: np.random.Generator, drift: float = 0.0) -> None:
    """The file's modes with more noise, and a uniform drift of the stiffness."""
    heading, table = source.read_text().splitlines()[0], np.loadtxt(source, delimiter=",", skiprows=1)
    table[:, 1] *= np.sqrt(1 + drift) * (1 + FREQUENCY_NOISE * rng.standard_normal(len(table)))
    peaks = np.abs(table[:, 2:]).max(1, keepdims=True)
    table[:, 2:] += SHAPE_NOISE * peaks * rng.standard_normal(table[:, 2:].shape)
    np.savetxt(target, table, "%.8g", ",", header=heading, comments="")


def one_round(scratch: Path, with_beam: bool) -> dict[str, float]:
    """In units of this round, since a busy machine's speed drifts."""
    unit, bare = seconds(PYMOO), seconds("import jax")
    times = {"NSGA-II on ZDT1, nothing cached": seconds(OURS)}
    if with_beam:
        beam, cache = Path(shutil.copytree(data.path(BEAM), scratch / "beam")), scratch / "cache"
        times["The simulated beam, nothing cached"] = study(beam, cache)
        times["The same again"] = study(beam, cache)
        measure_again(data.path(BEAM) / "damaged.csv", beam / "damaged.csv", np.random.default_rng(0))
        times["With a new measurement"] = study(beam, cache)
    return {"unit (s)": unit} | {work: (time - bare) / unit for work, time in times.items()}


def year(scratch: Path) -> dict[str, Any]:
    """A yearly drift of 3 %, and the case's damage from one day on."""
    beam, rng = Path(shutil.copytree(data.path(BEAM), scratch / "year")), np.random.default_rng(1)
    noise = f'frequency_std = "{100 * FREQUENCY_NOISE}%"\nshape_std = {SHAPE_NOISE}'
    text = (beam / "study.toml").read_text().partition("[optimiser]")[0]
    (beam / "study.toml").write_text(text.replace('"damaged.csv"', f'"days"\nseries = true\n{noise}'))
    (beam / "days").mkdir()
    times = []
    for day in range(366):
        source = data.path(BEAM) / ("healthy.csv" if day < FIRST_DAMAGED_DAY else "damaged.csv")
        date = datetime.date(2024, 1, 1) + datetime.timedelta(day)
        measure_again(source, beam / "days" / f"{date}.csv", rng, 0.03 * np.cos(2 * np.pi * day / 366))
        if day in (0, 365):
            times.append(study(beam, scratch / "cache"))
    days = json.loads((beam / "out" / "result.json").read_text())["series"]
    healthy, damaged = days[:FIRST_DAMAGED_DAY], days[FIRST_DAMAGED_DAY:]
    held = sum(any(place["from"] <= 0.555 <= place["to"] for place in day["places"]) for day in damaged)
    return {
        "one day (s)": times[0],
        "each of 365 more (s)": (times[1] - times[0]) / 365,
        "false alarms": f"{sum(day['verdict'] != 'no damage' for day in healthy)} of {len(healthy)}",
        "places hold the truth": f"{held} of {len(damaged)}",
    }


def main(rounds: int = 3, with_year: bool = True) -> None:
    with_beam, figures = data.available(BEAM), dict[str, Any]()
    with tempfile.TemporaryDirectory() as scratch:
        found = [one_round(Path(scratch) / str(number), with_beam) for number in range(rounds)]
        figures |= {work: np.median([each[work] for each in found]) for work in (found[0] if found else ())}
        figures |= year(Path(scratch)) if with_year and with_beam else {}
    print(json.dumps(figures, indent=1), record("startup", figures), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="of which the median is given")
    parser.add_argument("--year", action="store_true", help="also diagnose a year of daily measurements")
    options = parser.parse_args()
    main(options.rounds, options.year)

"""MOGPS and NSGA-II on a simulated floor's transfer function (Hofmeister et al., section 5.1)."""

import numpy as np

import jaxopt_mo as mo
from benchmarks.tables import Rows
from jaxopt_mo import calibration as cal

RUNS = 10


def floor() -> mo.Problem:
    """The floor has a third mode that the model lacks, so that the two errors conflict."""
    time = np.arange(600) / 1000
    force = 500 * np.exp(-(((time - 0.02) / 0.002) ** 2))
    modes = np.array([[18, 55, 130], [0.02, 0.15, 0.2], [1e-3, 2e-3, 2e-3]])
    velocity = np.array(cal.oscillator_response(force, 1e-3, *modes))
    velocity += np.random.default_rng(0).normal(0, 0.01 * np.abs(velocity).max(), len(time))
    bounds = {
        "frequencies": [(10, 30), (40, 80)],
        "damping": [(0.005, 0.1), (0.05, 0.5)],
        "gain": (3e-4, 1e-2),
    }
    return cal.oscillators(time, force, velocity, **bounds)


def rows(runs: int) -> Rows:
    problem, nsga2 = floor(), mo.NSGA2(64, crossover_eta=10, mutation_eta=10)
    peak = np.abs(problem.curves[0].y).max()
    settings = {"max_evals": 10_000, "marks": 1, "reference_point": [0.1 * peak, 0.3 * peak]}
    for name, algorithm, seeds in ("MOGPS", mo.MOGPS(16), 1), ("NSGA-II", nsga2, runs):
        sweep = mo.sweep(problem, algorithm, seeds=seeds, **settings)
        share, x = sweep["hypervolume"] / (0.03 * peak**2), np.vstack([run.x for run in sweep.results])
        spans = zip(problem.parameter_names, *np.quantile(x, [0.05, 0.95], axis=0), strict=True)
        yield {
            "algorithm": name,
            "hypervolume": np.median(share),
            "least": share.min(),
            "most": share.max(),
            "least RMS": np.median([run.f[:, 0].min() for run in sweep.results]) / peak,
            **{name: f"{low:.3g} to {high:.3g}" for name, low, high in spans if "gain" not in name},
        }

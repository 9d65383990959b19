"""How often the diagnosis is right, and what it costs: `python -m benchmarks.diagnosis [EXPERIMENT ...]`.

The mast's and the intervals' data are simulated. Times are CPU seconds; "first" includes compilation.
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse.linalg

import jaxopt_mo as mo
from benchmarks import data
from benchmarks.footbridge import FOLDER, scores
from benchmarks.timing import record
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.updating import Factors, Gaussian, MeasuredModes, UpdatingProblem

TRUSSES = {"truss25": structures.truss25, "truss72": structures.truss72}


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    started = time.process_time()
    return work(*args, **options), round(time.process_time() - started, 2)


def noisy(modes: Any, rng: np.random.Generator) -> MeasuredModes:
    """0.1 % noise on the frequencies, and 1 % of each peak on shapes of arbitrary sign and scale."""
    frequencies, shapes = modes
    shapes = shapes + 0.01 * np.abs(shapes).max(1, keepdims=True) * rng.standard_normal(shapes.shape)
    return MeasuredModes(
        frequencies * (1 + 0.001 * rng.standard_normal(len(frequencies))),
        shapes * rng.choice([-2.0, 0.5], (len(shapes), 1)),
        frequency_std=0.001 * frequencies,
        shape_std=0.01,
    )


def trusses() -> dict[str, Any]:
    """Every explanation of the published frequencies, then with exact shapes added."""
    figures = {}
    for name, build in TRUSSES.items():
        truss = build()
        for case, published in reversed(structures.published_cases(name).items()):
            scale = [1 - published.damage.get(part, 0) for part in truss.parts]
            for label, shapes in {"": None, " with shapes": truss.modes(scale, 6).shapes}.items():
                measured = MeasuredModes(published.frequencies, shapes, frequency_std=3e-5)
                found, seconds = timed(mo.diagnosis.sparse, truss, measured)
                figures[f"{name} {case}{label}"] = {
                    "verdict": found.verdict,
                    "candidates": list(map(str, found.candidates)),
                    "evals": found.evals,
                    "seconds": seconds,
                }
    return figures


def footbridge(runs: int = 3) -> list[dict[str, float]]:
    """The default algorithm's front after 4,000 solves, at full order."""
    if not data.available(FOLDER):
        return []
    problem, figures = mo.load_study(data.path(FOLDER)).problem, []
    algorithm, _ = mo.diagnosis.default_algorithm(problem)
    for seed in range(runs):
        result, seconds = timed(mo.minimize, problem, algorithm, max_evals=4000, seed=seed, progress=False)
        figures.append(scores(problem.resolve(result).f) | {"seconds": seconds})
    return figures


class SimulatedMast:
    """Masts whose members' stiffnesses are off by 2 %, solved by SciPy."""

    def __init__(self) -> None:
        self.model, self._stiffness_only = structures.lattice_mast(loses_mass=True), structures.lattice_mast()

    def modes(self, removed: Any = (), scale: Any = 1.0, k: int = 15) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, and shapes at the sensors, without the `removed` members and their mass."""
        present = 1.0 * ~np.isin(np.arange(len(self.model.parts)), removed)
        stiffness = self._stiffness_only.matrices(scale * np.maximum(present, 1e-8))[0].tocsc()
        mass = self.model.matrices(np.maximum(present, 1e-12))[1]
        values, vectors = scipy.sparse.linalg.eigsh(stiffness, k, mass, sigma=0, v0=np.ones(mass.shape[0]))
        # x and y of the first leg at every third level, in the matrices' order.
        sensors, order = (6 * (9 * np.arange(1, 10) - 3)[:, None] + [0, 1]).ravel(), np.argsort(values)
        return np.sqrt(values[order]) / (2 * np.pi), vectors[sensors][:, order].T

    def trial(self, seed: int, count: int = 1) -> tuple[np.ndarray, MeasuredModes, MeasuredModes]:
        """Random diagonals (count,), and the noisy modes after and before their removal."""
        rng = np.random.default_rng(seed)
        scale = 1 + 0.02 * rng.standard_normal(len(self.model.parts))
        removed = np.array([rng.choice(self.model.groups["diagonals"])])
        others = np.setdiff1d(self.model.groups["diagonals"], removed)
        before = noisy(self.modes((), scale), rng)
        removed = np.r_[removed, rng.choice(others, count - 1, replace=False)]
        return removed, noisy(self.modes(removed, scale), rng), before


def mast(trials: int = 30, controls: int = 10, first_seed: int = 5000) -> dict[str, Any]:
    """One diagonal is removed. In the controls two are, and no single member should fit."""
    simulated, rows, refused = SimulatedMast(), [], 0
    model = simulated.model
    bays = {model.parts[p]: name for name, parts in model.groups.items() if "bay" in name for p in parts}
    for seed in range(first_seed, first_seed + trials):
        (removed,), *states = simulated.trial(seed)
        found, seconds = timed(mo.diagnosis.sparse, model, *states, max_damaged=1)
        named, truth = "".join(found.closest[0].damage) if found.closest else "", model.parts[removed]
        rows.append((bays.get(named) == bays[truth], named == truth, found.verdict == "located", seconds))
        print(seed, truth, found.message, seconds, flush=True)
    for seed in range(first_seed, first_seed + controls):
        states = simulated.trial(seed, 2)[1:]
        refused += mo.diagnosis.sparse(model, *states, max_damaged=1).verdict == "no fit"
    right_bay, right_member, fits, times = np.array(rows).T
    return {
        "trials": trials,
        "right_bay": right_bay.sum(),
        "right_member": right_member.sum(),
        "right_bay_and_within_the_uncertainty": (right_bay * fits).sum(),
        "controls": controls,
        "controls_without_a_fit": refused,
        "seconds": {"first": times[0], "median": np.median(times), "most": times.max()},
    }


def gaussian_intervals() -> dict[str, Any]:
    """A cantilever with ten sensors."""
    steel = {"width": 0.06, "thickness": 0.005, "youngs_modulus": 200e9, "density": 7850}
    beam = structures.Beam(1.2, 20, sensors=np.linspace(0.12, 1.2, 10), **steel)
    return coverage(beam, Gaussian(beam), [0.01, 0.15, 0.04], [0.04, 0.9, 0.12])


def part_intervals() -> dict[str, Any]:
    """A building of six storeys."""
    building = structures.ShearBuilding([5.0] * 6, [2000.0] * 6)
    return coverage(building, Factors(building), [0.7] * 6, [1.0] * 6)


def coverage(structure: Any, parameters: Any, low: Any, high: Any, trials: int = 200) -> dict[str, Any]:
    """The coverage of 90 % intervals for damage between `low` and `high`, and false alarms without any."""
    rng, healthy = np.random.default_rng(0), structure.modes(np.ones(len(structure.parts)), 5)
    first = UpdatingProblem(structure, parameters, noisy(healthy, rng), noisy(healthy, rng))
    covered, alarms = [], {True: 0, False: 0}
    for seed in range(2 * trials):
        damaged = seed < trials
        truth = rng.uniform(low, high) if damaged else parameters.undamaged
        problem = first.with_current(
            noisy(structure.modes(parameters.scale(truth), 5), rng), noisy(healthy, rng)
        )
        result = mo.minimize(problem, mo.Hybrid(), max_evals=160, seed=seed, progress=False)
        # The decision does not depend on the intervals, so the undamaged trials spend little on them.
        options: Any = {"samples": 96} if damaged else {"samples": 4, "level": 0.5}
        found = mo.diagnosis.assess(problem, result, seed=seed, **options)
        alarms[damaged] += bool(found.damaged)
        if damaged and found.intervals is not None:
            ends = np.array(list(found.intervals.values()))
            covered.append((ends[:, 0] <= truth) & (truth <= ends[:, 1]))
        if seed % 50 == 49:
            print(f"{seed + 1} of {2 * trials} trials", flush=True)
    return {
        "coverage": dict(zip(parameters.names, np.mean(covered, 0).tolist(), strict=True)),
        "mean_coverage": np.mean(covered),
        "detected": alarms[True] / trials,
        "false_alarms": alarms[False] / trials,
    }


if __name__ == "__main__":
    experiments: dict[str, Callable[[], Any]] = {
        work.__name__: work for work in (trusses, footbridge, mast, gaussian_intervals, part_intervals)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=", ".join(experiments))
    names = parser.parse_args().names or list(experiments)
    if unknown := set(names) - set(experiments):
        parser.error(f"no experiment named {', '.join(sorted(unknown))}")
    for name in names:
        if figures := experiments[name]():
            print(name, figures, record(f"diagnosis_{name}", figures), sep="\n", flush=True)

"""Calibration on public records, verification, and the built-in models' speed beside SciPy."""

import argparse

import jax
import numpy as np
from scipy import integrate, signal

import jaxopt_mo as mo
from benchmarks import data
from benchmarks.timing import measure, record
from jaxopt_mo import calibration as cal
from jaxopt_mo.kernels.filtering import linear_filter
from jaxopt_mo.kernels.platform import force_path

CEMENT, HAMMER = "data/calorimetry/cement_20C.csv", "data/hammer/impact.mat"
SEEDS, BUDGET, POPULATION = range(10), 2000, 256


def verification(problem):
    runs = [cal.verify(problem, max_evals=BUDGET, seed=seed) for seed in SEEDS]
    return {
        "verified": sum(run.passed for run in runs),
        "largest_deviation": max(max(run.deviation.values()) for run in runs),
    }


def cement():
    heat = mo.files.read_curve(data.path(CEMENT), y="Normalized heat")
    even, logged = (cal.hydration(heat.x, heat.y, start=2548, points=points) for points in (256, None))
    fits = [mo.minimize(even, mo.Hybrid(), max_evals=BUDGET, seed=seed) for seed in SEEDS]
    return {
        "worst_rms": max(fit.f[0, 0] for fit in fits),
        "rms_at_logged_times": mo.minimize(logged, mo.GaussNewton(), max_evals=BUDGET).f[0, 0],
        **dict(zip(even.parameter_names, fits[0].x[0], strict=True)),
        **verification(even),
    }


def hammer():
    path = data.path(HAMMER)
    force, response = (mo.files.read_curve(path, y=name) for name in ("Time_chan_1", "Time_chan_2"))
    analyser = mo.files.read_curve(path, "Freq_domain", "Hf_chan_2")
    resonance = analyser.x[np.abs(analyser.y).argmax()]
    problem = cal.oscillators(
        force.x, force.y, response.y, frequencies=[(20, 500)], quantity="acceleration", remove_offsets=True
    )
    fits = [mo.minimize(problem, mo.Hybrid(), max_evals=BUDGET, seed=seed) for seed in SEEDS]
    return {
        "analyser_hz": resonance,
        "fitted_hz": fits[0].x[0, 0],
        "worst_miss_at_least_rms": max(abs(fit.x[0, 0] / resonance - 1) for fit in fits),
        "worst_miss_at_knee": max(abs(fit.x[fit.knee, 0] / resonance - 1) for fit in fits),
        **verification(problem),
    }


def resonators():
    """A population of lightly damped filters, and a signal."""
    random = np.random.default_rng(0)
    radius, angle = random.uniform(0.99, 0.9995, POPULATION), random.uniform(0.05, 3, POPULATION)
    a = np.stack([np.ones(POPULATION), -2 * radius * np.cos(angle), radius**2], 1)
    return np.array([0.0, -1, 1]), a, random.normal(size=4096)


def filter_error():
    b, a, x = resonators()
    expected, errors = np.array([signal.lfilter(b, own, x) for own in a]), {}
    for path in "cpu", "accelerator":
        with force_path(path):
            errors[path] = (np.abs(linear_filter(b, a, x) - expected).max(1) / np.abs(expected).max(1)).max()
    return errors


def fits():
    records = {CEMENT: cement, HAMMER: hammer}
    fitted = {fit.__name__: fit() for name, fit in records.items() if data.available(name)}
    return {"filter_error": filter_error(), **fitted}


def beside(ours, theirs, their_count):
    warm, compiling = measure(ours)
    each, peer = warm / POPULATION, measure(theirs)[0] / their_count
    return {
        "microseconds": 1e6 * each,
        "scipy_microseconds": 1e6 * peer,
        "ratio": peer / each,
        "compile": compiling,
    }


def speed():
    b, a, x = resonators()
    hours, arrhenius = np.linspace(0, 116, 256), np.exp(-38300 / 8.314 / 293.15)
    points = np.random.default_rng(0).uniform([1e6, 1e-3, 4], [1e7, 1e-2, 9], (POPULATION, 3))
    heat = jax.jit(jax.vmap(lambda p: cal.hydration_heat(3600 * hours, *p)))

    def solve(b1, b2, eta):
        def growth(degree, _):
            return b1 * arrhenius * (b2 / 0.9 + degree) * (0.9 - degree) * np.exp(-eta * degree / 0.9)

        return 500 * integrate.odeint(lambda y, t: growth(y[0], t), [0], hours, rtol=1e-6, atol=1e-9)[:, 0]

    return {
        "filter": beside(
            lambda: linear_filter(b, a, x), lambda: [signal.lfilter(b, own, x) for own in a], len(a)
        ),
        "hydration": beside(lambda: heat(points), lambda: [solve(*p) for p in points[:32]], 32),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=["fits", "speed"], help="by default, both")
    chosen = parser.parse_args().part
    parts = {"fits": fits, "speed": speed}
    for name in [chosen] if chosen else parts:
        with jax.enable_x64():
            figures = parts[name]()
        for subject, values in figures.items():
            print(f"{subject}: " + ", ".join(f"{key} {value:.5g}" for key, value in values.items()))
        record(f"calibration_{name}", figures)


if __name__ == "__main__":
    main()

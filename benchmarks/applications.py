"""The models of flow and indentation: on public records, verified, and beside SciPy."""

import argparse
import time

import jax
import numpy as np

import jaxopt_mo as mo
from benchmarks import columns, data
from benchmarks.indents import PASTE, indentation_cycles
from benchmarks.tables import printed
from benchmarks.timing import measure, record
from jaxopt_mo import calibration as cal

OUTFLOW = "data/calibration/onestep_outflow/outflow.csv"
INFILTRATION = "data/calibration/dual_porosity_hydrus/infiltration.csv"
SILICA = "data/calibration/fused_silica_cycles/indent.csv"
POPULATION, SCIPY_SOLVES = 256, 5
HOURS = np.array([0.017, 0.033, 0.05, 0.167, 0.5, 1.033, 2.75, 5.417, 100])


def table(path):
    """The columns below a row of headings."""
    return np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)


def verified(case, problem, seeds, max_evals, algorithm=None):
    checks = [cal.verify(problem, algorithm, max_evals=max_evals, seed=seed) for seed in range(seeds)]
    missed = sorted({name for check in checks for name in check.missed})
    passed, short = (sum(getattr(check, flag) for check in checks) for flag in ("passed", "stopped_short"))
    return {"verified": case, "seeds": seeds, "passed": passed, "stopped short": short, "named": missed}


def one_step_outflow():
    hours, outflow, hydrus = table(data.path(OUTFLOW))
    problem = columns.one_step_problem(hours, outflow)
    theirs = problem.predict([columns.SILT[name] for name in problem.parameter_names])["outflow"][0]
    fit = mo.minimize(problem, mo.Hybrid(), max_evals=400, progress=False)
    found = dict(zip(problem.parameter_names, fit.x[0], strict=True))
    yield {"off HYDRUS, cm": np.abs(theirs - hydrus).max(), "sum of squares": 2 * fit.f[0, 0] ** 2, **found}
    yield verified("one-step outflow", problem, 3, 400)
    free = columns.one_step_problem(hours, outflow, theta_s=(0.35, 0.6), retention_weight=1e-12)
    yield verified("the same with theta_s free, and no retention", free, 2, 400)


def dual_porosity():
    seconds, _, infiltration, *_ = table(data.path(INFILTRATION))
    for steps in 100, 2000:
        ours = cal.soil_flow(seconds, columns.PONDED.replace(steps=steps), columns.AGGREGATES)
        off = 100 * np.abs(np.asarray(ours.infiltration) / infiltration - 1)
        yield {"steps": steps} | {
            f"% from {start} s": off[seconds >= start].max() for start in (100, 200, 1800)
        }


def flow():
    if data.available(OUTFLOW):
        yield from one_step_outflow()
    if data.available(INFILTRATION):
        yield from dual_porosity()


def fused_silica():
    silica = table(data.path(SILICA))
    for creep in False, True:
        for beta in 1, 1.034:
            problem = cal.indentation(*silica, poisson_ratio=0.18, window=(0, 118.9), creep=creep, beta=beta)
            fit = mo.minimize(problem, mo.Hybrid(), max_evals=1000, progress=False)
            yield {
                "creep": creep,
                "beta": beta,
                "modulus": fit.x[0, 0],
                "hardness": fit.x[0, 1],
                "rms": fit.f[0, 0],
            }


def indentation():
    if data.available(SILICA):
        yield from fused_silica()
    seconds, load = indentation_cycles()
    depth = cal.indentation_depth(seconds, load, **PASTE)
    paste = cal.indentation(seconds, load, depth, poisson_ratio=0.2)
    yield verified("five cycles", paste, 3, 1000, mo.GaussNewton())


def population(times, column, soil, bounds):
    """Random parameters within the bounds, and a function that solves them all."""
    random = np.random.default_rng(1)
    drawn = {name: np.exp(random.uniform(*np.log(ends), POPULATION)) for name, ends in bounds.items()}
    return drawn, jax.jit(jax.vmap(lambda own: cal.soil_flow(times, column, soil | own)))


def failures():
    """Over the whole box that the comparison of algorithms searches."""
    drawn, solve = population(columns.DAYS, columns.FLOODED, columns.ROCK, columns.FRACTURES)
    failed = np.isnan(solve(drawn).outflow).any(1)
    least = drawn["fracture_n"][failed].min(initial=np.inf)
    yield {"solves": POPULATION, "failed": int(failed.sum()), "their least fracture_n": least}


def beside_scipy(times, column, soil, bounds):
    """SciPy has the loosest of some tolerances that is as accurate in time, on the same cells."""
    drawn, solve = population(times, column, soil, bounds)
    flow, ours = jax.device_get(solve(drawn)), measure(lambda: solve(drawn), 1)[0] / POPULATION
    members = [soil | {name: own[row] for name, own in drawn.items()} for row in range(SCIPY_SOLVES)]

    def by_scipy(method, rtol):
        started = time.perf_counter()
        outflow = np.array([columns.scipy_outflow(times, column, own, method, rtol) for own in members])
        return outflow, (time.perf_counter() - started) / len(members)

    exact = by_scipy("LSODA", 1e-5)[0]

    def error(outflow):
        return np.median(np.abs(outflow[: len(members)] - exact).max(1))

    for rtol in 3e-2, 1e-2, 3e-3, 1e-3, 3e-4:
        outflow, theirs = by_scipy("LSODA", rtol)
        if error(outflow) <= error(flow.outflow):
            break
    return {
        "ms": 1e3 * ours,
        "error, cm": error(flow.outflow),
        "LSODA, ms": 1e3 * theirs,
        "its rtol": rtol,
        "its error": error(outflow),
        "ratio": theirs / ours,
        "failed": int(np.isnan(flow.outflow).any(1).sum()),
        "mass balance, cm": np.nanmax(np.ptp(flow.storage + flow.outflow - flow.infiltration, axis=1)),
    }


def speed():
    soils = {"theta_r": (0.01, 0.3), "alpha": (0.005, 0.15), "n": (1.1, 2.5)}
    yield {"case": "one-step outflow", **beside_scipy(HOURS, columns.CORE, columns.SILT, soils)}
    fractures = columns.FRACTURES | {"fracture_n": (1.5, 3)}  # `failures` goes up to 6
    yield {
        "case": "dual permeability",
        **beside_scipy(columns.DAYS, columns.FLOODED, columns.ROCK, fractures),
    }


if __name__ == "__main__":
    parts = {part.__name__: part for part in (flow, indentation, speed, failures)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=list(parts), help="by default, all")
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        with jax.enable_x64(), np.errstate(all="ignore"):
            record(f"applications_{name}", printed(parts[name](), 4))

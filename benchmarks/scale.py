"""Time and peak memory at large sizes, and cold starts. Each case runs in a process of its own."""

import json
import subprocess
import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxopt_mo as mo
from benchmarks.processes import peak_gigabytes
from benchmarks.timing import RESULTS, measure, record

GENERATIONS = 5
CLOUDS = {
    "random": lambda xp, t, f: f,
    "one front": lambda xp, t, f: xp.c_[t, 1 - t, f[:, 2:]],
    "chain": lambda xp, t, f: xp.tile(t[:, None], f.shape[1]),
    "duplicates": lambda xp, t, f: xp.floor(f * 30),
}


def nsga2(name: str, size: int) -> dict[str, float]:
    return generation(mo.problems.get(name), size)


def generation(problem: mo.Problem, size: int) -> dict[str, float]:
    algorithm = mo.NSGA2(size)
    warm, compiling = measure(lambda: mo.minimize(problem, algorithm, max_evals=GENERATIONS * size).evals, 1)
    return {"seconds": warm / GENERATIONS, "compile_s": compiling}


def shaped(name: str, size: int) -> dict[str, float]:
    """NSGA-II on 30 variables, with objectives that make every population one of the awkward clouds."""
    problem = mo.Problem(lambda x: CLOUDS[name](jnp, x[None, 0], x[None, :2])[0], np.zeros(30), np.ones(30))
    return generation(problem, size)


def mogps(name: str, size: int) -> dict[str, float]:
    warm, compiling = measure(lambda: mo.minimize(mo.problems.get(name), mo.MOGPS(), max_evals=size).evals, 1)
    return {"seconds": warm, "compile_s": compiling}


def survival(name: str, size: int) -> dict[str, float]:
    """Ranking, crowding and selection of half of the points; `name` is the number of objectives."""
    rng, figures = np.random.default_rng(0), {}
    for cloud, shape in CLOUDS.items():
        f = jnp.asarray(shape(np, rng.random(size), rng.random((size, int(name)))))
        figures[cloud] = measure(lambda f=f: mo.kernels.survival_order(f, keep=size // 2), 2)[0]
    return figures


def cold(name: str, size: int) -> dict[str, float]:
    """A first `minimize`, tracing included, and a second with another seed. `name` is "ALGORITHM PROBLEM"."""
    algorithm, problem = name.split()
    arguments, minimize, seconds = (mo.problems.get(problem), getattr(mo, algorithm)()), mo.minimize, []
    for seed in (0, 1):
        started = time.perf_counter()
        minimize(*arguments, max_evals=size, seed=seed)
        seconds.append(time.perf_counter() - started)
    return {"compile_s": seconds[0] - seconds[1], "seconds": seconds[1]}


CASES = [
    *(("cold", name, 3000) for name in ("NSGA2 zdt1", "NSGA2 dtlz2", "MOGPS kursawe", "MOGPS viennet")),
    *(("nsga2", "zdt1", 10**k) for k in (4, 5, 6)),
    *(("nsga2", "dtlz2", 10**k) for k in (4, 5, 6)),
    *(("shaped", name, 10**k) for name in list(CLOUDS)[1:] for k in (5, 6)),
    *(("mogps", "kursawe", 10**k) for k in (4, 5, 6)),
    *(("survival", m, 10**k) for m in "23" for k in (5, 6)),
]


def in_own_process(work: str, name: str, size: int) -> dict[str, Any]:
    command = [sys.executable, "-m", "benchmarks.scale", work, name, str(size)]
    figures = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    row = {"work": work, "name": name, "size": size, **figures}
    print(row, flush=True)
    return row


def plot(rows: list[dict[str, Any]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    curves = {
        "NSGA-II, ZDT1 (a generation)": ("nsga2", "zdt1"),
        "NSGA-II, DTLZ2 (a generation)": ("nsga2", "dtlz2"),
        "MOGPS, Kursawe (a run)": ("mogps", "kursawe"),
    }
    for axes, key, label in zip(
        figure.subplots(1, 2), ("seconds", "peak_gb"), ("Seconds", "Peak memory (GB)"), strict=True
    ):
        for title, case in curves.items():
            sizes, values = zip(
                *((r["size"], r[key]) for r in rows if (r["work"], r["name"]) == case), strict=True
            )
            axes.plot(sizes, values, "o-", label=title)
        axes.set(
            xscale="log",
            yscale="log" if key == "seconds" else "linear",
            xlabel="Population or budget",
            ylabel=label,
        )
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize="small")
    figure.savefig(RESULTS / "scaling.png", dpi=90)


def main() -> None:
    rows = [in_own_process(*case) for case in CASES]
    record("scale", rows)
    plot(rows)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        jax.config.update("jax_enable_x64", True)
        figures = {f.__name__: f for f in (nsga2, shaped, mogps, survival, cold)}[sys.argv[1]](
            sys.argv[2], int(sys.argv[3])
        )
        print(json.dumps(figures | {"peak_gb": peak_gigabytes()}))

"""NSGA-II's crossover probability on Kursawe's function, as in figure 16 of Hofmeister et al.,
Multi-Objective Global Pattern Search.

    python -m benchmarks.crossover_sweep OUT [SEEDS]

As there, both indicators count every non-dominated sample, so the runs keep an archive.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxopt_mo as mo

out, seeds = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 30
runs = mo.sweep(
    "kursawe",
    mo.NSGA2(pop_size=64, archive=True),
    {"crossover_prob": np.arange(1, 11) / 10},
    seeds=seeds,
    max_evals=64 * 256,
    marks=64 * 2 ** np.arange(9),
    indicators=["hypervolume", "yield_ratio"],
    reference_point=[-15, 5],
    checkpoint=out,
)
runs.to_csv(out / "history.csv", "history")

print(
    "crossover_prob, then the medians at 1,024 and 16,384 evaluations of the hypervolume and the yield ratio"
)
for prob, own in runs.groups("crossover_prob").items():
    medians = [
        np.median(own.samples(name, at=at)["NSGA2"]) for name in runs.indicators for at in (1024, None)
    ]
    print(prob, *(f"{median:8.3f}" for median in medians))

best = runs["hypervolume"].max()
shortfall = {prob: (evals, 1 - volume / best) for prob, (evals, volume) in runs.curves("hypervolume").items()}
figure = Figure(figsize=(11, 4.5), layout="constrained")
left, right = figure.subplots(1, 2, subplot_kw={"xscale": "log"})
mo.plots.convergence(shortfall, label="1 - hypervolume / best", ax=left).set_yscale("log")
mo.plots.convergence(runs.curves("yield_ratio"), label="yield ratio", ax=right)
for ax in (left, right):
    ax.legend(title="crossover_prob", ncols=2, fontsize="small")
figure.savefig(out / "crossover.png")

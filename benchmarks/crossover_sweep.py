"""NSGA-II's crossover probability on Kursawe's function, as in figure 16 of Hofmeister et al.,
Multi-Objective Global Pattern Search.

    python -m benchmarks.crossover_sweep OUT [SEEDS]

As there, both indicators count every non-dominated sample, so the runs keep an archive.
"""

import sys
from pathlib import Path

import jax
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


@jax.jit
def yield_with_repeats(algorithm: mo.NSGA2, key: jax.Array) -> jax.Array:
    """A sweep counts a design once. This counts every sample, unchanged copies of a parent too."""

    def generation(state: mo.State, _: None) -> tuple[mo.State, jax.Array]:
        x, state = algorithm.ask(state)
        evaluation = problem.evaluate(x)
        return algorithm.tell(state, x, evaluation), evaluation.f

    problem = mo.problems.get("kursawe")
    samples = jax.lax.scan(generation, algorithm.init(problem, key, max_evals=64 * 256), length=256)[1]
    return mo.assessment.yield_ratio(samples.reshape(-1, 2))


for prob in (0.1, 0.5, 1.0):
    ratios = [yield_with_repeats(mo.NSGA2(64, prob), jax.random.key(seed)) for seed in range(seeds)]
    print(f"{prob}: yield ratio {np.median(ratios):.3f} with repeats")

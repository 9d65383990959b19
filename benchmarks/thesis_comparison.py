"""Four algorithms on eight problems with 100 seeds, as in chapter 4 of Vitingerová, Evolutionary Algorithms
for Multi-Objective Parameter Estimation.

    python -m benchmarks.thesis_comparison OUT [SEEDS]

As there, a generation is 20 evaluations, but 40 times that for the weighted sum method, which is 40 searches.
Our NSGA-II makes its 40 children in two such generations. An interrupted comparison resumes from OUT.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import jaxopt_mo as mo
from jaxopt_mo import assessment, plots

PROBLEMS = ["zdt1", "zdt2", "zdt3", "zdt4", "zdt6", "dtlz2a", "dtlz4a", "dtlz7a"]
GENERATIONS = [20, 50, 100, 200]
ALGORITHMS = {  # with the evaluations of one generation
    "AR": (mo.AverageRanking(pop_size=40, offspring=20), 20),
    "NSGA-II": (mo.NSGA2(pop_size=40), 20),
    "SPEA2": (mo.SPEA2(pop_size=40, offspring=20), 20),
    "WSM": (mo.WeightedSum(pop_size=40, offspring=20, vectors=40), 40 * 20),
}

out, seeds = Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 100
sweeps = {}
for name, (algorithm, cost) in ALGORITHMS.items():
    marks = [cost * generation for generation in GENERATIONS]
    sweeps[name] = mo.sweep(
        PROBLEMS,
        {name: algorithm},
        seeds=seeds,
        max_evals=marks[-1],
        marks=marks,
        normalize=True,
        checkpoint=out,
    )
    sweeps[name].to_csv(out / f"{name}.csv", "history")

figure = Figure(figsize=(20, 3.2 * len(PROBLEMS)), layout="constrained")
for row, problem in zip(figure.subfigures(len(PROBLEMS)), PROBLEMS, strict=True):
    runs = {name: sweep.where(problem=problem) for name, sweep in sweeps.items()}
    curves = {name: own.curves("epsilon_additive")[name] for name, own in runs.items()}
    volumes = {name: own.curves("hypervolume")[name][1] for name, own in runs.items()}
    wins, scores = {}, {}
    for mark, generation in enumerate(GENERATIONS):
        epsilon = {name: values[:, mark] for name, (_, values) in curves.items()}
        volume = {name: values[:, mark] for name, values in volumes.items()}
        tests = assessment.kruskal_wallis(epsilon), assessment.kruskal_wallis(volume, maximize=True)
        wins[generation] = dict(zip(runs, (tests[0].better & tests[1].better).sum(1).tolist(), strict=True))
        scores[generation] = assessment.winning_scores(volume, maximize=True)
        if generation == 100:
            print(
                f"{problem}, generation 100: wins {wins[100]}\nepsilon\n{tests[0]}\nhypervolume\n{tests[1]}\n"
            )

    fronts = {name: own.fronts()[name] for name, own in runs.items()}
    row.suptitle(problem)
    plots.convergence(curves, label="additive epsilon", ax=row.add_subplot(151)).set(
        xscale="log", yscale="log"
    )
    plots.boxes(volume, label="final hypervolume", ax=row.add_subplot(152))
    plots.winning_scores(wins, label="others beaten", ax=row.add_subplot(153)).set_xlabel("generation")
    plots.winning_scores(scores, ax=row.add_subplot(154)).set_xlabel("generation")
    plots.attainment(fronts, ax=row.add_subplot(155, projection="3d" if "dtlz" in problem else None))
figure.savefig(out / "comparison.png")

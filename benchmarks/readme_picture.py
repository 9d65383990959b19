"""Draws docs/images/damage.png from the bundled beam: `python -m benchmarks.readme_picture`."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxopt_mo as mo
from jaxopt_mo.studies import examples

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "damage.png"
TRUE_EDGES, TRUE_STIFFNESS = [0, 0.5, 0.7, 2], [100, 80, 100]
BLUE, RED = "#1f5f9e", "#c8401e"


def main():
    with tempfile.TemporaryDirectory() as scratch:
        study = mo.load_study(examples.write("beam", Path(scratch)))
        summary = study.run(Path(scratch) / "out")
        x, f = np.hsplit(np.loadtxt(Path(scratch) / "out" / "front.csv", delimiter=",", skiprows=1), [3])
    print(summary["finding"], *summary["notes"], *summary["warnings"], sep="\n")

    figure = Figure(figsize=(9, 2.7), layout="constrained")
    along, front = figure.subplots(1, 2, width_ratios=[2.3, 1])
    edges = np.linspace(0, study.structure.length, len(study.structure.parts) + 1)
    along.stairs(TRUE_STIFFNESS, TRUE_EDGES, baseline=100, fill=True, color="0.85", label="simulated damage")
    for row, scale in enumerate(study.problem.scale(x)):
        label = None if row else "solutions on the front"
        along.stairs(100 * scale, edges, baseline=None, color="#9db4cb", linewidth=0.6, label=label)
    best = study.problem.scale(list(summary["best"].values()))
    along.stairs(100 * best, edges, baseline=None, color=RED, linewidth=1.6, label="best compromise")
    along.set(xlabel="position along the beam (m)", ylabel="stiffness (%)", xlim=edges[[0, -1]])
    along.set_ylim(top=102)
    along.legend(frameon=False, loc="lower right")
    front.plot(*f.T, ".", color=BLUE, markersize=4)
    front.plot(*summary["best_objectives"].values(), "o", color=RED)
    front.set(xlabel="frequency error", ylabel="mode shape error")
    front.locator_params(nbins=4)
    for axes in along, front:
        axes.spines[["top", "right"]].set_visible(False)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()

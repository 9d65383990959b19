"""MOGPS locates each of nine weakened plates on the simulated laboratory beam (Günther et al., table 3)."""

import numpy as np

import jaxopt_mo as mo
from benchmarks.tables import Rows
from jaxopt_mo.problems.structures import laboratory_beam
from jaxopt_mo.problems.updating import Gaussian, MeasuredModes, UpdatingProblem

RUNS = 1
ELEMENT = 0.005
PUBLISHED = (8.40, 32.76, 58.77, 85.08, 107.25, 132.25, 157.63, 176.27, 201.40)


def rows(runs: int) -> Rows:
    beam, random = laboratory_beam(), np.random.default_rng(0)
    scale = np.ones((10, 241))
    for plate in range(1, 10):
        scale[plate, list(beam.groups[f"plate_{plate}"])] = 0.75
    frequencies, shapes = map(np.asarray, beam.modes(scale, 5))
    frequencies = frequencies * random.normal(1, 5e-4, frequencies.shape)
    shapes = shapes / np.abs(shapes).max(2, keepdims=True) + random.normal(0, 0.003, shapes.shape)
    healthy, *damaged = map(MeasuredModes, frequencies, shapes)
    first = UpdatingProblem(beam, Gaussian(beam), damaged[0], healthy)
    sweep = mo.sweep(
        [first.with_current(modes) for modes in damaged], mo.MOGPS(50, 20), max_evals=1000, marks=1
    )
    for plate, (result, published) in enumerate(zip(sweep.results, PUBLISHED, strict=True)):
        severity, centre, extent = result.x.T
        yield {
            "true centre": 15 + 24 * plate,
            "points": len(centre),
            "mean centre": centre.mean() / ELEMENT,
            "published": published,
            "least": centre.min() / ELEMENT,
            "most": centre.max() / ELEMENT,
            "extent": extent.mean() / ELEMENT,
            "severity": severity.mean(),
        }

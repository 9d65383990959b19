"""Locate a simulated damage with OpenSees as an external solver.

Needs `pip install openseespy` (on Debian also the packages libblas3 and liblapack3). Run it twice: the second
run finds everything in ./opensees-run and does not search again.
"""

from pathlib import Path

import numpy as np

import jaxopt_mo as mo
from jaxopt_mo.problems.updating import MeasuredModes

TRUTH = {"centre": 7.3, "loss": 0.3}
UNDAMAGED = {"centre": 6.0, "loss": 0.0}

opensees = mo.Command(
    ["{{python}}", "beam.py"],
    ["centre", "loss"],
    templates=["beam.py.template"],
    output="modes.csv",
    read="modes",
    base=Path(__file__).parent / "opensees",
)


def simulated_measurement(state, seed):
    """The modes of a beam that is 4 % softer than its model, with noise."""
    frequencies, shapes = opensees(state)
    noise = np.random.default_rng(seed).standard_normal
    frequencies = 0.98 * frequencies * (1 + 2e-4 * noise(frequencies.shape))
    return MeasuredModes(frequencies, shapes * (1 + 2e-3 * noise(shapes.shape)))


problem = mo.external.modes_problem(
    opensees,
    {"centre": 0.5, "loss": 0.0},
    {"centre": 11.5, "loss": 0.6},
    current=simulated_measurement(TRUTH, seed=1),
    reference=simulated_measurement(UNDAMAGED, seed=2),
    undamaged=UNDAMAGED,
    workers=2,
    timeout=60,
    store="opensees-run",
)
result = mo.minimize(problem, mo.MOGPS(tracked=4, resolution=10), max_evals=80, checkpoint="opensees-run")

centre, loss = (result.params[name][result.knee] for name in ("centre", "loss"))
print(f"After {result.evals} runs of OpenSees: {loss:.0%} of the stiffness is lost at {centre:.2f} m.")
print(f"The simulated damage is {TRUTH['loss']:.0%} at {TRUTH['centre']:.2f} m.")
assert abs(centre - TRUTH["centre"]) < 0.25, "more than one element off"

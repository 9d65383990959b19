"""Simulates the data of the bundled example studies: `python -m benchmarks.example_data`.

The truth behind each data set is stated in its study.toml.
"""

from pathlib import Path

import jax
import numpy as np

from benchmarks.columns import DAYS, FLOODED, ROCK
from benchmarks.indents import PASTE, indentation_cycles
from jaxopt_mo import calibration
from jaxopt_mo.files.writing import write_csv
from jaxopt_mo.problems import structures
from jaxopt_mo.studies.building.sensors import read_sensors
from jaxopt_mo.studies.building.structures import build_structure
from jaxopt_mo.studies.schema.reading import read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument

EXAMPLES = Path(__file__).resolve().parents[1] / "jaxopt_mo" / "studies" / "examples"


def write_table(name, headings, rows):
    write_csv(EXAMPLES / name, headings, [[float(f"{value:.6g}") for value in row] for row in rows])


def write_modes(name, structure, scale, count, frequency_noise, shape_noise):
    """Modes as an identification gives them: noisy, and with arbitrary signs."""
    random = np.random.default_rng(list(name.encode()))
    frequencies, shapes = map(np.asarray, structure.modes(scale, count))
    frequencies = frequencies * (1 + frequency_noise * random.standard_normal(count))
    shapes = shapes / np.abs(shapes).max(1, keepdims=True) * random.choice([-1, 1], (count, 1))
    shapes = (shapes + shape_noise * random.standard_normal(shapes.shape)).round(5)
    rows = [[i + 1, float(f"{frequencies[i]:.6g}"), *shapes[i]] for i in range(count)]
    write_csv(EXAMPLES / name, ["mode", "frequency_hz", *structure.sensors], rows)


def modelled(example, **changes):
    """The structure of an example's study, changed where the simulated one differs from the model."""
    path = EXAMPLES / example / "study.toml"
    tables = read_toml(path) | {"measured": {"current": path.name}}
    tables["structure"] |= changes
    section = validate(StructureDocument, tables, path)[0].structure
    return build_structure(section, read_sensors(section))


def weakened(structure, parts, factor):
    scale = np.ones(len(structure.parts))
    scale[list(parts)] = factor
    return scale


def beams():
    beam = modelled("beam", elements=200, youngs_modulus=0.97 * 210e9)
    write_modes("beam/healthy.csv", beam, 1.0, 5, 3e-4, 0.002)
    write_modes("beam/damaged.csv", beam, weakened(beam, range(50, 70), 0.8), 5, 3e-4, 0.002)
    plated = modelled("plated_beam")
    write_modes("plated_beam/healthy.csv", plated, 1.0, 5, 5e-4, 0.003)
    write_modes(
        "plated_beam/damaged.csv", plated, weakened(plated, plated.groups["plate_4"], 0.75), 5, 5e-4, 0.003
    )


def buildings():
    write_modes("building/modes.csv", modelled("building"), [1, 0.8, 1, 1, 1], 4, 0.002, 0.005)
    frame = modelled("frame")
    write_modes(
        "frame/modes.csv", frame, weakened(frame, frame.groups["lower_columns"], 0.85), 6, 0.001, 0.005
    )
    small = structures.ShearBuilding([20e3] * 3, [30e6] * 3, sensors={f"floor{i + 1}": i for i in range(3)})
    write_modes("command/modes.csv", small, [1, 0.75, 1], 3, 0.001, 0.003)


def mast():
    tower = modelled("mast")
    actual = 1 + 0.02 * np.random.default_rng(0).standard_normal(len(tower.parts))
    removed = min(set(tower.groups["bay_8"]) & set(tower.groups["diagonals"]))
    write_modes("mast/healthy.csv", tower, actual, 15, 0.001, 0.01)
    write_modes("mast/damaged.csv", tower, actual * weakened(tower, [removed], 0.0), 15, 0.001, 0.01)


def trusses():
    for name, top_mass in ("truss25", 0), ("truss72", 2270):
        for case, published in structures.published_cases(name).items():
            write_csv(
                EXAMPLES / name / f"{case}.csv", ["mode", "frequency_hz"], enumerate(published.frequencies, 1)
            )
        ends = getattr(structures, name)().ends.round(6) + 0.0
        nodes = sorted(
            {tuple(end) for end in ends.reshape(-1, 3).tolist()}, key=lambda p: (-p[2], p[1], p[0])
        )
        rows = [
            [i, *p, "xyz" * (p[2] == 0), top_mass * (p[2] == nodes[0][2])] for i, p in enumerate(nodes, 1)
        ]
        write_csv(EXAMPLES / name / "nodes.csv", ["node", "x", "y", "z", "fixed", "mass"], rows)
        rows = [
            [i, *(nodes.index(tuple(end)) + 1 for end in pair)] for i, pair in enumerate(ends.tolist(), 1)
        ]
        write_csv(EXAMPLES / name / "members.csv", ["member", "start", "end"], rows)


def curves():
    random = np.random.default_rng(0)
    hours = np.arange(1, 145) / 2
    heat = calibration.hydration_heat(3600 * hours, 3.5e6, 1e-3, 6.5) + 0.5 * random.standard_normal(
        len(hours)
    )
    write_table("hydration/heat.csv", ["time (h)", "heat (J/g)"], zip(hours, heat, strict=True))
    time = np.arange(400) / 400
    force = (100 * np.exp(-(((time - 0.03) / 0.004) ** 2))).round(3)
    truth = np.array([[12.0, 31.0], [0.03, 0.015], [0.5, -0.8]])
    velocity = np.array(calibration.oscillator_response(force, time[1], *truth))
    velocity += 0.01 * np.abs(velocity).max() * random.standard_normal(len(time))
    headings = ["time (s)", "force (N)", "velocity (m/s)"]
    write_table("oscillators/impact.csv", headings, zip(time, force, velocity, strict=True))


def experiments():
    random = np.random.default_rng(0)
    time, load = indentation_cycles()
    depth = np.array(calibration.indentation_depth(time, load, **PASTE)) + random.normal(0, 1, len(time))
    rows = zip(time, load, depth.round(1), strict=True)
    write_table("indentation/indent.csv", ["time (s)", "load (mN)", "depth (nm)"], rows)
    flux = np.array(calibration.soil_flow(DAYS, FLOODED, ROCK).flux) + random.normal(0, 0.3, len(DAYS))
    write_table("soil/flux.csv", ["time (d)", "flux (cm/d)"], zip(DAYS, flux.round(2), strict=True))


if __name__ == "__main__":
    with jax.enable_x64():
        for simulate in trusses, curves, experiments, buildings, beams, mast:
            simulate()

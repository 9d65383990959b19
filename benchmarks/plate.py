"""A clamped steel plate in CalculiX, from its deck to the damaged panel: time, memory and accuracy.

    python -m benchmarks.plate          # 18,684 degrees of freedom, exported by ccx
    python -m benchmarks.plate --fine   # ten times as many

The measurements are simulated: CalculiX's modes with noise, before and after PANEL4 loses 30 %.
The study runs with factors from 0.5 to 1.2 and, unless it is the fine one, with the default bounds.
"""

import argparse
import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.io
import scipy.sparse as sparse

import jaxopt_mo as mo

SIZE = np.array([1.2, 0.8, 0.02])
MODULUS, MODES = 210e9, 6
PANELS = [f"PANEL{number}" for number in range(1, 7)]
DAMAGED = np.array([1, 1, 1, 0.7, 1, 1])
# A brick's 20 nodes in CalculiX's order, in half elements.
_CORNERS = [(0, 0), (2, 0), (2, 2), (0, 2)]
_SIDES = [(1, 0), (2, 1), (1, 2), (0, 1)]
_BRICK = np.array(
    [
        (*at, z)
        for ring, levels in ((_CORNERS, (0, 2)), (_SIDES, (0, 2)), (_CORNERS, (1,)))
        for z in levels
        for at in ring
    ]
)
_MEASURED = """
[measured]
current = "damaged.csv"
reference = "healthy.csv"
frequency_std = "0.05%"
shape_std = 0.003

[parameters]
kind = "parts"
"""
_BOUNDS = "lower = 0.5\nupper = 1.2\n"


class Plate(NamedTuple):
    """Nodes' places (p, 3), bricks (e, 20) as rows of those, their panels (e,), and 12 sensors' rows."""

    points: np.ndarray
    bricks: np.ndarray
    panels: np.ndarray
    sensors: np.ndarray

    @classmethod
    def of(cls, *counts: int, size: np.ndarray = SIZE) -> "Plate":
        """With so many bricks along x, y and z."""
        cells = np.array(list(itertools.product(*map(range, counts))))
        grid, bricks = np.unique((2 * cells[:, None] + _BRICK).reshape(-1, 3), axis=0, return_inverse=True)
        points = grid / np.multiply(2, counts) * size
        places = size * list(itertools.product((0.25, 0.5, 0.75, 1), (0, 0.5, 1), (1,)))
        sensors = np.array([np.abs(points - place).sum(axis=1).argmin() for place in places])
        panels = 2 * (3 * cells[:, 0] // counts[0]) + 2 * cells[:, 1] // counts[1]
        return cls(points, bricks.reshape(-1, 20), panels, sensors)

    def mesh(self) -> str:
        """Nodes, an element set for each panel, and the node sets CLAMP and SENSORS."""
        lines = ["*NODE", *(f"{n},{x:.12g},{y:.12g},{z:.12g}" for n, (x, y, z) in enumerate(self.points, 1))]
        for panel in np.unique(self.panels):
            lines.append(f"*ELEMENT,TYPE=C3D20R,ELSET={PANELS[panel]}")
            for row in np.flatnonzero(self.panels == panel):
                fields = list(map(str, [row + 1, *self.bricks[row] + 1]))
                lines += [",".join(fields[:16]) + ",", ",".join(fields[16:])]
        for name, rows in ("CLAMP", np.flatnonzero(self.points[:, 0] == 0)), ("SENSORS", self.sensors):
            lines += [f"*NSET,NSET={name}", *map(str, rows + 1)]
        return "\n".join(lines) + "\n"

    def write(self, folder: Path) -> None:
        """mesh.inp and sensors.csv."""
        (folder / "mesh.inp").write_text(self.mesh())
        rows = (f"s{number},{row + 1},z\n" for number, row in enumerate(self.sensors, 1))
        (folder / "sensors.csv").write_text("sensor,node,direction\n" + "".join(rows))


def deck(moduli: list[object], *, export: bool, clamped: bool = True) -> str:
    """The input that includes mesh.inp, and either exports the matrices or finds the modes."""
    text = "*INCLUDE,INPUT=mesh.inp\n" + "*BOUNDARY\nCLAMP,1,3\n" * clamped
    for name, modulus in zip(PANELS, moduli, strict=False):
        text += f"*MATERIAL,NAME={name}\n*ELASTIC\n{modulus},0.3\n*DENSITY\n7850\n"
        text += f"*SOLID SECTION,ELSET={name},MATERIAL={name}\n"
    step = ",SOLVER=MATRIXSTORAGE\n1\n" if export else f"\n{MODES}\n*NODE PRINT,NSET=SENSORS\nU\n"
    return f"{text}*STEP\n*FREQUENCY{step}*END STEP\n"


def run_calculix(folder: Path, job: str, text: str) -> None:
    (folder / f"{job}.inp").write_text(text)
    subprocess.run(["ccx", job], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def calculix_modes(folder: Path, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """CalculiX's own frequencies (6,) and shapes (6, 12)."""
    run_calculix(folder, "modes", deck([f"{MODULUS * factor:.12g}" for factor in factors], export=False))
    text, number = (folder / "modes.dat").read_text(), r" +(\S+E[-+]\d+)"
    frequencies = np.array(re.findall(rf"(?m)^ +\d+{number * 4}$", text), float)[:MODES, 2]
    return frequencies, np.array(re.findall(rf"(?m)^ +\d+{number * 3}$", text), float)[:, 2].reshape(
        MODES, -1
    )


def write_study(folder: Path, plate: Plate) -> Path:
    """The study that has ccx export the plate, with simulated measurements."""
    plate.write(folder)
    random = np.random.default_rng(0)
    for state, factors in ("healthy", np.ones(6)), ("damaged", DAMAGED):
        frequencies, shapes = calculix_modes(folder, factors)
        shapes = shapes / np.abs(shapes).max(axis=1, keepdims=True) + random.normal(0, 0.003, shapes.shape)
        table = np.c_[frequencies * random.normal(1, 5e-4, MODES), shapes]
        heading = "frequency_hz," + ",".join(f"s{number}" for number in range(1, 13))
        np.savetxt(folder / f"{state}.csv", table, "%.6g", ",", header=heading, comments="")
    (folder / "plate.inp.template").write_text(deck([f"{{{{{name}}}}}" for name in PANELS], export=True))
    (folder / "study.toml").write_text(f"""[structure]
kind = "command"
command = ["ccx", "plate"]
templates = ["plate.inp.template"]
files = ["mesh.inp"]
stiffness = "plate.sti"
mass = "plate.mas"
parts = {{ {", ".join(f"{name} = {MODULUS}" for name in PANELS)} }}
sensors = "sensors.csv"
mesh = "mesh.inp"
{_MEASURED}{_BOUNDS}""")
    return folder / "study.toml"


def write_fine_study(folder: Path, counts: tuple[int, int, int]) -> Path:
    """The bricks are all alike, so one exported brick gives the panels' matrices without eight long runs."""
    write_study(folder, Plate.of(12, 8, 1))
    brick = Plate.of(1, 1, 1, size=SIZE / counts)
    brick.write(folder)
    run_calculix(folder, "brick", deck([MODULUS], export=True, clamped=False))
    one = mo.files.read_export(folder / "brick.sti", folder / "brick.mas")
    order = (3 * brick.bricks[0][:, None] + np.arange(3)).ravel()
    plate = Plate.of(*counts)
    plate.write(folder)
    free = np.flatnonzero(plate.points[:, 0] > 0)
    kept = (3 * free[:, None] + np.arange(3)).ravel()

    def assembled(matrix: sparse.csr_array, bricks: np.ndarray) -> sparse.csc_array:
        own, rows = matrix[order][:, order].tocoo(), (3 * bricks[:, :, None] + np.arange(3)).reshape(-1, 60)
        places = rows[:, own.row].astype(np.int32).ravel(), rows[:, own.col].astype(np.int32).ravel()
        whole = sparse.csc_array((np.tile(own.data, len(bricks)), places), (3 * len(plate.points),) * 2)
        return whole[kept][:, kept]

    parts = {name: assembled(one.stiffness, plate.bricks[plate.panels == n]) for n, name in enumerate(PANELS)}
    scipy.io.savemat(folder / "plate.mat", parts | {"M": assembled(one.mass, plate.bricks)})
    np.savetxt(folder / "nodes.csv", free + 1, "%d", header="node", comments="")
    (folder / "study.toml").write_text(f"""[structure]
kind = "matrices"
file = "plate.mat"
mass = "M"
stiffness = {PANELS}
dofs = "nodes.csv"
sensors = "sensors.csv"
mesh = "mesh.inp"
{_MEASURED}{_BOUNDS}""")
    return folder / "study.toml"


def timed_run(study: Path) -> float:
    """Run the study in a new process with nothing compiled, say what it took and found, and give the time."""
    out, start = Path(tempfile.mkdtemp(dir=study.parent)), time.perf_counter()
    command = [sys.executable, "-c", "from jaxopt_mo.cli import main; main()", "run", study, "--out", out]
    process = subprocess.Popen(command, env=os.environ | {"JAX_COMPILATION_CACHE_DIR": f"{out}-cache"})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The study failed")
    seconds, result = time.perf_counter() - start, json.loads((out / "result.json").read_text())
    print(f"{seconds:.0f} s, {usage.ru_utime + usage.ru_stime:.0f} s busy, {usage.ru_maxrss / 1e6:.1f} GB")
    print(f"PANEL4: best {result['best']['PANEL4']:.3f}, estimate {result['estimate']['PANEL4']:.3f}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fine", action="store_true", help="time the plate with 188,442 degrees of freedom")
    fine = parser.parse_args().fine
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if fine:
            timed_run(write_fine_study(folder, (114, 78, 1)))
            return
        study = write_study(folder, Plate.of(36, 24, 1))
        structure = mo.load_study(study).structure  # which leaves the exports in their store
        solver = []
        for factors in np.ones(6), DAMAGED, np.array([1.2, 0.5, 0.5, 1.2, 1.2, 0.5]):
            start, exact = time.perf_counter(), calculix_modes(folder, factors)[0]
            solver.append(time.perf_counter() - start)
            error = np.abs(structure.modes(factors, MODES).frequencies / exact - 1).max()
            print(f"At {factors}, ccx takes {solver[-1]:.1f} s and the reduced model is within {error:.1e}")
        for bounds in "factors from 0.5 to 1.2", "the default bounds":
            print(f"With {bounds}: {timed_run(study) / np.median(solver):.1f} times as long as ccx")
            study.write_text(study.read_text().replace(_BOUNDS, ""))


if __name__ == "__main__":
    main()

"""Eigen-solves beside SciPy's `eigsh`, and what derivatives add: `python -m benchmarks.modes`."""

import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import scipy.io
import scipy.sparse as sparse
from scipy.sparse.linalg import eigsh
from scipy.special import ndtr

from benchmarks import data, footbridge
from benchmarks.timing import measure, record
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.structures.single import one_at_a_time

PEER_SOLVES = 16

Assemble = Callable[[np.ndarray], Any]


def assembler(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, parts: np.ndarray) -> Assemble:
    """K from the factors by one sparse product into a fixed pattern, which is SciPy's quickest way."""
    size = rows.max() + 1
    pattern, slots = np.unique(columns.astype(np.int64) * size + rows, return_inverse=True)
    spread = sparse.csr_array((values, (slots, parts)))
    indices, pointers = pattern % size, np.searchsorted(pattern // size, np.arange(size + 1))
    return lambda scale: sparse.csc_array((spread @ scale, indices, pointers), shape=(size, size))


def by_parts(matrices: list[Any]) -> Assemble:
    entries = [sparse.coo_array(matrix) for matrix in matrices]
    columns = [(e.row, e.col, e.data.astype(float), np.full(e.nnz, part)) for part, e in enumerate(entries)]
    return assembler(*map(np.concatenate, zip(*columns, strict=True)))


def peer(stiffness: Any, mass: Any, k: int) -> np.ndarray:
    """Frequencies by shift-and-invert Lanczos, which also returns the shapes."""
    return np.sqrt(np.sort(eigsh(stiffness, k, mass, sigma=0)[0])) / (2 * np.pi)


def compare(work: str, structure: Any, scales: np.ndarray, k: int, assemble: Assemble, checks: int) -> dict:
    """Seconds a solve for us and for the peer, and the largest difference in frequency on `checks` rows."""
    solve, mass = jax.jit(lambda model, x: model.modes(x, k)), structure.matrices()[1]
    arguments = jax.device_put((structure, scales))
    ours, compiling = measure(lambda: solve(*arguments))
    some = scales[:: -(-len(scales) // PEER_SOLVES)]
    theirs = measure(lambda: [peer(assemble(scale), mass, k) for scale in some])[0] / len(some)
    checked = slice(None, None, -(-len(scales) // checks))
    expected = np.array([peer(assemble(scale), mass, k) for scale in scales[checked]])
    return {
        "work": work,
        "seconds": ours / len(scales),
        "peers": {"eigsh": theirs},
        "ratio": theirs * len(scales) / ours,
        "compile_seconds": compiling,
        "error": np.abs(np.asarray(solve(*arguments).frequencies)[checked] / expected - 1).max(),
    }


def beam_rows(random: np.random.Generator) -> list[dict]:
    beam = structures.Beam(
        1.205, 241, width=0.06, thickness=0.00515, youngs_modulus=200e9, density=7850,
        sensors=0.08 * np.arange(1, 16),
    )  # fmt: skip
    assemble = by_parts([beam.matrices(unit)[0] for unit in np.eye(241)])
    severity, centre, extent = random.random((3, 4096, 1)) * np.array([0.3, 241, 241])[:, None, None]
    gaussian = 1 - 241 * severity * np.diff(ndtr((np.arange(242) - centre) / extent))
    cases = {
        "Gaussian damage": gaussian[gaussian.min(axis=1) >= 0.15][:1024],
        "every factor in 0.15–1": random.uniform(0.15, 1, (1024, 241)),
    }
    return [
        compare(f"Beam, 241 elements, 5 modes, {name}", beam, scales, 5, assemble, checks=128)
        for name, scales in cases.items()
    ]


def footbridge_rows(random: np.random.Generator) -> list[dict]:
    if not data.available(footbridge.FOLDER):
        return []
    folder = data.path(footbridge.FOLDER)
    model = scipy.io.loadmat(folder / "model.mat")
    names = ["Frame", "Truss", *(f"Conc{number}" for number in range(1, 12)), "y1", "z1", "y2", "z2"]
    parts = [model[f"K_{name}"] for name in names]
    lower, upper = np.repeat([[0.9, 0.8, 0.001], [1.1, 1.4, 11]], [2, 11, 4], axis=1)
    sensors = np.loadtxt(folder / "sensors.csv", delimiter=",", skiprows=1, usecols=1) - 1
    started = time.perf_counter()
    bridge = structures.Matrices(model["M0"], parts, sensors=sensors).reduced(lower, upper, 8)
    building = time.perf_counter() - started
    shares = random.random((256, 17))
    scales = lower + (upper - lower) * np.vstack([shares[:128], shares[128:].round()])
    row = compare("Footbridge, 8 modes, corners and inside", bridge, scales, 8, by_parts(parts), checks=128)
    return [row | {"build_seconds": building}]


def rows() -> list[dict]:
    """Beam and footbridge: `work`, `seconds` a solve, `peers`, `ratio`, `compile_seconds`, `error`."""
    with jax.enable_x64():
        random = np.random.default_rng(0)
        return beam_rows(random) + footbridge_rows(random)


def derivative_rows() -> list[dict]:
    """Seconds of a solve alone, with the gradient of its frequencies, and with that of its shapes."""
    mast = structures.lattice_mast(loses_mass=True)
    removed = 1 - 0.999 * np.eye(216)[list(mast.groups["diagonals"][::8])]
    cases = {
        "72-bar truss, 6 modes": (
            structures.truss72(),
            np.random.default_rng(0).uniform(0.7, 1, (256, 72)),
            6,
        ),
        "Mast, 15 modes": (mast, removed, 15),
        "Mast, reduced": (mast.reduced(1e-3, 1, 15), removed, 15),
        "Mast, one member at a time": (one_at_a_time(mast, 1e-3, 15), removed, 15),
    }
    return [{"work": work, **time_derivatives(*case)} for work, case in cases.items()]


def time_derivatives(structure: Any, scales: np.ndarray, k: int) -> dict[str, float]:
    functions = {
        "solve": lambda x, model: model.modes(x, k),
        "frequency_gradient": jax.grad(lambda x, model: model.modes(x, k).frequencies.sum()),
        "shape_gradient": jax.grad(lambda x, model: (model.modes(x, k).shapes ** 2).sum()),
    }
    with jax.enable_x64():
        arguments = jax.device_put((scales, structure))
        compiled = {
            name: jax.jit(function).lower(*arguments).compile() for name, function in functions.items()
        }
        return {name: measure(lambda f=f: f(*arguments), 3)[0] / len(scales) for name, f in compiled.items()}


if __name__ == "__main__":
    figures = {"solves": rows(), "derivatives": derivative_rows()}
    for row in figures["solves"]:
        times = f"{1e3 * row['seconds']:.3f} ms, eigsh {1e3 * row['peers']['eigsh']:.1f} ms"
        print(f"{row['work']}: {times}, {row['ratio']:.0f} times; error {row['error']:.0e}")
    for row in figures["derivatives"]:
        print(f"{row['work']}:", ", ".join(f"{name} {1e3 * row[name]:.2f} ms" for name in list(row)[1:]))
    print("Written to", record("modes", figures))

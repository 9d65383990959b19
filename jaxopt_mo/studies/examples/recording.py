"""The records of the example `records`. They are too large to bundle, so they are simulated on demand."""

import io
import tomllib
from pathlib import Path

import numpy as np

from jaxopt_mo.identification.simulation import simulate_record

_RATE, _DURATION, _DAMPING = 50, 600, 0.01


def building_records(study: Path) -> dict[str, bytes]:
    """The tables of accelerations that the study names, with the truth that it states."""
    structure = tomllib.loads(study.read_text("utf-8"))["structure"]
    masses, stiffnesses = np.array(structure["masses"]), np.array(structure["stiffnesses"])
    times = np.arange(_RATE * _DURATION) / _RATE
    hum = 0.005 * np.outer(np.sin(2 * np.pi * 16.5 * times), [1.0, 0.6, 0.3, 0.1, 0.05])
    return {
        "healthy.csv": _table(times, _accelerations(masses, stiffnesses, seed=1)),
        "damaged.csv": _table(times, _accelerations(masses, stiffnesses * [1, 1, 0.9, 1, 1], seed=2) + hum),
    }


def _accelerations(masses: np.ndarray, stiffnesses: np.ndarray, seed: int) -> np.ndarray:
    drifts = (np.eye(len(masses)) - np.eye(len(masses), k=-1)) / np.sqrt(masses)
    squares, vectors = np.linalg.eigh(drifts.T * stiffnesses @ drifts)
    shapes = vectors.T * np.sign(vectors[:1].T) / np.sqrt(masses)
    hertz = np.sqrt(squares) / (2 * np.pi)
    return simulate_record(hertz, _DAMPING, shapes, rate=_RATE, duration=_DURATION, seed=seed)


def _table(times: np.ndarray, accelerations: np.ndarray) -> bytes:
    floors = [f"floor{j + 1} [m/s^2]" for j in range(accelerations.shape[1])]
    text, formats = io.BytesIO(), ["%.2f", *["%.5f"] * len(floors)]
    np.savetxt(
        text, np.c_[times, accelerations], formats, ",", header=",".join(["time [s]", *floors]), comments=""
    )
    return text.getvalue()

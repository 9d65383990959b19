"""Random structures, whose modes are known."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

import jaxopt_mo as mo
from benchmarks.processes import CLI, timed_process
from benchmarks.tables import Rows
from jaxopt_mo.identification import simulate_record
from jaxopt_mo.identification.picking import mac


class Kind(NamedTuple):
    modes: int
    channels: int
    damping: float
    noise: float
    periods: int  # of the lowest mode
    span: float  # from the lowest frequency to the highest


KINDS = {
    "usual": Kind(5, 6, 0.01, 0.1, 800, 6),
    "noisy": Kind(4, 4, 0.02, 0.6, 600, 5),
    "short, lightly damped": Kind(4, 3, 0.003, 0.05, 150, 8),
    "heavily damped": Kind(3, 4, 0.05, 0.1, 600, 5),
    "one channel": Kind(3, 1, 0.01, 0.05, 600, 5),
    "many channels": Kind(8, 12, 0.01, 0.1, 500, 6),
}


def trial(kind: Kind, seed: int) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    """A record, its rate, and its true frequencies and shapes."""
    random = np.random.default_rng([seed, kind.modes, kind.channels])
    places = np.arange(kind.modes) + random.uniform(-0.3, 0.3, kind.modes)
    hertz = 10 ** random.uniform(-0.5, 2) * kind.span ** (places / (kind.modes - 1))
    shapes = random.standard_normal((kind.modes, kind.channels))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    rate, duration = hertz[-1] * random.uniform(2.5, 4), kind.periods / hertz[0]
    record = simulate_record(
        hertz, kind.damping, shapes, rate=rate, duration=duration, noise=kind.noise, seed=seed
    )
    return record, rate, hertz, shapes


def paired(found: np.ndarray, true: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The found and the true modes that lie within 3 % of each other."""
    distance = np.abs(found[:, None] / true - 1).clip(max=0.03)
    rows, columns = linear_sum_assignment(distance)
    near = distance[rows, columns] < 0.03
    return rows[near], columns[near]


def coverage(trials: int) -> Rows:
    """How often the 90 % intervals hold the truth."""
    for name, kind in KINDS.items():
        misses, count = {"frequency": [], "damping": [], "shape": []}, 0
        for seed in range(trials):
            record, rate, hertz, shapes = trial(kind, seed)
            found = mo.identify(record, rate)
            (own, true), count = paired(found.frequencies, hertz), count + len(found)
            misses["frequency"] += [*(found.frequencies[own] - hertz[true]) / found.frequency_std[own]]
            misses["damping"] += [*(found.damping[own] - kind.damping) / found.damping_std[own]]
            for i, j in zip(own, true, strict=True) if kind.channels > 1 else ():
                seen = ~np.isnan(found.shapes[i])
                shape, truth = found.shapes[i, seen], shapes[j, seen]
                misses["shape"] += [
                    *(shape - truth * (truth @ shape) / (truth @ truth)) / found.shape_std[i, seen]
                ]
        right = len(misses["frequency"])
        shares = {key: float(np.mean(np.abs(z) < 1.645)) if z else "" for key, z in misses.items()}
        yield {
            "records": name,
            "found": f"{right} of {trials * kind.modes}",
            "false": count - right,
            **shares,
        }


def accuracy(trials: int) -> Rows:
    """Errors beside those of pyOMA2's presets, on the same records."""
    from benchmarks.records import peer

    kind, errors, counts = KINDS["usual"], {}, {}
    for seed in range(trials):
        record, rate, hertz, shapes = trial(kind, seed)
        ours = mo.identify(record, rate)
        results = {"jaxopt-mo": (ours.frequencies, ours.damping, np.nan_to_num(ours.shapes))}
        results |= peer.identify(record, rate, 1, 25, 40, ["Neu", "Dederichs", "hdbscan"])
        for name, (frequencies, damping, found) in results.items():
            own, true = paired(frequencies, hertz)
            counts[name] = counts.get(name, 0) + len(frequencies)
            misses = frequencies[own] / hertz[true] - 1, damping[own] / kind.damping - 1
            errors.setdefault(name, []).append(
                np.c_[*misses, np.sqrt(1 - mac(found[own], shapes[true]).diagonal())]
            )
    for name, parts in errors.items():
        rows = np.vstack(parts)
        sizes = zip(
            ("frequency (%)", "damping (%)", "shape (%)"), 100 * np.sqrt((rows**2).mean(0)), strict=True
        )
        found = f"{len(rows)} of {trials * kind.modes}"
        yield {"route": name, "found": found, "false": counts[name] - len(rows), **dict(sizes)}


def memory() -> Rows:
    """The CLI on an hour of 32 channels at 200 Hz."""
    hertz, shapes = np.geomspace(0.5, 70, 12), np.random.default_rng(0).standard_normal((12, 32))
    # The system's count for a child would include the memory of this process.
    peak = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()));"
    with tempfile.TemporaryDirectory() as folder:
        np.save(
            path := Path(folder) / "hour.npy", simulate_record(hertz, 0.01, shapes, rate=200, duration=3600)
        )
        arguments = "identify", path, "--rate", 200, "--out", path.with_suffix(".csv")
        seconds, printed = timed_process(*CLI[:-1], peak + CLI[-1], *arguments)
    kibibytes = int(printed.split("VmHWM:")[1].split()[0])
    yield {"finding": printed.split(".")[0], "s": seconds, "GB": 1024e-9 * kibibytes}

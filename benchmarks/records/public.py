"""A measured record and a simulated one, both public, timed as whole processes and warm."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io

import jaxopt_mo as mo
from benchmarks import data
from benchmarks.processes import CLI, timed_process
from benchmarks.tables import Rows
from benchmarks.timing import measure

FOLDER = "data/records"
PUBLISHED = [1.2283, 1.4358, 2.1, 4.0175, 4.7704, 6.6824, 7.6157, 9.6653, 12.1663, 12.5979, 13.8545]


def beside_the_peer(peer: str | None) -> Rows:
    """pyOMA2 is told how far to decimate, and gets the preset that did best on the bridge."""
    if not data.available(FOLDER):
        return
    bridge = scipy.io.loadmat(data.path(FOLDER) / "suspension_bridge.mat")
    # The trapezoidal rule, by which the bridge was simulated, lengthens its periods.
    stepped = 15 / np.pi * np.arctan(bridge["wn"][0] / 30)
    cases = {
        "measured": (np.load(data.path(FOLDER) / "ambient_256Hz.npy"), 256, 6, np.array(PUBLISHED), 0.02),
        "bridge": (bridge["rz"].T, 15, 4, stepped, 0.005 * stepped),
    }
    for name, (samples, rate, decimation, true, tolerance) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder) / "record.npy", samples)
            ours = [*CLI, "identify", path, "--rate", rate, "--out", path.with_suffix(".csv")]
            first, later = (timed_process(*ours, cache=Path(folder))[0] for _ in range(2))
            script = sys.executable, Path(__file__).with_name("peer.py"), path, rate, decimation, 30, 60
            whole, printed = timed_process(*script, "Dederichs", **({"PYTHONPATH": peer} if peer else {}))
        warm, theirs = measure(lambda s=samples, r=rate: mo.identify(s, r), 1)[0], json.loads(printed)
        for route, found, seconds in (
            ("jaxopt-mo", mo.identify(samples, rate).frequencies, (first, later, warm)),
            ("pyOMA2", np.array(theirs["frequencies"]["Dederichs"]), (whole, whole, theirs["seconds"])),
        ):
            errors = np.abs(found[:, None] - true).min(0, initial=np.inf)
            right = errors[errors < tolerance]
            yield {
                "record": name,
                "route": route,
                "found": f"{len(right)} of {len(true)}",
                "others": len(found) - len(right),
                "error (Hz)": float(np.sqrt(np.mean(right**2))) if len(right) else "",
                **dict(zip(("first process (s)", "later process (s)", "warm (s)"), seconds, strict=True)),
            }

"""Timing and recording, shared by every benchmark."""

import importlib.metadata
import json
import os
import platform
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

RESULTS = Path(__file__).parent / "results"


def measure(work: Callable[[], Any], repeats: int = 10) -> tuple[float, float]:
    """Seconds of the quickest warm call, and the extra seconds of the first call (compilation)."""

    def once() -> float:
        started = time.perf_counter()
        jax.block_until_ready(work())
        return time.perf_counter() - started

    first = once()
    warm = min(once() for _ in range(repeats))
    return warm, max(first - warm, 0.0)


def machine() -> dict[str, Any]:
    """The hardware and the versions that a figure was measured with."""
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next(
        (line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor()
    )
    wanted = {"jax", "jaxopt-mo", "numpy", "scipy", "pymoo", "pygmo", "pymoors", "moocore", "evox"}
    versions = {d.name: d.version for d in importlib.metadata.distributions() if d.name.lower() in wanted}
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "device": jax.devices()[0].device_kind,
        "versions": {"python": platform.python_version(), **dict(sorted(versions.items()))},
    }


def record(name: str, figures: Any) -> Path:
    """Write a benchmark's figures, with the machine, to `results/NAME.json`."""
    RESULTS.mkdir(exist_ok=True)
    path = RESULTS / f"{name}.json"
    path.write_text(
        json.dumps({"format": 1, **machine(), "figures": figures}, indent=1, default=float) + "\n"
    )
    return path

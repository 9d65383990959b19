"""Running the trials on the CPU and on the default device, and the record of it."""

import dataclasses
import json
import math
import os
import platform
import re
import time
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Literal

import jax
import numpy as np

from jaxopt_mo import __version__
from jaxopt_mo.device_check import trials
from jaxopt_mo.files.writing import atomic_write
from jaxopt_mo.kernels.platform import force_path
from jaxopt_mo.problems.threads import CORES

FORMAT = 1
_NAME_WIDTH = 46


@dataclasses.dataclass
class Finding:
    """Of one trial. `fault` says what went wrong, and the seconds leave compilation out."""

    name: str
    allowed: float
    fault: str | None = None
    difference: float | None = None
    cpu_seconds: float | None = None
    device_seconds: float | None = None

    def __str__(self) -> str:
        cpu, device = (
            "" if s is None else f"{1e3 * s:,.1f}" for s in (self.cpu_seconds, self.device_seconds)
        )
        agreement = f"within {self.difference:.0e}" if self.difference else "equal"
        return _row(self.name, cpu, device, "FAILED" if self.fault else agreement)


def check_device(out: Path, say: Callable[[str], None]) -> list[Finding]:
    """Print a table and write it to `out`. Returns the trials that failed."""
    cpu, device = _cpu(), jax.local_devices()[0]
    forced = device.platform == "cpu"
    with atomic_write(out) as file:  # opened first, so that a wrong path is refused at once
        if forced:
            say("JAX finds no accelerator, so the accelerator path is forced on the CPU.")
            say("That checks its results. Its times say nothing about a GPU.")
        else:
            say(f"Checking {device.device_kind} against the CPU.")
        say("\n" + _row("", "CPU (ms)", "Forced (ms)" if forced else "Device (ms)", "Results"))
        findings = []
        for trial in trials.trials():
            findings.append(compare(trial, cpu, device))
            say(str(findings[-1]))
        failed = [finding for finding in findings if finding.fault]
        record = {"format": FORMAT, "passed": not failed, "forced": forced, **_machine(device)}
        record["trials"] = list(map(dataclasses.asdict, findings))
        file.write(json.dumps(record, indent=1, allow_nan=False).encode() + b"\n")
    return failed


def compare(trial: trials.Trial, cpu: jax.Device, device: jax.Device) -> Finding:
    """The device must give the CPU's answer, and give it twice to the last bit."""
    finding = Finding(trial.name, trial.allowed)
    try:
        expected, _, finding.cpu_seconds = _run_twice(trial, cpu, "cpu")
        found, again, finding.device_seconds = _run_twice(trial, device, "accelerator")
    except Exception as error:  # the other trials still tell something
        finding.fault = f"{type(error).__name__}: {_without_paths(str(error))}"
        return finding
    difference = trial.difference(expected, found)
    finding.difference = difference if math.isfinite(difference) else None
    if finding.difference is None:
        finding.fault = "some results are not finite"
    elif difference > trial.allowed > 0:
        finding.fault = (
            f"the results differ from the CPU's by {difference:.1e}; {trial.allowed:.0e} is allowed"
        )
    elif difference > trial.allowed:
        finding.fault = f"{difference:,} of the values differ from the CPU's"
    elif not all(map(np.array_equal, found, again)):
        finding.fault = "two runs on the device differ"
    return finding


def _run_twice(
    trial: trials.Trial, device: jax.Device, path: Literal["cpu", "accelerator"]
) -> tuple[trials.Answer, trials.Answer, float]:
    with force_path(path), jax.default_device(device):
        arguments = jax.block_until_ready(jax.device_put(trial.arguments, device))
        program = jax.jit(trial.function).lower(*arguments).compile()
    first = jax.device_get(program(*arguments))
    start = time.perf_counter()
    second = jax.block_until_ready(program(*arguments))
    seconds = time.perf_counter() - start
    return first, jax.device_get(second), seconds


def _cpu() -> jax.Device:
    platforms = jax.config.jax_platforms  # type: ignore[attr-defined]
    if platforms and "cpu" not in platforms.split(","):
        raise ValueError(f"the check needs the CPU too: set JAX_PLATFORMS={platforms},cpu")
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError as error:
        raise ValueError(f"JAX cannot start: {error}") from error


def _machine(device: jax.Device) -> dict[str, object]:
    """What a bug report needs, and nothing that names the user or the computer."""
    versions = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy")}
    flags = re.findall(r"(?<!\S)(--xla_\w+)(=(?:true|false|\d+)(?!\S))?", os.environ.get("XLA_FLAGS", ""))
    return {
        "versions": {"jaxopt-mo": __version__, "python": platform.python_version(), **versions},
        "cpu": {"system": platform.system(), "architecture": platform.machine(), "cores": CORES},
        "device": {
            "platform": device.platform,
            "kind": device.device_kind,
            "runtime": _without_paths(" ".join(device.client.platform_version.split())),
            "bytes": (device.memory_stats() or {}).get("bytes_limit"),
        },
        "xla_flags": list(map("".join, flags)),
    }


def _without_paths(text: str) -> str:
    """The first line, up to its first word with a slash: a path may continue after a space."""
    return re.sub(r"\S*[/\\].*", "...", text.strip().partition("\n")[0])[:300]


def _row(name: str, cpu: str, device: str, result: str) -> str:
    return f"{name:{_NAME_WIDTH}}{cpu:>10}{device:>13}  {result}"

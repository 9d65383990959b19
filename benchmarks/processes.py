"""Whole processes: the CLI, their time and their memory."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

#: The `jaxopt-mo` CLI in this interpreter, whether or not its script is on the path.
CLI = [sys.executable, "-c", "from jaxopt_mo.cli import main; main()"]


def timed_process(*command: object, cache: Path | None = None, **variables: str) -> tuple[float, str]:
    """A new process's seconds and what it printed. Its only compilation cache is the folder `cache`."""
    environment = {name: value for name, value in os.environ.items() if "_CACHE_" not in name} | variables
    environment |= {"JAX_COMPILATION_CACHE_DIR": str(cache)} if cache else {}
    started = time.perf_counter()
    output = subprocess.check_output(list(map(str, command)), env=environment, text=True)
    return time.perf_counter() - started, output


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9

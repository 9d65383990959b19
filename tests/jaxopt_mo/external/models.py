"""Small external models. Worker processes import this file, so it loads no JAX."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path


def bowls(x):
    return [float((x**2).sum()), float(((x - 1) ** 2).sum())]


def misbehave(x, folder):
    """Does what the first coordinate says."""
    print(f"working on {x[0]:g}")
    match x[0]:
        case 1:
            raise ArithmeticError("singular matrix")
        case 2:
            os._exit(7)
        case 3:
            os.kill(os.getpid(), signal.SIGKILL)
        case 4:
            child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
            (Path(folder) / "child").write_text(str(child.pid))
            child.wait()
    return bowls(x)


def meet(x, folder, count):
    """Returns only once `count` calls are under way."""
    (Path(folder) / str(x[0])).touch()
    wait_for(lambda: len(list(Path(folder).iterdir())) >= count)
    return [os.getpid(), x[0]]


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def has_ended(pid):
    """A killed process whose parent is gone may stay in the table as a zombie."""
    try:
        os.kill(int(pid), 0)
        return Path("/proc/self").exists() and ") Z " in Path(f"/proc/{int(pid)}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return True

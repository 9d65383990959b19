import os
import socket
import sys
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import pytest

from docs.tools.blocks import follow
from docs.tools.pictures import pictures_of

# Stands in for Slurm with a job of one task, on the loopback interface.
SRUN = """#!/bin/sh
export SLURM_JOB_ID=$$ SLURM_STEP_NODELIST=localhost SLURM_NTASKS=1 SLURM_PROCID=0 SLURM_LOCALID=0
export JAX_COORDINATOR_BIND_ADDRESS=127.0.0.1:{port} JAX_COORDINATOR_ADDRESS=127.0.0.1:{port}
exec "$@"
"""


@pytest.fixture
def workplace(tmp_path, tmp_path_factory, monkeypatch):
    """An empty folder, with this Python's commands on the path."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    commands = tmp_path_factory.mktemp("commands")
    for name, script in {"srun": SRUN.format(port=port), "sbatch": '#!/bin/sh\nexec bash -e "$@"\n'}.items():
        (commands / name).write_text(script)
        (commands / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", f"{commands}{os.pathsep}{Path(sys.executable).parent}", prepend=os.pathsep)
    plt.switch_backend("agg")
    yield
    plt.close("all")
    jax.config.update("jax_enable_x64", False)


@pytest.fixture
def follow_page(workplace):
    def follow_page(page):
        follow(page.read_text("utf-8"), str(page))
        assert [name for name, source in pictures_of(page).items() if not source.exists()] == []

    return follow_page

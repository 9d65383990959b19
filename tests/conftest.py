import gc
import os
from pathlib import Path

# Threads only slow the tiny LAPACK calls of the tests. This must come before NumPy is loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import hypothesis
import jax
import pytest

from jaxopt_mo.kernels.platform import force_path

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
hypothesis.settings.load_profile("quick")


@pytest.fixture
def x64():
    with jax.enable_x64():
        yield


@pytest.fixture(params=["cpu", "accelerator"])
def path(request):
    """Runs a test once on each kernel path."""
    with force_path(request.param):
        yield request.param


@pytest.fixture(scope="session")
def shared():
    """The folder of measured cases and public data, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the measured cases are not in ../shared")
    return folder


@pytest.fixture(autouse=True, scope="module")
def bounded_compilation_cache():
    """Each compiled kernel holds memory maps, and Linux ends a process that has about 65,000."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_text().count("\n") > 20_000:
        jax.clear_caches()
        gc.collect()

import gc
import os
from pathlib import Path

# Threads only slow the tiny LAPACK calls of the tests. This must come before NumPy is loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The other cores run tests too, so compiling a program in parts would only add work.
os.environ["XLA_FLAGS"] = os.environ.get("XLA_FLAGS", "") + " --xla_cpu_parallel_codegen_split_count=1"

import hypothesis
import jax
import pytest

from benchmarks import data
from benchmarks.gpu import a100
from jaxopt_mo.kernels.platform import force_path

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
hypothesis.settings.load_profile("quick")

# Between them these use every dependency, and all that leans on JAX's inner workings.
CORE = (
    "jaxopt_mo/algorithms/gradient/",
    "jaxopt_mo/core/test_starts",
    "jaxopt_mo/external/test_blackbox",
    "jaxopt_mo/external/test_evaluation_store",
    "jaxopt_mo/files/",
    "jaxopt_mo/plots/",
    "jaxopt_mo/running/test_checkpoint",
    "jaxopt_mo/running/test_driver",
    "jaxopt_mo/running/test_one_off",
    "jaxopt_mo/storage/test_archive",
    "jaxopt_mo/storage/test_fingerprint",
    "jaxopt_mo/storage/test_samples",
    "jaxopt_mo/storage/test_traces",
    "jaxopt_mo/studies/schema/",
    "jaxopt_mo/test_",
    "kernels/eigen/",
    "kernels/test_selection",
    "problems/test_problem",
    "problems/test_snapshot",
    "problems/test_space",
    "test_released_names",
)

# These test arithmetic, or run for long. The others spend their time compiling, so their machine code need
# not be good, and nor need that of the processes that they start.
OPTIMISED = (
    "benchmarks/",
    "jaxopt_mo/calibration/",
    "jaxopt_mo/diagnosis/",
    "jaxopt_mo/storage/test_samples",
    "jaxopt_mo/test_device_check",
    "kernels/",
    "problems/calibration/",
    "problems/structures/",
    "manual/",
)
BUT_NOT = (
    "problems/calibration/test_nanoindentation",
    "problems/calibration/test_soil",
    "kernels/test_contributions",
    "kernels/test_niching",
    "kernels/test_operators",
)

gc.set_threshold(
    50_000
)  # tracing makes millions of objects, and the collector would walk the caches for them


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(CORE):
            item.add_marker("core")
        if item.get_closest_marker("gpu") and not a100.has_plugin():
            item.add_marker(pytest.mark.skip(a100.MISSING_PLUGIN))


@pytest.fixture(autouse=True, scope="module")
def optimisation(request):
    name = request.node.nodeid.removeprefix("tests/")
    quickly = not name.startswith(OPTIMISED) or name.startswith(BUT_NOT)
    jax.config.update("jax_disable_most_optimizations", quickly)
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = str(quickly)


@pytest.fixture(autouse=True, scope="session")
def compiled_programs(tmp_path_factory):
    """Different problems often come to the same program. Each run of the tests begins with none."""
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ and not a100.has_plugin():
        folder = str(tmp_path_factory.mktemp("programs"))
        for name, value in {
            "compilation_cache_dir": folder,
            "persistent_cache_min_compile_time_secs": 0.05,
        }.items():
            jax.config.update(f"jax_{name}", value)
            os.environ[f"JAX_{name.upper()}"] = str(value)


@pytest.fixture
def x64():
    with jax.enable_x64():
        yield


@pytest.fixture(params=["cpu", "accelerator"])
def path(request):
    """Runs a test once on each kernel path."""
    with force_path(request.param):
        yield request.param


class DataFolder:
    """`folder / "data/uff"` is that path, unless a data set there is incomplete: then the test is skipped."""

    def __truediv__(self, inside):
        if advice := data.missing(inside):
            pytest.skip(advice)
        return data.path(inside)

    def glob(self, pattern):
        top, _, rest = pattern.partition("/")
        return (self / top).glob(rest)


@pytest.fixture(scope="session")
def shared():
    """The folder of measured cases and public data, which is not part of the project."""
    return DataFolder()


@pytest.fixture(autouse=True, scope="module")
def bounded_compilation_cache():
    """Each compiled kernel holds memory maps, and Linux ends a process that has about 65,000."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_text().count("\n") > 20_000:
        jax.clear_caches()
        gc.collect()

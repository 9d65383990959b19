"""A kept program must be the one that tracing would give now. Each store stands for a new process."""

import contextlib
import functools
import shutil
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.kernels.platform import force_path
from jaxopt_mo.problems.evaluating import solve_rows
from jaxopt_mo.storage import traces
from jaxopt_mo.storage.spelling import spelled

X = np.float32([[0.2, 0.4, 0.9], [0.7, 0.1, 0.3]])
ZDT1 = mo.problems.get("zdt1", n_var=3)


@pytest.fixture
def source(tmp_path, monkeypatch):
    file = tmp_path / "source.py"
    file.write_text("a = 1")
    monkeypatch.setattr(traces, "sources", lambda: [file])
    monkeypatch.setattr(mo, "__loaded_at__", time.time() + 3600)
    return file


@pytest.fixture
def recall(tmp_path, source, monkeypatch):
    """Gives the kept program's objectives, and whether it was traced."""
    exports, export = [], traces.export.export
    monkeypatch.setattr(traces.export, "export", lambda f: exports.append(f) or export(f))

    def recall(problem=ZDT1, x=X):
        exports.clear()
        kept = traces.TraceStore(tmp_path / "traces").recall(solve_rows, problem, x)
        return np.asarray(kept(problem, x)[0]), bool(exports)

    return recall


def zdt(x, shape):
    g = 1 + 4.5 * x[:, 1:].sum(1)
    return np.column_stack([x[:, 0], g * (1 - (x[:, 0] / g) ** shape)])


def test_a_kept_program_is_not_traced_again_and_takes_new_data(recall):
    assert recall()[1]
    f, traced = recall(x=X[::-1] / 2)
    assert not traced
    np.testing.assert_allclose(f, zdt(X[::-1] / 2, 0.5), 1e-6)


def test_another_function_of_the_same_shapes_gets_its_own_program(recall):
    recall()
    np.testing.assert_allclose(recall(mo.problems.get("zdt2", n_var=3))[0], zdt(X, 2), 1e-6)


def test_a_number_that_is_bound_to_a_function_is_part_of_the_key():
    assert spelled(mo.problems.get("dtlz2", n_var=6, n_obj=3)) is not None
    assert spelled(mo.problems.get("dtlz2", n_var=6, n_obj=3)) != spelled(
        mo.problems.get("dtlz2", n_var=6, n_obj=4)
    )


@pytest.mark.parametrize(
    "first, second",
    [
        (mo.NSGA2(10), mo.NSGA2(12)),
        (mo.NSGA2(), mo.NSGA2(crossover="uniform")),
        (mo.NSGA2(), mo.NSGA2(mutation_prob=0.1)),
        (mo.TLBO(), mo.ITLBO()),
        (X, X[:1]),
        (X, X.astype(int)),
        (1.0, np.float32(1)),
        ({"a": X}, {"b": X}),
        ([X], (X,)),
    ],
)
def test_arguments_that_are_traced_differently_are_spelled_differently(first, second):
    assert None not in (spelled(first), spelled(second))
    assert spelled(first) != spelled(second)


def test_a_users_code_is_never_kept(tmp_path, source):
    class Mine(mo.NSGA2):
        pass

    def mine(x):
        return x

    @functools.wraps(ZDT1.fn)
    def disguised(x):
        return x

    problems = [ZDT1.replace(fn=fn) for fn in (mine, disguised, functools.partial(ZDT1.fn, y=np.ones(2)))]
    for value in (*problems, Mine(), mo.NSGA2(mutation=lambda key, x, lower, upper: x)):
        assert spelled(value) is None
    assert traces.TraceStore(tmp_path).recall(mine, X) is None


@pytest.mark.parametrize("change", ["source", "jax", "numpy", "flags", "path", "precision", "products"])
def test_whatever_else_a_trace_depends_on_is_in_the_key(change, recall, source, monkeypatch):
    recall()
    context = {
        "source": lambda: source.write_text("a = 2") and None,
        "jax": lambda: monkeypatch.setattr(jax, "__version__", "0.99"),
        "numpy": lambda: monkeypatch.setattr(np, "__version__", "2.99"),
        "flags": lambda: monkeypatch.setenv("XLA_FLAGS", ""),
        "path": lambda: force_path("accelerator"),
        "precision": jax.enable_x64,
        "products": lambda: jax.default_matmul_precision("highest"),
    }[change]()
    with context or contextlib.nullcontext():
        assert recall()[1]


def test_code_that_was_edited_after_it_was_loaded_is_neither_kept_nor_recalled(recall, tmp_path, monkeypatch):
    recall()
    monkeypatch.setattr(mo, "__loaded_at__", time.time() - 60)
    assert traces.TraceStore(tmp_path / "traces").recall(solve_rows, ZDT1, X) is None


@pytest.mark.parametrize("damage", ["empty", "cut", "flipped", "swapped"])
def test_a_damaged_file_is_replaced(damage, recall, tmp_path):
    recall(mo.problems.get("zdt2", n_var=3))
    (other,) = (tmp_path / "traces").iterdir()
    recall()
    (file,) = set((tmp_path / "traces").iterdir()) - {other}
    whole = file.read_bytes()
    flipped = whole[:500] + bytes([whole[500] ^ 1]) + whole[501:]
    file.write_bytes(
        {"empty": b"", "cut": whole[:-9], "flipped": flipped, "swapped": other.read_bytes()}[damage]
    )
    f, traced = recall()
    np.testing.assert_allclose(f, zdt(X, 0.5), 1e-6)
    assert traced and not recall()[1]


def test_a_folder_that_cannot_be_written_is_passed_over(recall, tmp_path):
    (tmp_path / "traces").write_text("in the way")
    np.testing.assert_allclose(recall()[0], zdt(X, 0.5), 1e-6)


def test_the_folder_drops_what_was_used_longest_ago(recall, tmp_path, monkeypatch):
    recall()
    (first,) = (tmp_path / "traces").iterdir()
    monkeypatch.setattr(traces, "_MOST_BYTES", 1.5 * first.stat().st_size)
    recall(x=X[:1])
    assert not first.exists() and not recall(x=X[:1])[1]


def test_a_later_process_sees_an_edit_of_the_library(tmp_path):
    shutil.copytree(Path(mo.__file__).parent, tmp_path / "jaxopt_mo")
    script = """
import pathlib, numpy, jaxopt_mo as mo
from jaxopt_mo.problems.evaluating import solve_rows
from jaxopt_mo.storage.traces import TraceStore
arguments = mo.problems.get("zdt1", n_var=2), numpy.float32([[0.25, 0]])
kept = TraceStore(pathlib.Path("traces")).recall(solve_rows, *arguments)
print(kept(*arguments)[0][0, 1], len(list(pathlib.Path("traces").iterdir())))
"""

    def run():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()

    assert run() == run() == ["0.5", "1"]
    file = tmp_path / "jaxopt_mo/problems/evaluating.py"
    file.write_text(
        file.read_text().replace("    return f, None if outputs", "    return 3 * f, None if outputs")
    )
    assert run() == ["1.5", "2"]

import os
import subprocess
import sys

import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.running import checkpoint, loop
from jaxopt_mo.storage import fingerprint
from jaxopt_mo.storage.errors import StorageError
from tests.jaxopt_mo.storage.full_disk import files_limited_to
from tests.jaxopt_mo.storage.runs import ALGORITHMS, PROBLEM, assert_same, interrupt_after_segments, two_bowls

NSGA2 = ALGORITHMS["nsga2"]


@pytest.fixture
def file(tmp_path):
    """The checkpoint of a finished run, which every test must leave as it is."""
    mo.minimize(PROBLEM, NSGA2, max_evals=120, checkpoint=tmp_path)
    stored = (path := tmp_path / "checkpoint.npz").read_bytes()
    os.utime(path, (0, 0))
    yield path
    assert path.read_bytes() == stored
    assert path.stat().st_mtime == 0, "the file was written again"


def minimize(folder, **changes):
    settings = {"problem": PROBLEM, "algorithm": NSGA2, "max_evals": 120, "checkpoint": folder}
    return mo.minimize(**settings | changes)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_run_interrupted_again_and_again_ends_as_an_unbroken_one(name, tmp_path, monkeypatch):
    expected, evals = mo.minimize(PROBLEM, ALGORITHMS[name], max_evals=250), []
    while not evals or evals[-1] < 250:
        with monkeypatch.context() as patch:
            interrupt_after_segments(patch, 5)
            result = minimize(tmp_path, algorithm=ALGORITHMS[name], max_evals=250)
        assert result.evals > max(evals, default=0)
        evals.append(result.evals)
    assert len(evals) > 2
    assert_same(result, expected)


def test_a_finished_run_is_returned_without_a_step(file, monkeypatch):
    expected = minimize(None)
    monkeypatch.setattr(loop.Loop, "_pause_at", lambda *_: pytest.fail("the run took a step"))
    assert_same(minimize(file.parent), expected)


def test_a_larger_budget_continues_to_the_longer_run(tmp_path):
    minimize(tmp_path)
    continued, expected = minimize(tmp_path, max_evals=240), minimize(None, max_evals=240)
    assert continued.evals == 240
    np.testing.assert_array_equal(continued.x, expected.x)
    assert_same(minimize(tmp_path, max_evals=240), continued)


def test_a_continued_pattern_search_grows_and_repeats_no_point(tmp_path):
    settings = {"algorithm": ALGORITHMS["mogps"]}
    short = minimize(tmp_path, max_evals=250, **settings)
    long = minimize(tmp_path, max_evals=1500, **settings)
    assert long.evals == len(np.unique(long.population_x, axis=0)) == 1500
    assert set(map(tuple, short.population_x)) < set(map(tuple, long.population_x))
    assert_same(minimize(tmp_path, max_evals=1500, **settings), long)


def other_problem(fn=two_bowls, upper=(3, 3), args=(1.0, 2.0), **options):
    return {"problem": mo.Problem(fn, [-2, -2], list(upper), args=np.array(args), **options)}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"seed": 1}, "seed was 0 and is now 1"),
        ({"algorithm": mo.NSGA2(pop_size=12, crossover_prob=0.8)}, "crossover_prob was 0.9 and is now 0.8"),
        ({"algorithm": mo.NSGA2(pop_size=14)}, "pop_size was 12 and is now 14"),
        ({"algorithm": ALGORITHMS["mogps"]}, "algorithm was NSGA2 and is now MOGPS"),
        ({"target": 0.5}, "target was None"),
        ({"start": [[0.0, 0.0]]}, "start was None"),
        ({"max_evals": 60}, "max_evals=120, which can be raised but not lowered"),
        (other_problem(upper=(3, 4)), r"upper was \[3.0, 3.0\] and is now \[3.0, 4.0\]"),
        (other_problem(args=(1.0, 2.0001)), "data has changed"),
        (other_problem(lambda x, centre: two_bowls(x, centre) * 1.0001), "function has changed"),
        (other_problem(maximize=[False, True]), "maximize was"),
        (other_problem(float64=True), "precision was float32 and is now float64"),
    ],
)
def test_another_run_is_refused_with_the_cause(file, changes, cause):
    with pytest.raises(StorageError, match=cause):
        minimize(file.parent, **changes)


def test_an_equal_function_is_the_same_run(file):
    assert minimize(file.parent, **other_problem(lambda x, centre: two_bowls(x, centre))).evals == 120


def test_another_release_goes_by_the_values_at_stored_points(file, monkeypatch):
    monkeypatch.setattr(checkpoint, "release", lambda: "a later one")
    assert minimize(file.parent, **other_problem(lambda x, centre: two_bowls(-x, -centre))).evals == 120
    with pytest.raises(StorageError, match="gives other values"):
        minimize(file.parent, **other_problem(args=(1.0, 2.1)))


def test_other_threads_count_as_another_release(monkeypatch):
    here = checkpoint.release.__wrapped__()
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "77")
    assert checkpoint.release.__wrapped__() != here


def test_a_truncated_checkpoint_is_refused_and_not_replaced(file, tmp_path_factory):
    cut = tmp_path_factory.mktemp("cut") / file.name
    cut.write_bytes(file.read_bytes()[:-40])
    with pytest.raises(StorageError, match="cut short"):
        minimize(cut.parent)
    assert cut.read_bytes() == file.read_bytes()[:-40]


def test_a_full_disk_is_an_error_that_keeps_the_checkpoint(file):
    with pytest.raises(StorageError, match="cannot write"), files_limited_to(file.stat().st_size // 2):
        minimize(file.parent, max_evals=240)
    assert minimize(file.parent).evals == 120


def test_a_second_process_is_refused_until_the_first_is_killed(file):
    script = """
import sys
from jaxopt_mo.storage.lock import locked
with locked(sys.argv[1]), locked(sys.argv[1]):
    print(flush=True)
    input()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, file.parent], **pipes) as first:
        first.stdout.readline()
        with pytest.raises(StorageError, match="another run is using"):
            minimize(file.parent)
        with pytest.raises(StorageError, match="another run is using"):
            checkpoint.discard_checkpoint(file.parent)
        first.kill()
    assert minimize(file.parent).evals == 120


def test_a_discarded_checkpoint_makes_room_and_is_kept(tmp_path):
    minimize(tmp_path)
    stored = (tmp_path / "checkpoint.npz").read_bytes()
    checkpoint.discard_checkpoint(tmp_path)
    assert not checkpoint.has_checkpoint(tmp_path)
    assert_same(minimize(tmp_path, seed=1), minimize(None, seed=1))
    assert (tmp_path / "checkpoint.previous.npz").read_bytes() == stored


def test_a_mesh_is_no_part_of_a_run(file):
    mesh = jax.sharding.Mesh(np.array(jax.devices()[:1]), "points")
    assert_same(minimize(file.parent, mesh=mesh), minimize(None))


def noisy(shift):
    return mo.Problem(lambda x, key: (x - shift) ** 2 + jax.random.uniform(key), [0], [1], stochastic=True)


def test_another_release_repeats_the_beginning_of_a_stochastic_run(tmp_path, monkeypatch):
    settings = {"algorithm": mo.DE(pop_size=5), "max_evals": 12}
    with monkeypatch.context() as patch:  # as where every function had one hash
        patch.setattr(checkpoint, "release", lambda: "an earlier one")
        patch.setattr(fingerprint, "_traced", lambda problem: None)
        stored = minimize(tmp_path, problem=(problem := noisy(0.2)), **settings)
    assert_same(minimize(tmp_path, problem=problem, **settings), stored)
    with pytest.raises(StorageError, match="gives other values"):
        minimize(tmp_path, problem=noisy(0.8), **settings)


def test_a_lock_that_the_system_cannot_free_is_named(tmp_path, monkeypatch):
    def without_flock(*arguments, **options):
        raise NotImplementedError

    monkeypatch.setattr("filelock.FileLock.acquire", without_flock)
    (left := tmp_path / ".lock.held").write_text("1\nanother-machine\n")
    with pytest.raises(StorageError, match=f"delete {left.resolve()}"):
        minimize(tmp_path)
    left.unlink()
    assert minimize(tmp_path).evals == 120

import shutil

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.sweeps import journal
from tests.jaxopt_mo.storage.runs import ALGORITHMS, PROBLEM, assert_same, two_bowls
from tests.jaxopt_mo.storage.samples import MAX_EVALS, POINTS, STORED, black_box, command_hashes, sweep


@pytest.fixture(params=sorted(path.name for path in STORED.iterdir()))
def folder(request, tmp_path):
    return shutil.copytree(STORED / request.param, tmp_path / "copy")


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_stored_result_opens_and_a_stored_checkpoint_goes_on(folder, name):
    stored = mo.Result.load(folder / name / "result.npz")
    assert (stored.evals, stored.status) == (MAX_EVALS, "budget")
    np.testing.assert_allclose(stored.f, PROBLEM.evaluate(stored.x).f, rtol=1e-5, atol=1e-6)
    assert_same(mo.minimize(PROBLEM, ALGORITHMS[name], max_evals=MAX_EVALS, checkpoint=folder / name), stored)
    longer = mo.minimize(PROBLEM, ALGORITHMS[name], max_evals=240, checkpoint=folder / name)
    assert longer.evals == 240
    assert (longer.f.min(0) <= stored.f.min(0)).all()
    np.testing.assert_allclose(longer.f, PROBLEM.evaluate(longer.x).f, rtol=1e-5, atol=1e-6)


def test_a_stored_sweep_is_not_repeated_unless_its_values_have_changed(folder, monkeypatch):
    monkeypatch.setattr(journal, "release", lambda: "a later one")
    files = set((folder / "sweep").glob("runs-*"))
    retraced = PROBLEM.replace(fn=lambda x, centre: two_bowls(-x, -centre))
    results = sweep(folder / "sweep", retraced).results
    assert [result.evals for result in results] == [MAX_EVALS] * 2
    assert set((folder / "sweep").glob("runs-*")) == files
    changed = PROBLEM.replace(args=PROBLEM.args + 0.1)
    for result in sweep(folder / "sweep", changed).results:
        np.testing.assert_allclose(result.f, changed.evaluate(result.x).f, rtol=1e-5, atol=1e-6)


def test_stored_evaluations_are_found(folder):
    problem = black_box(lambda _: pytest.fail("a stored evaluation was paid for again"), folder)
    np.testing.assert_array_equal(problem.evaluate(POINTS).f[:, 0], [1.1, 0.7, np.nan])
    assert [failure.reason for failure in problem.failures] == ["ZeroDivisionError: division by zero"]
    assert command_hashes() == (folder / "commands.txt").read_text()


def test_stored_work_is_not_taken_for_that_of_a_setting_added_since(folder):
    algorithm = mo.NSGA2(pop_size=12, sampling="uniform")
    with pytest.raises(mo.StorageError, match="sampling was 'latin_hypercube'"):
        mo.minimize(PROBLEM, algorithm, max_evals=MAX_EVALS, checkpoint=folder / "nsga2")
    stored = sweep(folder / "sweep").results[0]
    assert not np.array_equal(sweep(folder / "sweep", algorithm=algorithm).results[0].x, stored.x)

"""Work that a release left unfinished ends as it would have, and nothing is paid for twice."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxopt_mo as mo
from tests.jaxopt_mo.storage import unfinished
from tests.jaxopt_mo.storage.unfinished import calls

ARCHIVES = sorted(Path(__file__).parent.glob("stored/*/unfinished.zip"))
WITNESSES = 4  # stored points at which a traced function is checked to be the same


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.parent.name)
def folder(request, tmp_path, monkeypatch):
    monkeypatch.setenv("SAMPLE_CALLS", str(tmp_path / "calls"))
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


@pytest.fixture
def expected(folder):
    return json.loads((folder / "expected.json").read_text())


def assert_ends_as(result, expected):
    """Crossover and mutation draw in float32, whose last bits depend on the processor."""
    assert result.evals == expected["evals"]
    np.testing.assert_allclose(result.x, expected["x"], atol=1e-4)
    np.testing.assert_allclose(result.f, expected["f"], rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("name", unfinished.ALGORITHMS)
def test_a_checkpoint_goes_on_to_the_end_of_the_unbroken_run(folder, expected, name):
    if name == "evosax":
        pytest.importorskip("evosax")
    assert_ends_as(unfinished.minimize(name, folder / name), expected[name])
    left, checks = expected[name]["evals"] - expected[name]["done"], name in unfinished.DIFFERENTIATING
    assert expected[name]["done"] > WITNESSES
    assert 0 < len(calls()) <= left + checks * WITNESSES  # a repeated point is looked up


@pytest.mark.parametrize("with_evaluations", [True, False])
def test_a_sweep_keeps_its_finished_run_and_the_evaluations_of_the_next(folder, expected, with_evaluations):
    if not with_evaluations:
        (folder / "sweep/evaluations.sqlite").unlink()
    for result, ending in zip(unfinished.sweep(folder / "sweep").results, expected["sweep"], strict=True):
        assert_ends_as(result, ending)
    new = calls()
    if with_evaluations:
        assert new and not any(point in expected["sweep_calls"] for point in new)
    else:
        assert len(new) == unfinished.BUDGET


def test_a_commands_evaluations_are_found_with_every_reader(folder, expected):
    np.testing.assert_array_equal(unfinished.command_answers(folder / "command"), [[[2, 5], [4, 10]]] * 2)
    assert calls() == []
    assert expected["readers"].items() <= unfinished.reader_hashes().items()


@pytest.mark.parametrize("names_the_optimiser", [True, False])
def test_a_command_study_goes_on_with_a_larger_budget(folder, expected, names_the_optimiser):
    out, said = folder / "study/out", []
    if not names_the_optimiser:  # then it goes on with what it began with, whatever would be chosen now
        (folder / "study/study.toml").write_text(unfinished.STUDY.partition("[optimiser]")[0])
    found = mo.load_study(folder / "study/study.toml").run(out, resume=True, max_evals=16, say=said.append)
    new = calls()
    assert "Resuming from the checkpoint." in said
    assert found["evals"] == len(new) + len(expected["study_calls"]) == 16
    assert not set(new) & set(expected["study_calls"])
    assert found["best"]["k"] == pytest.approx(0.81, abs=0.005)

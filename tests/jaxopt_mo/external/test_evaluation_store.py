import contextlib
import sqlite3

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.external.outcome import Outcome
from jaxopt_mo.external.store import Store, key_of
from jaxopt_mo.storage.errors import StorageError
from tests.jaxopt_mo.storage.full_disk import files_limited_to


def opened(folder, model="model"):
    return contextlib.closing(Store(folder, model))


def test_answers_come_back_bit_for_bit_and_only_to_their_model(tmp_path):
    numbers = np.random.default_rng(0).integers(0, 2**63, (50, 2)).view(float)
    answer = {"parts": (numbers, None, np.array(np.inf)), "gap": np.array([np.nan, 5e-324])}
    with opened(tmp_path) as store, opened(tmp_path) as second, opened(tmp_path, "other") as other:
        store.put(key_of(np.array([-0.0, 0.1])), Outcome(answer, log="é\udcff"))
        np.testing.assert_equal(second.get(key_of(np.array([0.0, 0.1])))[0].answer, answer)
        assert second.get(key_of(np.array([0.0, np.nextafter(0.1, 1)]))) is None
        assert other.get(key_of(np.array([0.0, 0.1]))) is None


def test_another_score_and_repeated_points_cost_nothing(tmp_path):
    calls = []

    def model(x):
        calls.append(x[0])
        return {"curve": x[0] * np.arange(3)}

    def objectives(score):
        return (
            mo.BlackBox(model, [0], [9], 1, score=score, store=tmp_path).evaluate([[1], [2], [1]]).f.ravel()
        )

    assert np.isnan(objectives(lambda answer: answer["typo"])).all()
    assert objectives(lambda answer: answer["curve"].max()).tolist() == [2, 4, 2]
    assert objectives(lambda answer: answer["curve"].sum()).tolist() == [3, 6, 3]
    assert calls == [1, 2]


def test_a_stored_failure_is_run_again_only_on_request(tmp_path):
    def evaluate(model, **options):
        problem = mo.BlackBox(model, [0], [9], 1, store=tmp_path, name="model", **options)
        return problem.evaluate([[0], [2]]).f.ravel(), [failure.reason for failure in problem.failures]

    first = evaluate(lambda x: 1 / int(x[0]))
    np.testing.assert_equal(first, ([np.nan, 0.5], ["ZeroDivisionError: division by zero"]))
    np.testing.assert_equal(evaluate(lambda x: 7), first)
    np.testing.assert_equal(evaluate(lambda x: 7, retry_failed=True), ([7, 0.5], []))


@pytest.fixture
def file(tmp_path):
    with opened(tmp_path) as store:
        for number in range(5):
            store.put(str(number), Outcome(np.full(500, number + 0.5)))
    return tmp_path / "evaluations.sqlite"


def test_a_truncated_store_is_refused_and_left_alone(file):
    whole = file.read_bytes()
    for size in [0, 1, *range(2, len(whole), 509), 4096, len(whole) - 4096, len(whole) - 1]:
        file.write_bytes(whole[:size])
        with pytest.raises(StorageError, match="cut short"):
            Store(file.parent, "model")
        assert file.read_bytes() == whole[:size]


@pytest.mark.parametrize(
    ("pragma", "cause"), [("user_version", "upgrade"), ("application_id", "no evaluation store")]
)
def test_a_later_format_and_a_foreign_database_are_refused(file, pragma, cause):
    with contextlib.closing(sqlite3.connect(file)) as database:
        database.execute(f"PRAGMA {pragma} = 99")
    with pytest.raises(StorageError, match=cause):
        Store(file.parent, "model")


def test_a_full_disk_is_an_error_that_keeps_every_earlier_evaluation(file):
    limit = files_limited_to(file.stat().st_size)
    with opened(file.parent) as store, pytest.raises(StorageError, match="cannot write"), limit:
        store.put("large", Outcome(np.ones(10_000)))
    with opened(file.parent) as store:
        assert [store.get(str(number))[0].answer[-1] for number in range(5)] == [0.5, 1.5, 2.5, 3.5, 4.5]
        assert store.get("large") is None

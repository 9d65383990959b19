import functools
import os
import random
import signal
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import jax
import numpy as np
import pytest
import scipy.sparse.linalg

import jaxopt_mo as mo
from jaxopt_mo.external.outcome import SolverError
from tests.jaxopt_mo.external.models import bowls, has_ended, meet, misbehave, wait_for
from tests.jaxopt_mo.storage.runs import ALGORITHMS, assert_same

NSGA2, MOGPS = ALGORITHMS["nsga2"], ALGORITHMS["mogps"]
BOX = [-2, -2], [3, 3]
POINTS = np.c_[np.arange(6.0), np.zeros(6)]


class Counted:
    """A model that keeps the points it was called with."""

    def __init__(self, model=bowls):
        self.model, self.points = model, []

    def __call__(self, x):
        self.points.append(tuple(x))
        return self.model(x)


@pytest.mark.parametrize("algorithm", [NSGA2, MOGPS])
def test_a_black_box_takes_the_path_of_the_same_function_in_jax(algorithm):
    model = Counted(lambda x: (abs(x[0]), abs(x[0] - 1) + abs(x[1])))
    result = mo.minimize(mo.BlackBox(model, *BOX, 2), algorithm, max_evals=100)
    expected = mo.minimize(mo.Problem(model.model, *BOX, float64=True), algorithm, max_evals=100)
    assert len(model.points) == result.evals == 100
    np.testing.assert_allclose(result.x, expected.x, atol=1e-12)


@pytest.mark.parametrize(("handling", "called"), [("feasibility", [0, 2]), ("penalty", [0, 2, 3, 4])])
def test_masked_and_rejected_rows_never_reach_the_model(handling, called):
    problem = mo.BlackBox(
        model := Counted(), *BOX, 2, constraints=lambda x: [x[0] - 2, -1], handling=handling
    )
    evaluation = problem.evaluate(POINTS, np.array([1, 0, 1, 1, 1, 0], bool))
    assert [x[0] for x in model.points] == np.flatnonzero(evaluation.solved).tolist() == called
    assert evaluation.violation.tolist() == [0, 0, 0, 1, 2, 0]
    assert evaluation.f[:3].tolist() == [[0, 2], [np.inf, np.inf], [4, 2]]


def test_named_parameters_outputs_and_the_models_own_constraints():
    def model(p):
        assert isinstance(p["k"], float)
        return (p["k"], p["k"] - 1, -5), p["k"] * p["shape"]

    bounds = {"k": 0, "shape": np.zeros(3)}, {"k": 9, "shape": np.ones(3)}
    problem = mo.BlackBox(model, *bounds, 1, n_con=2, measured=[1, 2, 3])
    evaluation = problem.evaluate([[3 + 1e-12, 0, 0.5, 1]])
    assert evaluation.f.tolist() == [[3 + 1e-12]]
    np.testing.assert_allclose(evaluation.violation, [2])
    np.testing.assert_allclose(evaluation.outputs - evaluation.measured.values, [[-1, -0.5, 0]], atol=1e-9)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (None, "real numbers"),
        ("1.0", "real numbers"),
        ([1j, 0], "real numbers"),
        ([0, np.nan], "gave [0.0, nan]"),
        ([1, 2, 3], "gave 3 values, but n_obj is 2"),
        ({"mass": 1}, "give a score"),
    ],
)
def test_an_unusable_answer_is_a_failure_with_its_reason(answer, reason):
    problem = mo.BlackBox(lambda x: answer, *BOX, 2)
    assert np.isnan(problem.evaluate([0, 0]).f).all()
    assert reason in problem.failures[0].reason


def test_another_model_compiles_nothing(caplog):
    mo.minimize(mo.BlackBox(bowls, *BOX, 2), NSGA2, max_evals=24)
    with jax.log_compiles():
        mo.minimize(mo.BlackBox(lambda x: x, *BOX, 2), NSGA2, max_evals=24)
    assert "XLA compilation" not in caplog.text


def test_the_run_goes_on_after_failures():
    def model(x):
        return bowls(x) if x[0] < 0.5 else 1 / 0

    problem = mo.BlackBox(counted := Counted(model), *BOX, 2)
    result = mo.minimize(problem, NSGA2, max_evals=100)
    assert result.failed == len(problem.failures) == sum(x[0] >= 0.5 for x in counted.points) > 0
    assert result.evals == 100
    assert (result.x[:, 0] < 0.5).all()
    assert "else 1 / 0" in problem.failures[0].log


@pytest.mark.parametrize("algorithm", [NSGA2, MOGPS])
def test_a_first_batch_that_fails_stops_the_run_and_the_repaired_one_starts_clean(
    algorithm, tmp_path, monkeypatch
):
    def model(x):
        return os.environ["SOLVER_LICENCE"] and bowls(x)

    problem = mo.BlackBox(model, *BOX, 2)
    with pytest.raises(SolverError, match=r"(?s)failed.*KeyError: 'SOLVER_LICENCE'.*Traceback"):
        mo.minimize(problem, algorithm, max_evals=100, checkpoint=tmp_path)
    assert len(problem.failures) <= 12
    monkeypatch.setenv("SOLVER_LICENCE", "granted")
    result = mo.minimize(problem, algorithm, max_evals=100, checkpoint=tmp_path)
    assert (result.evals, result.failed) == (100, 0)


def test_pattern_search_survives_a_model_that_fails_only_at_the_centre():
    problem = mo.BlackBox(lambda x: None if (x == 0.5).all() else bowls(x), *BOX, 2)
    result = mo.minimize(problem, MOGPS, max_evals=100)
    assert (result.evals, result.failed) == (100, 1)


def test_ctrl_c_keeps_the_part_of_a_batch_and_the_run_resumes(tmp_path):
    def model(x):
        if len(counted.points) == 6:
            signal.raise_signal(signal.SIGINT)
        return bowls(x)

    problem = mo.BlackBox(counted := Counted(model), *BOX, 2)
    partial = mo.minimize(problem, NSGA2, max_evals=40, checkpoint=tmp_path)
    assert (partial.status, partial.evals, partial.rejected) == ("interrupted", 5, 0)
    assert set(map(tuple, partial.population_x)) == set(counted.points[:5])
    resumed = mo.minimize(problem, NSGA2, max_evals=40, checkpoint=tmp_path)
    assert counted.points[5] == counted.points[6]
    assert_same(resumed, mo.minimize(mo.BlackBox(bowls, *BOX, 2), NSGA2, max_evals=40))


def test_a_larger_hall_of_fame_pays_for_no_point_again(tmp_path):
    model = Counted()
    mo.minimize(mo.BlackBox(model, *BOX, 2, store=tmp_path), MOGPS, max_evals=100)
    wider = mo.MOGPS(tracked=8, resolution=10)
    result = mo.minimize(mo.BlackBox(model, *BOX, 2, store=tmp_path), wider, max_evals=100)
    assert len(model.points) == len(set(model.points)) < 170
    assert_same(result, mo.minimize(mo.BlackBox(bowls, *BOX, 2), wider, max_evals=100))


def test_a_checkpoint_of_another_model_is_refused_unless_both_have_one_name(tmp_path):
    def minimize(model, folder, **options):
        return mo.minimize(mo.BlackBox(model, *BOX, 2, **options), NSGA2, max_evals=12, checkpoint=folder)

    minimize(bowls, tmp_path / "hashed")
    with pytest.raises(ValueError, match=r"problem\.model has changed"):
        minimize(lambda x: bowls(-x), tmp_path / "hashed")
    named = minimize(bowls, tmp_path / "named", name="bowls")
    assert_same(minimize(lambda x: 1 / 0, tmp_path / "named", name="bowls"), named)


def test_workers_are_processes_that_run_at_once(tmp_path):
    folder = str(tmp_path)
    f = mo.BlackBox(lambda x: meet(x, folder, 2), *BOX, 2, workers=2).evaluate(POINTS).f
    assert f[:, 1].tolist() == POINTS[:, 0].tolist()
    assert len(set(f[:, 0]) - {os.getpid()}) == 2
    assert all(map(has_ended, f[:, 0]))


def test_crashes_and_a_time_out_fail_one_evaluation_each(tmp_path):
    problem = mo.BlackBox(functools.partial(misbehave, folder=str(tmp_path)), *BOX, 2, timeout=3)
    f = problem.evaluate(POINTS).f
    np.testing.assert_array_equal(f[:, 0], [0, np.nan, np.nan, np.nan, np.nan, 25])
    reasons = "singular matrix", "exit code 7", "signal 9", "timed out after 3 s"
    for number, (failure, reason) in enumerate(zip(problem.failures, reasons, strict=True), 1):
        assert reason in failure.reason
        assert failure.log.startswith(f"working on {number}\n")
    wait_for(lambda: has_ended((tmp_path / "child").read_text()))


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        distributed = pytest.importorskip("distributed")
        local = {"host": "127.0.0.1", "protocol": "tcp://", "processes": False, "dashboard_address": None}
        # Even without a dashboard the scheduler answers HTTP, by default on a fixed port.
        local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client.get_executor()
    else:
        threads = request.param == "threads"
        with ThreadPoolExecutor(2) if threads else ProcessPoolExecutor(1, get_context("spawn")) as pool:
            yield pool


def test_any_executor_gives_the_same_run_and_stays_open(executor, tmp_path):
    def model(x):
        return bowls(x) if x[0] < 2 else 1 / 0

    result = mo.minimize(
        mo.BlackBox(model, *BOX, 2, executor=executor), NSGA2, max_evals=36, checkpoint=tmp_path
    )
    assert result.failed > 0
    assert_same(result, mo.minimize(mo.BlackBox(model, *BOX, 2), NSGA2, max_evals=36))
    crashing = mo.BlackBox(functools.partial(misbehave, folder=""), *BOX, 2, executor=executor, timeout=60)
    np.testing.assert_array_equal(crashing.evaluate(POINTS[[2, 0]]).f[:, 0], [np.nan, 0])
    command = mo.Command(["echo", "{{a}}", "{{b}}"], ["a", "b"])
    assert mo.BlackBox(command, *BOX, 2, executor=executor).evaluate(POINTS).f.tolist() == POINTS.tolist()


def test_a_closed_executor_is_an_error_and_no_failed_evaluation():
    with ThreadPoolExecutor(1) as executor:
        problem = mo.BlackBox(bowls, *BOX, 2, executor=executor)
    with pytest.raises(SolverError, match="takes no more work"):
        problem.evaluate(POINTS)


def test_wrong_use_is_named():
    for options, cause in [
        ({"n_obj": 0}, "n_obj must be"),
        ({"workers": 1.5}, "workers must be"),
        ({"timeout": 0}, "timeout must be"),
        ({"executor": "dask"}, "get_executor"),
        ({"executor": ThreadPoolExecutor(1), "workers": 2}, "not both"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            mo.BlackBox(bowls, *BOX, **{"n_obj": 2, **options})
    problem, lock = mo.BlackBox(bowls, *BOX, 2), threading.Lock()
    with pytest.raises(TypeError, match="use minimize"):
        mo.run(problem, NSGA2, jax.random.key(0), max_evals=10)
    with pytest.raises(TypeError, match="cannot be compiled"):
        jax.jit(problem.evaluate)(POINTS)
    with pytest.raises(TypeError, match="use threads"):
        mo.BlackBox(lambda x: lock.locked(), *BOX, 1, workers=2).evaluate(POINTS)


@pytest.mark.parametrize("place", ["workers", "executor"])
def test_copies_of_a_model_draw_different_numbers_and_a_seed_repeats_them(place):
    def draws(problem):
        with problem.opened() as kept_open:
            return np.vstack([kept_open.evaluate(POINTS).f for _ in range(2)])

    def noisy(rng, own):
        return lambda x: (rng.normal(), own.random(), np.random.random())  # noqa: NPY002

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        options = {"workers": 2} if place == "workers" else {"executor": pool}
        first, again = (
            draws(mo.BlackBox(noisy(np.random.default_rng(0), random.Random(0)), *BOX, 3, **options))
            for _ in range(2)
        )
    assert len(np.unique(first)) == 36
    np.testing.assert_array_equal(first, again)


def test_a_sweep_gives_each_data_set_to_a_black_box(tmp_path):
    problem = mo.BlackBox(lambda x, shift: np.abs(x - shift), *BOX, 2, name="distance")
    shifts = np.array([[0.0, 0.0], [1.0, 2.0]])
    runs = mo.sweep(problem, NSGA2, args=shifts, max_evals=24, checkpoint=tmp_path)
    for result, shift in zip(runs.results, shifts, strict=True):
        np.testing.assert_array_equal(result.f, np.abs(result.x - shift))
    with pytest.raises(TypeError, match=r"fn\(x, args\)"):
        mo.sweep(mo.BlackBox(bowls, *BOX, 2), NSGA2, args=shifts, max_evals=24)


def test_a_store_is_checked_where_the_hash_cannot_read_the_model(tmp_path):
    def solved_with(stiffness):
        factors = scipy.sparse.linalg.splu(stiffness * scipy.sparse.eye_array(2, format="csc"))
        return mo.BlackBox(lambda x: factors.solve(x), *BOX, 2, store=tmp_path).evaluate(POINTS).f

    np.testing.assert_array_equal([solved_with(2), solved_with(2)], [POINTS / 2] * 2)
    with pytest.raises(mo.StorageError, match="cannot read its SuperLU"):
        solved_with(4)


@pytest.mark.parametrize("score", [None, lambda answer: [answer[0], answer[0] < 1]])
def test_a_models_own_constraint_may_not_be_true_or_false(score):
    problem = mo.BlackBox(lambda x: [x[0], x[0] < 1], *BOX, 1, n_con=1, score=score)
    with pytest.raises(SolverError, match="not True or False"):
        mo.minimize(problem, NSGA2, max_evals=12)
    assert mo.BlackBox(lambda x: (x[0] < 1, -1), *BOX, 1, n_con=1).evaluate([0, 0]).f == 1

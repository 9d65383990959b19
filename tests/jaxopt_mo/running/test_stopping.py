"""Rules for stopping and callbacks. The clock is a fake, which the tests move."""

import itertools
import types

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.stop import Stall, Time, When
from tests.jaxopt_mo.storage.runs import ALGORITHMS, PROBLEM, assert_same, interrupt_after_segments

NSGA2, DE = ALGORITHMS["nsga2"], mo.DE(pop_size=10)
TERRACES = mo.Problem(lambda x: jnp.floor(20 * jnp.abs(x - 0.3).sum()), [-9, -9], [9, 9])


@pytest.fixture
def clock(monkeypatch):
    now = types.SimpleNamespace(seconds=0)
    for module in "clock", "loop":
        monkeypatch.setattr(
            f"jaxopt_mo.running.{module}.time", types.SimpleNamespace(perf_counter=lambda: now.seconds)
        )
    return now


def enough(state):
    return state.evals >= 60


def test_one_objective_stalls_after_its_last_gain():
    seen = []
    result = mo.minimize(TERRACES, DE, max_evals=9000, stop=Stall(95), callback=seen.append)
    last_gain = min(each.evals for each in seen if each.f[0, 0] == result.f[0, 0])
    assert (result.status, result.stopped_by, result.evals) == ("stalled", ("Stall(95)",), last_gain + 100)
    sooner = mo.minimize(TERRACES, DE, max_evals=9000, stop=Stall(95, tolerance=1e3))
    assert sooner.evals == 110


def test_a_front_stalls_once_it_has_converged_whatever_its_scale():
    problem, algorithm = mo.problems.get("zdt1", n_var=10), mo.NSGA2(pop_size=40)
    result = mo.minimize(problem, algorithm, max_evals=10**6, stop=Stall(2000))
    assert result.status == "stalled" and result.evals < 50_000
    assert moocore.igd_plus(result.f, mo.problems.true_front("zdt1")) < 0.012
    scaled = problem.replace(fn=lambda x: problem.fn(x) * np.array([2.0**-20, 2.0**20]))
    assert mo.minimize(scaled, algorithm, max_evals=10**6, stop=Stall(2000)).evals == result.evals


def test_a_falling_violation_is_progress():
    problem = mo.Problem(jnp.sum, [0] * 6, [1] * 6, lambda x: jnp.abs(x - 0.5) - 1e-3)
    assert mo.minimize(problem, mo.DE(pop_size=20), max_evals=10**5, stop=Stall(400)).status == "stalled"


def test_rules_end_minimize_run_and_sweep_alike(tmp_path):
    rule = (Stall(10**6) | enough) & When(lambda state: state.context.step % 4 == 0)
    result = mo.minimize(PROBLEM, NSGA2, max_evals=250, stop=rule)
    assert (result.status, result.evals, result.stopped_by) == (
        "condition",
        96,
        ("When(enough)", "When(<lambda>)"),
    )
    assert mo.run(PROBLEM, NSGA2, jax.random.key(0), max_evals=250, stop=rule).evals == 96
    for _ in "made", "stored":
        assert_same(
            mo.sweep(PROBLEM, NSGA2, max_evals=250, stop=rule, checkpoint=tmp_path).results[0], result
        )
    assert mo.sweep(PROBLEM, NSGA2, max_evals=250, checkpoint=tmp_path)["evals"] == 250


def test_a_stall_goes_on_across_a_checkpoint_and_a_longer_one_continues(tmp_path, monkeypatch):
    expected, longer = (mo.minimize(TERRACES, DE, max_evals=9000, stop=Stall(evals)) for evals in (95, 200))
    with monkeypatch.context() as patch:
        interrupt_after_segments(patch, expected.evals // 10 - 4)
        assert (
            mo.minimize(TERRACES, DE, max_evals=9000, stop=Stall(95), checkpoint=tmp_path).status
            == "interrupted"
        )
    for evals, result in (95, expected), (95, expected), (200, longer):
        assert_same(mo.minimize(TERRACES, DE, max_evals=9000, stop=Stall(evals), checkpoint=tmp_path), result)


@pytest.mark.parametrize(
    ("rule", "evals"), [(Time(30), 48), (Time(0), 12), (Time(30) & enough, 60)], ids=repr
)
def test_time_ends_a_run_that_can_resume(rule, evals, clock, tmp_path):
    def tick(result):
        clock.seconds = result.evals

    result = mo.minimize(PROBLEM, NSGA2, max_evals=250, stop=rule, callback=tick, checkpoint=tmp_path)
    assert (result.status, result.evals) == ("time", evals)
    assert_same(
        mo.minimize(PROBLEM, NSGA2, max_evals=250, checkpoint=tmp_path),
        mo.minimize(PROBLEM, NSGA2, max_evals=250),
    )


@pytest.mark.parametrize("seconds", [4, 14, 20])
def test_time_cuts_a_batch_of_a_black_box_short(seconds, clock):
    calls = itertools.count(1)

    def model(x):
        clock.seconds = next(calls)
        return -clock.seconds

    result = mo.minimize(mo.BlackBox(model, [0], [1], 1), DE, max_evals=90, stop=Time(seconds))
    assert (result.status, result.evals, result.f[0, 0]) == ("time", seconds, -seconds)


def test_a_callback_sees_the_run_so_far_and_does_not_change_it():
    seen = []
    result = mo.minimize(
        PROBLEM, NSGA2, max_evals=250, callback=lambda r: seen.append(r) or 1, callback_every=100
    )
    assert [(each.evals, each.status) for each in seen] == [
        (108, "running"),
        (204, "running"),
        (250, "budget"),
    ]
    assert_same(result, mo.minimize(PROBLEM, NSGA2, max_evals=250))
    np.testing.assert_array_equal(seen[0].x, mo.minimize(PROBLEM, NSGA2, max_evals=108).x)


def test_a_callback_may_stop_the_run_and_its_error_loses_nothing(tmp_path):
    result = mo.minimize(PROBLEM, NSGA2, max_evals=250, callback=lambda r: np.int64(r.evals) > 30)
    assert (result.status, result.evals) == ("callback", 36)
    with pytest.raises(ZeroDivisionError):
        mo.minimize(PROBLEM, NSGA2, max_evals=250, callback=lambda r: 1 / (r.evals - 36), checkpoint=tmp_path)
    assert np.load(tmp_path / "checkpoint.npz")["evals"] == 36


@pytest.mark.parametrize(
    ("solve", "options", "message"),
    [
        (mo.sweep, {"stop": Stall(9) | Time(1)}, "cannot read a clock"),
        (mo.minimize, {"stop": 60}, "a rule such as"),
        (mo.minimize, {"stop": lambda state: state.evals}, "one True or False"),
        (mo.minimize, {"stop": lambda state: bool(state.evals)}, "use callback="),
        (mo.minimize, {"callback_every": 5}, "needs a callback"),
    ],
)
def test_misuse_is_named(solve, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(PROBLEM, NSGA2, max_evals=250, **options)

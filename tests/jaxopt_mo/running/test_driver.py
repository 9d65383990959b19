import io
import os
import signal
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo import driver
from jaxopt_mo.running import loop, memory
from jaxopt_mo.running.summary import summarise
from jaxopt_mo.sweeps.plan import plan
from tests.jaxopt_mo.storage.runs import ALGORITHMS, PROBLEM, assert_same, interrupt_after_segments, two_bowls


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("name", ALGORITHMS)
def test_segment_length_does_not_change_the_result(name, monkeypatch):
    algorithm = ALGORITHMS[name]
    state = mo.run(PROBLEM, algorithm, jax.random.key(3), max_evals=250)
    in_one_piece = summarise(algorithm, state)
    assert in_one_piece.evals == 250
    for seconds in 0.0, 1e9:
        monkeypatch.setattr(loop, "_SEGMENT_SECONDS", seconds)
        assert_same(mo.minimize(PROBLEM, algorithm, max_evals=250, seed=3), in_one_piece)


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [(Terminal, None, True), (Terminal, False, False), (io.StringIO, None, False), (io.StringIO, True, True)],
)
def test_the_bar_shows_on_a_terminal_or_on_request(stream, progress, shown, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=250, progress=progress)
    assert "/250" in screen.getvalue() if shown else screen.getvalue() == ""
    assert capsys.readouterr().out == ""


def test_ctrl_c_returns_the_result_so_far(monkeypatch):
    expected = mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=36)
    interrupt_after_segments(monkeypatch, 3)
    result = mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=250)
    assert (result.status, result.evals) == ("interrupted", 36)
    np.testing.assert_array_equal(result.x, expected.x)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_during_compilation_gives_an_empty_result(monkeypatch):
    compiled = driver.segment_for
    monkeypatch.setattr(
        driver, "segment_for", lambda *given: signal.raise_signal(signal.SIGINT) or compiled(*given)
    )
    result = mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=250)
    assert (result.status, result.evals, result.x.shape) == ("interrupted", 0, (0, 2))


def test_a_second_ctrl_c_does_not_wait_for_the_segment(monkeypatch):
    interrupt_after_segments(monkeypatch, 3, presses=2)
    result = mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=250)
    assert (result.status, result.evals) == ("interrupted", 24)


def test_ctrl_c_inside_a_host_callback_is_no_error():
    def model(x):
        if not calls:
            os.kill(os.getpid(), signal.SIGINT)
        calls.append(x)
        return np.asarray(x)

    calls = []
    problem = mo.Problem(lambda x: jax.pure_callback(model, x, x, vmap_method="sequential"), [0, 0], [1, 1])
    result = mo.minimize(problem, ALGORITHMS["nsga2"], max_evals=10**6)
    assert (result.status, result.evals) == ("interrupted", len(calls))


def test_other_seeds_rates_budgets_and_data_compile_nothing(caplog):
    with jax.log_compiles():
        mo.minimize(mo.Problem(lambda x: x, [0, 0], [1, 1]), mo.NSGA2(pop_size=2), max_evals=10)
        assert caplog.text.count("Finished XLA compilation of jit(advance)") == 1
        mo.minimize(PROBLEM, ALGORITHMS["nsga2"], max_evals=250)
        caplog.clear()
        other = mo.Problem(two_bowls, [-1, -1], [4, 4], args=np.array([0.5, 2.0]))
        mo.minimize(other, mo.NSGA2(pop_size=12, crossover_prob=0.5), max_evals=500, seed=7)
    assert "XLA compilation" not in caplog.text


@pytest.mark.parametrize(
    ("algorithm", "max_evals", "advice"),
    [(mo.NSGA2(pop_size=10**8), 10**9, "smaller population"), (mo.MOGPS(), 10**8, "lower max_evals")],
)
def test_a_state_beyond_the_memory_is_refused_at_once(algorithm, max_evals, advice, tmp_path):
    problem = mo.problems.get("zdt1", n_var=10_000)
    with pytest.raises(ValueError, match=f"GB of memory.*{advice}"):
        mo.minimize(problem, algorithm, max_evals=max_evals, checkpoint=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_model_beyond_the_memory_is_refused_and_the_advice_helps(monkeypatch):
    def wide(x):
        return jnp.cumsum(jnp.sin(x[0] * jnp.arange(20_000.0)))[::7].max()

    monkeypatch.setattr(memory, "memory_limit", lambda: 2e6)
    with pytest.raises(ValueError, match="chunk="):
        mo.minimize(mo.Problem(wide, [0], [1]), mo.DE(pop_size=100), max_evals=100)
    assert mo.minimize(mo.Problem(wide, [0], [1], chunk=2), mo.DE(pop_size=100), max_evals=100).evals == 100


def test_wrong_arguments_are_named():
    with pytest.raises(TypeError, match="expected an algorithm"):
        mo.minimize(PROBLEM, mo.NSGA2, max_evals=10)
    with pytest.raises(TypeError, match="expected a Problem"):
        mo.minimize(two_bowls, mo.NSGA2(), max_evals=10)
    with pytest.raises(TypeError, match="whole number"):
        mo.minimize(PROBLEM, mo.NSGA2(), max_evals=10.5)


def test_a_large_state_is_updated_in_place_without_using_up_the_problem(monkeypatch, tmp_path):
    problem, algorithm = jax.device_put(mo.problems.get("poloni")), mo.MOGPS()
    expected = mo.minimize(problem, algorithm, max_evals=500)
    monkeypatch.setattr("jaxopt_mo.running.segments._LARGE_STATE_BYTES", 1024)
    mo.minimize(problem, algorithm, max_evals=300, checkpoint=tmp_path)
    np.testing.assert_array_equal(
        mo.minimize(problem, algorithm, max_evals=500, checkpoint=tmp_path).x, expected.x
    )
    assert not problem.lower.is_deleted()


def raise_interrupt(number, frame):
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("presses", "number", "handler"),
    [
        (1, signal.SIGINT, signal.default_int_handler),
        (2, signal.SIGINT, signal.default_int_handler),
        (1, signal.SIGTERM, signal.default_int_handler),
        (1, signal.SIGTERM, raise_interrupt),
    ],
)
def test_a_run_in_place_survives_a_signal_once_its_state_is_used_up(
    presses, number, handler, monkeypatch, tmp_path
):
    algorithm = ALGORITHMS["nsga2"]
    expected = mo.minimize(PROBLEM, algorithm, max_evals=250)
    monkeypatch.setattr("jaxopt_mo.running.segments._LARGE_STATE_BYTES", 0)
    interrupt_after_segments(monkeypatch, 3, presses, number)
    earlier = signal.signal(number, handler)
    try:
        cut = mo.minimize(PROBLEM, algorithm, max_evals=250, checkpoint=tmp_path)
        assert signal.getsignal(number) is handler
    finally:
        signal.signal(number, earlier)
    assert (cut.status, cut.evals) == ("interrupted", 36)
    assert_same(mo.minimize(PROBLEM, algorithm, max_evals=250, checkpoint=tmp_path), expected)


def test_a_run_says_when_its_problem_has_been_left_behind():
    centre = np.array([1.0, 2.0])
    problem = mo.Problem(lambda x: two_bowls(x, centre), [-2, -2], [3, 3])
    problem.evaluate([0, 0])
    centre += 1
    with pytest.warns(UserWarning, match="fn reads values .* Build a new Problem"):
        jax.eval_shape(lambda key: mo.run(problem, ALGORITHMS["nsga2"], key, max_evals=9), jax.random.key(0))


def test_a_sweep_says_when_an_operator_has_been_left_behind():
    shift = np.array(1.0)
    algorithm = mo.NSGA2(4, mutation=lambda key, x, lower, upper: x + shift)
    jax.eval_shape(algorithm.mutation, 0, np.zeros((4, 2)), 0, 1)
    shift += 1
    with pytest.warns(UserWarning, match="mutation reads values .* Build a new NSGA2"):
        plan({"bowls": PROBLEM}, {"own": algorithm}, None, seeds=1, args=None, target=None, start=None)


def test_a_batch_of_runs_calls_a_host_model_as_often_as_it_counts():
    calls = []

    def fn(x):
        return jax.pure_callback(lambda x: calls.append(x) or x[0], x[0], x, vmap_method="sequential")

    problem, algorithm = mo.Problem(fn, [0], [1], lambda x: 0.5 - x[0]), mo.DE(pop_size=8)
    keys = jax.random.split(jax.random.key(0), 3)
    evals = jax.vmap(lambda key: mo.run(problem, algorithm, key, max_evals=44).evals)(keys)
    assert evals.sum() == len(calls) < 3 * 44
    runs = mo.sweep(problem, algorithm, seeds=3, max_evals=44, vectorize=True)
    assert evals.sum() + runs["evals"].sum() == len(calls) and min(calls) >= 0.5

import io
import sys
import time

import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.problems.stages import stage
from jaxopt_mo.running import status
from jaxopt_mo.running.programs import one_off
from jaxopt_mo.storage.traces import TraceStore


def test_a_run_in_kept_parts_is_the_run_of_the_one_loop(tmp_path):
    problem, algorithm = mo.problems.get("tnk").replace(chunk=4), mo.NSGA2(8)
    whole = mo.minimize(problem, algorithm, max_evals=100, seed=3)
    seen = []
    for budget in (40, 100):
        with one_off(TraceStore(tmp_path / "traces")):
            options = {"checkpoint": tmp_path / "run", "callback": seen.append, "callback_every": 40}
            parts = mo.minimize(problem, algorithm, max_evals=budget, seed=3, **options)
    assert len(list((tmp_path / "traces").iterdir())) == 3
    assert [result.evals + result.rejected for result in seen] == [40, 80, 100]
    np.testing.assert_array_equal(parts.population_x, whole.population_x)
    np.testing.assert_array_equal(parts.f, whole.f)


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def awaited(self, text):
        deadline = time.monotonic() + 20
        while text not in self.getvalue() and time.monotonic() < deadline:
            time.sleep(0.002)
        return text in self.getvalue()


def test_a_terminal_shows_the_innermost_stage_and_is_left_clean(monkeypatch):
    monkeypatch.setattr(status, "_TICK_SECONDS", 0.002)
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with status.stages_shown(None), stage("Loading"), status.stages_shown(None):
        assert terminal.awaited("Loading ... ")
        with stage("Reducing \x1b[31m"):
            assert terminal.awaited("Reducing  [31m ... ")
    *_, last, end = terminal.getvalue().split("\r")
    assert last.isspace() and end == "" and "\n" not in terminal.getvalue()


@pytest.mark.parametrize("stream, progress", [(Terminal, False), (io.StringIO, None)])
def test_stages_are_silent_in_a_log_and_on_request(stream, progress, monkeypatch):
    monkeypatch.setattr(status, "_TICK_SECONDS", 0.001)
    monkeypatch.setattr(sys, "stderr", stream())
    with status.stages_shown(None), status.stages_shown(progress), stage("Loading"):
        time.sleep(0.05)
    assert sys.stderr.getvalue() == ""

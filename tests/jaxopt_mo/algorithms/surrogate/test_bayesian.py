import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.running.checkpoint import FILE_NAME
from jaxopt_mo.storage.archive import read_archive, write_archive

SURCHARGES = {"oak": 0.5, "fir": 0.0, "ash": 0.3}


def test_a_front_is_found_in_batches_through_failures_and_a_constraint(tmp_path):
    calls = []

    def model(point):
        calls.append(repr(point))
        (a, b), extra = point["sizes"], SURCHARGES[point["wood"]] + (point["bolts"] - 3) ** 2 / 10
        assert a < 0.9
        return a + extra, 1 - a + b + extra, 0.3 - b  # the front is f1 + f2 = 1.3

    lower = {"sizes": [0, 0], "bolts": 1, "wood": mo.Choice(list(SURCHARGES))}
    problem = mo.BlackBox(
        model, lower, {"sizes": [1, 1], "bolts": 6}, 2, n_con=1, integer={"bolts": True}, name="m"
    )
    algorithm, batches = mo.Bayesian(batch_size=4, capacity=48, candidates=48), []
    for budget in 24, 60:
        result = mo.minimize(
            problem,
            algorithm,
            max_evals=budget,
            checkpoint=tmp_path,
            callback=lambda r: batches.append(r.evals),
        )
    assert batches == list(range(12, 61, 4)) and len(set(calls)) == 60
    # One random point in 400 comes within 0.05 of the front.
    near = result.f[result.f.sum(1) < 1.35]
    assert len(near) >= 10 and np.ptp(near[:, 0]) > 0.6 and 0 < result.failed < 12
    assert result.f.sum(1).min() < 1.301  # the constraint's own process finds its edge

    # Earlier releases had no such process.
    arrays, meta = read_archive(tmp_path / FILE_NAME, "checkpoint")
    del meta["inequalities"], arrays["memory.inequalities"]
    arrays |= {name: array[[0, 1, 3]] for name, array in arrays.items() if name.startswith("memory.scales")}
    write_archive(tmp_path / FILE_NAME, "checkpoint", arrays, meta)
    resumed = mo.minimize(problem, algorithm, max_evals=60, checkpoint=tmp_path)
    np.testing.assert_array_equal(resumed.f, result.f)


def test_limits_are_refused_at_once():
    with pytest.raises(ValueError, match="at most 10,000 evaluations, not 20,000"):
        mo.minimize(mo.problems.get("zdt1"), mo.Bayesian(), max_evals=20_000)
    with pytest.raises(ValueError, match="at most 200 variables"):
        mo.Bayesian().check_problem(mo.problems.get("zdt1", n_var=201))
    with pytest.raises(ValueError, match="initial must be at least batch_size"):
        mo.Bayesian(batch_size=8, initial=4)

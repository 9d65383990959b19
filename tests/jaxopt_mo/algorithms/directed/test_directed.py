"""NSGA-III, RVEA and MOEA/D; `test_contract` has what they share with all algorithms."""

import warnings

import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry
from jaxopt_mo.studies.findings.algorithm_settings import describe_algorithm
from tests.jaxopt_mo.algorithms.samples import KEY

M = 6
SPHERE = mo.problems.get("dtlz2", n_var=M + 2, n_obj=M)
UNITS = (100.0 ** np.arange(-3, M - 3)).astype(np.float32)
SCALED = mo.Problem(lambda x: (SPHERE.fn(x) + 3) * UNITS, SPHERE.lower, SPHERE.upper)
PAIRS = np.eye(M) + 2 * np.roll(np.eye(M), 1, axis=1) + 0.2


@pytest.mark.parametrize("kind", [mo.NSGA3, mo.RVEA, mo.MOEAD])
def test_the_front_is_reached_along_given_directions_whatever_the_units(kind):
    state = mo.run(SCALED, kind(directions=PAIRS), KEY, max_evals=12_000)
    f = np.asarray(state.f) / UNITS - 3
    radius = np.linalg.norm(f, axis=1, keepdims=True)
    wanted = np.vstack([PAIRS / np.linalg.norm(PAIRS[0]), np.eye(M)])
    assert f.shape == wanted.shape and np.median(radius) < 1.005 and radius.max() < 1.02
    assert (wanted @ (f / radius).T).max(1).min() > 0.99


def test_directions_decide_the_size_and_survive_a_study_file():
    assert [mo.NSGA3().pop_size, mo.RVEA(directions=21).pop_size, mo.NSGA3(50, 21).pop_size] == [100, 21, 50]
    assert mo.MOEAD(directions=[[1, 1], [3, 0]]).directions == ((1, 1), (3, 0), (0, 1))
    assert mo.MOEAD(directions=[[1, 1], [3, 0]], normalize=False).pop_size == 2
    algorithm = mo.NSGA3(directions=PAIRS)
    table = describe_algorithm(algorithm)
    assert jax.tree.structure(registry.create(table.pop("name"), **table)) == jax.tree.structure(algorithm)
    assert list(map(registry.lookup, ["NSGA-III", "MOEA/D", "SMS-EMOA"])) == [mo.NSGA3, mo.MOEAD, mo.SMSEMOA]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mo.NSGA3(directions=np.eye(3)), "each direction has 3 values, but the problem has 6"),
        (lambda: mo.NSGA3(directions=[[1, 0], [1]]), "all of one length"),
        (lambda: mo.NSGA3(directions=[]), "not of shape"),
        (lambda: mo.NSGA3(directions=0), "directions must be a whole number"),
        (lambda: mo.NSGA3(np.eye(M)), r"write NSGA3\(directions=...\)"),
        (lambda: mo.RVEA(directions=[[1, 1], [1, -1]]), "not negative.*row 1"),
        (lambda: mo.RVEA(directions=[[0, 0]]), "not all zero.*row 0"),
        (lambda: mo.RVEA(directions=[[1, 2], [2, 4]]), "the same way"),
        (lambda: jax.jit(lambda rows: mo.RVEA(directions=rows))(np.eye(M)), "cannot be traced"),
        (lambda: mo.MOEAD(6, PAIRS), "which is 12 with any axes"),
        (lambda: mo.MOEAD(decomposition="sum"), "decomposition must be"),
        (lambda: mo.MOEAD(decomposition="tchebycheff", penalty=2), "penalty would be ignored"),
        (lambda: mo.SMSEMOA(), "up to three objectives.*NSGA3"),
        (lambda: mo.SMSEMOA(50_000), "from 2 to 23000"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build().init(SPHERE, KEY, max_evals=10)


@pytest.mark.parametrize("kind", [mo.NSGA2, mo.SPEA2])
def test_dominance_alone_warns_beyond_five_objectives(kind):
    with pytest.warns(UserWarning, match=f"with 6 objectives.*{kind.__name__}.*use NSGA3"):
        kind().check_problem(SPHERE)
    with warnings.catch_warnings(action="error"):
        kind().check_problem(mo.problems.get("dtlz2", n_obj=5))

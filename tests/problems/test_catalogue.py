import jax
import moocore
import numpy as np
import pymoo.problems
import pytest
from pymoo.problems.multi.srn import SRN

from jaxopt_mo.problems import catalogue

PYMOO = [f"zdt{i}" for i in (1, 2, 3, 4, 6)] + [f"dtlz{i}" for i in range(1, 8)]
PYMOO += ["kursawe", "bnh", "osy", "srn", "tnk", "ackley", "rastrigin", "rosenbrock", "welded_beam"]
PYMOO += [f"mw{i}" for i in (1, 2, 3, 5, 6, 7, 9, 11)] + ["c1dtlz1", "c2dtlz2", "c3dtlz4"]
G_FUNCTIONS = [f"g{i}" for i in (3, 5, 6, 10, 11, 13)]


def sample(problem, size=64):
    return np.random.default_rng(0).uniform(problem.lower, problem.upper, (size, problem.n_var))


@pytest.mark.parametrize(
    ("name", "options"), [(name, {}) for name in PYMOO + G_FUNCTIONS] + [("dtlz5", {"n_obj": 5})]
)
def test_agrees_with_pymoo(name, options, x64):
    problem = catalogue.get(name, **options)
    if name.startswith(("zdt", "dtlz", "c", "ackley", "rastrigin", "rosenbrock")):
        options = {**options, "n_var": problem.n_var}
    peer = SRN() if name == "srn" else pymoo.problems.get_problem(name, **options)
    x = sample(problem)
    f, g, h = peer.evaluate(x, return_values_of=["F", "G", "H"])
    if name == "g11":  # pymoo has an inequality in place of the published equality
        g, h = h, g
    g = np.hstack([g, np.abs(h) - 1e-4])
    evaluation = problem.evaluate(x)
    np.testing.assert_allclose(evaluation.f, f, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(evaluation.violation, np.maximum(g, 0).sum(1), atol=1e-12)
    if g.size:
        np.testing.assert_allclose(evaluation.constraints, g, atol=1e-9)
    if name in G_FUNCTIONS:
        np.testing.assert_allclose(
            catalogue.true_front(name).item(), np.ravel(peer.pareto_front()), rtol=2e-4
        )
    if name != "rastrigin":  # pymoo rounds its usual bound of 5.12
        np.testing.assert_allclose([problem.lower, problem.upper], [peer.xl, peer.xu], atol=1e-20)


@pytest.mark.parametrize(
    ("name", "x", "f"),
    [
        ("himmelblau", [3, 2], [0]),
        ("himmelblau", [0, 0], [170]),
        ("poloni", [1, 2], [1, 25]),
        ("schaffer", [3], [9, 1]),
        ("sphere", [2] * 10, [40]),
        ("two_on_one", [1, 2], [20, 5]),
        ("viennet", [0, 0], [0, 17 + 1 / 27, -0.1]),
        ("vehicle_safety", [1] * 5, [1661.7078225, 8.3046, 0.0708]),
        ("vehicle_safety", [1, 2, 3, 1, 2], [1677.62353, 6.9088, 0.2052]),
        ("branin_currin", [(5 + np.pi) / 15, 2.275 / 15], [0.397887, 11.02346]),
        ("branin_currin", [0, 0], [308.129096, 3]),
        ("dtlz2a", [0, 0] + [1] * 6, [2.5, 0, 0]),
        ("dtlz7a", [0, 0] + [1] * 6, [0, 0, 33]),
    ],
)
def test_values_worked_out_by_hand(name, x, f):
    np.testing.assert_allclose(catalogue.get(name).evaluate([x]).f[0], f, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "options"),
    [(name, {}) for name in ("bnh", "constr", "tnk", "two_on_one")]
    + [(name, {"n_var": 2}) for name in ("zdt1", "zdt2", "zdt3", "zdt4", "zdt6")]
    + [(f"dtlz{i}", {"n_var": 3}) for i in (1, 2, 5, 7)],
)
def test_the_true_front_is_that_of_a_dense_grid(name, options, x64):
    problem = catalogue.get(name, **options)
    axes = np.linspace(problem.lower, problem.upper, 801 if problem.n_var == 2 else 81).T
    evaluation = problem.evaluate(np.stack(np.meshgrid(*axes), -1).reshape(-1, problem.n_var))
    grid = moocore.filter_dominated(np.asarray(evaluation.f)[np.asarray(evaluation.violation) == 0])
    front = catalogue.true_front(name, 2000, **options)
    assert 1000 < len(front) <= 2000 and moocore.is_nondominated(front).all()
    grid, front = ((points - front.min(0)) / np.ptp(front, axis=0) for points in (grid, front))
    assert moocore.epsilon_additive(front, ref=grid) < (0.003 if problem.n_var == 2 else 0.02)
    assert moocore.epsilon_additive(grid, ref=front) < 0.02


@pytest.mark.parametrize("name", ["c2dtlz2", "c3dtlz4"])
def test_a_constrained_front_is_pymoos(name):
    directions = catalogue.true_front("dtlz1", 300) * 2
    expected = pymoo.problems.get_problem(name).pareto_front(directions)
    np.testing.assert_allclose(catalogue.true_front(name, 300), expected)


def test_every_test_problem_has_a_finite_derivative_under_strict_promotion():
    problems = {problem.fn: problem for problem in map(catalogue.get, catalogue._ANALYTIC)}  # some share one
    points = [(0.37 * p.lower + 0.63 * p.upper).astype(np.float32) for p in problems.values()]

    def total(points):
        """If any objective's derivative is not finite, nor is that of a sum with positive weights."""
        values = [fn(x).ravel() for fn, x in zip(problems, points, strict=True)]
        assert {f.dtype for f in values} == {np.dtype(np.float32)}
        f = jax.numpy.concatenate(values)
        return f @ np.linspace(1, 2, len(f), dtype=np.float32)

    with jax.enable_x64(), jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        gradients = jax.device_get(jax.jit(jax.grad(total))(points))
    for gradient in gradients:
        assert gradient.dtype == np.float32 and np.isfinite(gradient).all() and gradient.any()


def test_equal_calls_share_a_compilation():
    for name in catalogue._ANALYTIC:
        assert jax.tree.structure(catalogue.get(name)) == jax.tree.structure(catalogue.get(name))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: catalogue.get("ZDT1"), "did you mean 'zdt1'"),
        (lambda: catalogue.get("poloni", n_var=3), "n_var.*its options are 'dtype'"),
        (lambda: catalogue.get("dtlz2", n_var=2), "n_var must be a whole number of at least 3"),
        (lambda: catalogue.get("zdt1", dtype=int), "float32 or float64"),
        (lambda: catalogue.true_front("kursawe"), "not known"),
    ],
)
def test_bad_requests_name_their_cause(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()

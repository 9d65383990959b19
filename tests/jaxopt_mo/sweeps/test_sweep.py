import _thread
import csv
import time
from unittest import mock

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.sweeps import execution, program
from jaxopt_mo.sweeps.journal import Journal
from jaxopt_mo.sweeps.plan import Case, plan

ZDT = mo.problems.get("zdt1", n_var=5)
SMALL, QUICK_TO_COMPILE = mo.NSGA2(pop_size=10), mo.DE(pop_size=10)
GRID = {"crossover_prob": [0.3, 0.9], "pop_size": [10, 16]}


@pytest.fixture(scope="module")
def runs():
    return mo.sweep(ZDT, mo.NSGA2(), GRID, seeds=[3, 5, 8], max_evals=205, marks=[40, 100])


def assert_same(result, other):
    for name in ("x", "f", "evals", "status", "population_f", "history_f"):
        np.testing.assert_array_equal(getattr(result, name), getattr(other, name))


def test_each_run_equals_the_run_alone(runs):
    assert len(runs) == 12 and not runs.interrupted and set(runs["problem"]) == {"zdt1"}
    for prob, size, seed, result in zip(*(runs[name] for name in (*GRID, "seed")), runs.results, strict=True):
        assert_same(result, mo.minimize(ZDT, mo.NSGA2(size, prob), max_evals=205, seed=seed))


def test_a_front_at_a_mark_is_the_result_of_that_budget(runs):
    ((evals, _),) = runs.where(pop_size=16, crossover_prob=0.9).curves("hypervolume").values()
    assert evals.tolist() == [[48, 112, 205]] * 3
    (front,) = runs.where(pop_size=16, crossover_prob=0.9, seed=5).fronts(at=100)["NSGA2"]
    np.testing.assert_array_equal(front, mo.minimize(ZDT, mo.NSGA2(16), max_evals=112, seed=5).f)


def test_a_size_is_compiled_once_whatever_the_rates_and_seeds(compilations):
    traces = []
    problem = mo.Problem(lambda x: traces.append(1) or x.sum(), [0, 0], 1)
    for grid, seeds in ({"crossover_prob": [0.1, 0.5, 1]}, 40), ({"scale_max": [0.5, 1]}, 3):
        assert len(mo.sweep(problem, QUICK_TO_COMPILE, grid, seeds=seeds, max_evals=30)) > 5
    assert compilations.count("jit(_advance)") == compilations.count("jit(_start)") == len(traces) == 1


def test_chunks_and_vmap_give_the_same_runs(runs):
    other = mo.sweep(
        ZDT, SMALL, {"crossover_prob": [0.3, 0.9]}, seeds=[3, 5, 8], max_evals=205, chunk=4, vectorize=True
    )
    for result, expected in zip(other.results, runs.where(pop_size=10).results, strict=True):
        np.testing.assert_allclose(result.f, expected.f, atol=1e-4)


def test_indicators_agree_with_moocore_against_the_true_front(runs):
    front, fronts = mo.problems.true_front("zdt1"), [result.f for result in runs.results]
    np.testing.assert_allclose(runs.reference.point, [1.1, 1.1])
    np.testing.assert_allclose(runs["hypervolume"], [moocore.hypervolume(f, ref=1.1) for f in fronts])
    np.testing.assert_allclose(runs["igd"], [moocore.igd(f, ref=front) for f in fronts])
    np.testing.assert_allclose(runs["yield_ratio"], [result.yield_ratio for result in runs.results])
    early = [moocore.igd_plus(f, ref=front) for f in runs.fronts("seed", at=40)[5]]
    np.testing.assert_allclose(runs.samples("igd_plus", "seed", at=40)[5], early)


def test_groups_and_selections(runs):
    assert list(runs.groups())[1] == "crossover_prob=0.3, pop_size=16"
    assert list(runs.groups("pop_size")) == [10, 16]
    assert runs.where(crossover_prob=0.1 + 0.2, seed=[3, 8])["run"].tolist() == [0, 2, 3, 5]
    assert all(len(column) == 0 for column in runs.where(seed=99).table("history").values())
    with pytest.raises(KeyError, match="choose from run, problem"):
        runs.where(popsize=10)
    with pytest.raises(ValueError, match=r"recorded at \[40, 100, 205\]"):
        runs.fronts(at=50)


def test_the_tables_are_tidy(runs, tmp_path):
    runs.to_csv(tmp_path / "runs.csv")
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert tuple(rows[0]) == runs.columns and rows[4]["pop_size"] == "16" and rows[4]["seed"] == "5"
    assert [float(row["igd_plus"]) for row in rows] == runs["igd_plus"].tolist()
    history, points = runs.to_pandas("history"), runs.to_pandas("fronts")
    assert history.query("mark == 205").hypervolume.tolist() == runs["hypervolume"].tolist()
    np.testing.assert_array_equal(points.query("run == 7")[["f_1", "f_2"]], runs.results[7].f)
    np.testing.assert_array_equal(points.query("run == 7").x_5, runs.results[7].x[:, 4])


def test_several_problems_and_algorithms_with_settings_of_their_own():
    grid, algorithms = {"tracked": [1, 16], "crossover_prob": [0.5]}, [mo.MOGPS(), SMALL]
    runs = mo.sweep({"p": "poloni"}, algorithms, grid, max_evals=500, reference_point={"p": [20, 30]})
    assert list(runs.groups()) == ["MOGPS, tracked=1", "MOGPS, tracked=16", "NSGA2, crossover_prob=0.5"]
    # Hofmeister et al.: with one tracked point MOGPS misses a part of Poloni's front.
    np.testing.assert_allclose(runs["hypervolume"][:2], [527.39, 535.51], atol=0.1)


def test_a_grid_reaches_into_an_inner_algorithm_and_may_be_a_list():
    grid = [{"algorithm.pop_size": [10, 20]}, {"algorithm.pop_size": [20], "algorithm.scale_max": [0.5]}]
    options = {"seeds": 1, "args": None, "target": None, "start": None}
    jobs = plan({"zdt1": ZDT}, {"screened": mo.Screened(mo.DE())}, grid, **options)
    inner = [job.case.algorithm.algorithm for job in jobs]
    assert [(each.pop_size, each.scale_max) for each in inner] == [(10, 0.8), (20, 0.8), (20, 0.5)]


def test_a_vectorised_chunk_lowers_for_cuda():
    case = Case(ZDT, SMALL, None, None)
    leaves, tree = jax.tree.flatten(case)
    layout = program._Layout(tree, (True,) * len(leaves), vectorize=True, mesh=None)

    def chunk(own, seeds):
        state = program._start(layout, 100, [], (own, seeds))
        return program._advance(layout, [], (own, state, jnp.full((3, 2), 100)))[0].f

    own = [np.stack([leaf] * 3) for leaf in leaves]
    exported = jax.export.export(jax.jit(chunk), platforms=["cuda"])(own, np.arange(3))
    assert exported.out_avals[0].shape == (3, 10, 2) and "callback" not in exported.mlir_module()


def peak(x, data):
    return data["height"] - ((x - data["centre"]) ** 2).sum()


def test_a_batch_of_data_sets_equals_a_list_of_problems(compilations):
    data = {"centre": np.linspace([0, 0], [1, -1], 5, dtype=np.float32), "height": jnp.arange(5.0)}
    options = {"max_evals": 1000, "target": 3.9, "start": [[-1, 1]]}
    runs = mo.sweep(mo.Problem(peak, [-1, -1], 1, maximize=True), QUICK_TO_COMPILE, args=data, **options)
    np.testing.assert_allclose([result.x[0] for result in runs.results[:4]], data["centre"][:4], atol=0.05)
    np.testing.assert_allclose(runs["best"], data["height"], atol=0.1)
    assert runs["dataset"].tolist() == [0, 1, 2, 3, 4]
    assert runs["status"].tolist() == ["budget"] * 4 + ["target"] and runs["evals"][4] < 1000
    days = [jax.tree.map(lambda leaf, i=i: leaf[i], data) for i in range(5)]
    listed = mo.sweep(
        [mo.Problem(peak, [-1, -1], 1, args=d, maximize=True) for d in days], QUICK_TO_COMPILE, **options
    )
    assert listed["best"].tolist() == runs["best"].tolist()
    assert compilations.count("jit(_advance)") == 1


def gain_and_cost(x, limit):
    return jnp.stack([1e12 * x[0], x[0] ** 2 + x[1]])


def test_the_reference_of_a_users_problem_is_the_best_of_all_runs():
    problem = mo.Problem(gain_and_cost, [0, 0], 1, lambda x, limit: x[0] - limit, maximize=[True, False])
    runs = mo.sweep(problem, SMALL, args=np.array([1.0, -1]), seeds=3, max_evals=100, normalize=True)
    feasible, infeasible = runs.groups().values()
    fronts = [result.f.astype(float) * [-1, 1] for result in feasible.results]
    best = moocore.filter_dominated(np.vstack(fronts))
    *fronts, best = (1 + (f - best.min(0)) / np.ptp(best, axis=0) for f in [*fronts, best])
    np.testing.assert_allclose(
        feasible["hypervolume"], [moocore.hypervolume(f, ref=2.1) for f in fronts], 1e-6
    )
    np.testing.assert_allclose(feasible.where(seed=1)["igd"], moocore.igd(fronts[1], ref=best), 1e-6)
    assert set(infeasible["status"]) == {"no feasible point"} and not infeasible["hypervolume"].any()


def inverse_size(x):
    matrix = jnp.eye(24) + jnp.outer(x, x)
    return jnp.linalg.inv(matrix).sum()


def test_programs_that_call_lapack_take_turns(monkeypatch):
    # Run together on every core, they would leave XLA no thread to finish them with.
    turns = mock.MagicMock()
    monkeypatch.setattr(program, "_BLOCKING_TURNS", turns)
    mo.sweep(ZDT, SMALL, max_evals=205)
    assert not turns.__enter__.called
    mo.sweep(mo.Problem(inverse_size, np.zeros(24), 1), QUICK_TO_COMPILE, max_evals=20)
    assert turns.__enter__.called


def test_a_black_box_is_swept_one_run_after_another():
    problem = mo.BlackBox(lambda x: float(x @ x), [-1, -1], [1, 1], 1)
    runs = mo.sweep(problem, QUICK_TO_COMPILE, seeds=2, max_evals=25, marks=2)
    assert_same(runs.results[1], mo.minimize(problem, QUICK_TO_COMPILE, max_evals=25, seed=1))


def test_an_interrupted_sweep_resumes_from_its_finished_runs(runs, tmp_path, monkeypatch):
    def again(**changes):
        options = {"seeds": [3, 5, 8], "max_evals": 205, "marks": [40, 100], "checkpoint": tmp_path}
        return mo.sweep(ZDT, mo.NSGA2(), GRID, **options | changes)

    written, write = [], Journal.write

    def write_and_interrupt(journal, outcomes):
        write(journal, outcomes)
        if not written:
            _thread.interrupt_main()
            time.sleep(1)
        written.extend(outcomes)

    monkeypatch.setattr(execution, "CORES", 1)  # or all runs could be under way at once
    monkeypatch.setattr(Journal, "write", write_and_interrupt)
    with pytest.warns(UserWarning, match="interrupted after"):
        part = again()
    assert part.interrupted and 0 < len(part) < 12 and sorted(written) == part["run"].tolist()
    whole = again()
    assert sorted(written) == list(range(12))
    for kind in ("runs", "history", "fronts"):
        assert whole.to_pandas(kind).equals(runs.to_pandas(kind))
    again(seeds=[3, 4])
    assert len(written) == 12 + 4
    again(seeds=[3], start=np.zeros(5))
    assert len(written) == 12 + 4 + 4

    next(tmp_path.glob("runs-*")).write_bytes(b"cut short")
    with pytest.raises(ValueError, match="Remove the file"):
        again()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"popsize": [10]}}, "no algorithm has the setting 'popsize'"),
        ({"grid": {"pop_size": 10}}, "list of values for pop_size"),
        ({"grid": {"crossover_prob": [0.5, 2]}}, "crossover_prob must be a number from 0 to 1"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": [1, 1]}, "distinct"),
        ({"marks": [500]}, "budgets up to 100"),
        ({"args": {"a": np.zeros(2), "b": np.zeros(3)}}, "share a leading axis"),
        ({"indicators": ["spread"]}, "no indicator 'spread'"),
        ({"reference_point": [1, 1, 1]}, "zdt1 has 2 objectives"),
        ({"reference_point": {"zdt2": [1, 1]}}, "the problems are zdt1"),
        ({"start": np.full(5, np.nan)}, "finite"),
        ({"algorithm": mo.NSGA2}, "expected one Algorithm"),
        ({"algorithm": mo.DE()}, "one objective"),
        ({"problem": []}, "expected one Problem"),
        ({"mesh": 4}, "jax.sharding.Mesh"),
    ],
)
def test_bad_sweeps_name_their_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mo.sweep(**{"problem": ZDT, "algorithm": SMALL, "max_evals": 100, **options})

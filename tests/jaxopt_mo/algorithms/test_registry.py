"""Names, settings and refusals; nothing here is compiled."""

import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry
from tests.jaxopt_mo.algorithms.released import Climbers

KEY = jax.random.key(0)


def test_every_public_algorithm_has_a_name_and_needs_no_arguments():
    classes = [getattr(mo, name) for name in mo.__all__ if name[0].isupper()]
    public = {kind for kind in classes if issubclass(kind, mo.Algorithm)} - {mo.Algorithm}
    created = [registry.create(name) for name in registry.names()]
    assert {type(algorithm) for algorithm in created} == public
    assert [registry.name_of(algorithm) for algorithm in created] == registry.names()


def test_the_papers_spellings_and_nested_tables():
    assert [registry.lookup(name) for name in ("IPB-DE", "NSGA-II", "harmony_search", "UKF-MHS")] == [
        *(mo.IPBDE, mo.NSGA2, mo.HarmonySearch, mo.UKFHS)
    ]
    assert registry.create("screened", algorithm={"name": "de", "pop_size": 7}).algorithm.pop_size == 7


def test_mistakes_get_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'spea2'"):
        registry.create("spea")
    with pytest.raises(TypeError, match=r"DE has no setting 'popsize' \(did you mean 'pop_size'"):
        registry.create("de", popsize=3)


@pytest.mark.parametrize(
    ("name", "setting", "value"),
    [
        ("de", "pop_size", 4),
        ("de", "strategy", "best/3/bin"),
        ("ipbde", "kernel", "cubic"),
        ("ipbde", "width", 0),
        ("ga", "crossover_prob", 1.5),
        ("spea2", "offspring", 0),
        ("weightedsum", "weights", [0, 0]),
        ("weightedsum", "weights", [1, -1]),
        ("harmonysearch", "bandwidth", float("nan")),
        ("ukfhs", "noise_variance", 0),
        ("edace", "bits", 0),
        ("grade", "ceraf", "no"),
        ("evosax", "strategy", "CMA"),
    ],
)
def test_a_bad_setting_is_named(name, setting, value):
    with pytest.raises(ValueError, match=f"{setting} must"):
        registry.create(name, **{setting: value})


@pytest.mark.parametrize(
    "name",
    ["ga", "de", "ipbde", "sca", "ascade", "tlbo", "itlbo", "edace", "pbil", "umda", "grade", "evosax"],
)
def test_one_objective_algorithms_refuse_two_and_name_another(name):
    with pytest.raises(ValueError, match=r"one objective.*NSGA2"):
        registry.create(name).init(mo.problems.get("zdt1"), KEY, max_evals=10)


@pytest.mark.parametrize("name", ["ipbde", "ukfhs"])
def test_inverse_algorithms_refuse_a_problem_without_outputs(name):
    with pytest.raises(ValueError, match=r"no measured values.*DE"):
        registry.create(name).init(mo.problems.get("sphere"), KEY, max_evals=10)


def test_wrappers_and_weights_are_checked_against_the_problem():
    with pytest.raises(ValueError, match="DE minimises one objective"):
        mo.Screened(mo.DE()).init(mo.problems.get("zdt1"), KEY, max_evals=10)
    with pytest.raises(TypeError, match="not MOGPS"):
        mo.Screened(mo.MOGPS())
    with pytest.raises(ValueError, match="do not fit 2 objectives"):
        mo.WeightedSum(weights=np.ones(3)).init(mo.problems.get("zdt1"), KEY, max_evals=10)
    with pytest.raises(ValueError, match="params has 'sigma'; the strategy takes 'std_init'"):
        mo.Evosax(params={"sigma": 1.0}).init(mo.problems.get("sphere"), KEY, max_evals=10)


@pytest.fixture
def nothing_registered(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def test_a_registered_class_is_made_by_name(nothing_registered):
    assert mo.algorithms.register(Climbers, "Hill-Climbers") is Climbers
    algorithm = registry.create("screened", algorithm={"name": "hill_climbers", "step": 0.5}).algorithm
    assert (type(algorithm), algorithm.step, registry.name_of(algorithm)) == (Climbers, 0.5, "hillclimbers")
    assert mo.algorithms.names()[-1] == "hillclimbers"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Climbers, "NSGA-II"), "name of a built-in"),
        ((Climbers(),), "only a subclass"),
        ((mo.algorithms.Preset,), "lacks 'evolution'"),
    ],
)
def test_what_cannot_be_registered(nothing_registered, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mo.algorithms.register(*arguments)


def test_an_installed_package_is_found_by_its_entry_point(nothing_registered, tmp_path, monkeypatch):
    info = tmp_path / "hills-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: hills\nVersion: 1.0\n")
    entries = f"[jaxopt_mo.algorithms]\nuphill = {Climbers.__module__}:Climbers\nlost = no_hills:Lost\n"
    (info / "entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(tmp_path)
    assert registry.name_of(registry.create("uphill", pop_size=3)) == "uphill"
    with pytest.raises(ValueError, match="'lost' cannot be loaded from no_hills:Lost: No module"):
        registry.create("lost")


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("refine", {"optimiser": "lbfgs", "learning_rate": 0.5}),
        ("weightedsum", {"weights": [1, 2], "vectors": 3}),
    ],
)
def test_a_setting_that_another_overrules_is_not_ignored_in_silence(name, settings):
    with pytest.warns(UserWarning, match=f"{list(settings)[1]} has no effect"):
        registry.create(name, **settings)

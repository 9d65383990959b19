import jax
import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.diagnosis import assess, default_algorithm, screen
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.updating import Factors, Gaussian, MeasuredModes, UpdatingProblem

NAMES = ["a", "b", "c", "d"]
FREQUENCIES = np.array([1.0, 2, 3, 30])


@pytest.fixture(scope="module")
def springs():
    """Four separate oscillators, so that each frequency is that of one factor, in closed form."""
    parts = {
        name: np.diag(row) for name, row in zip(NAMES, np.diag((2 * np.pi * FREQUENCIES) ** 2), strict=True)
    }
    return structures.Matrices(np.eye(4), parts)


def problem_for(springs, factors, **scatter):
    measured = MeasuredModes(FREQUENCIES[:3] * np.sqrt(factors), **scatter)
    return UpdatingProblem(springs, Factors(springs, 0.5, 1.0), measured)


def front(x, f=None):
    x = np.atleast_2d(x)
    known = {"x": x, "population_x": x, "f": np.zeros((len(x), 1)) if f is None else f, "maximize": False}
    return mo.Result(**dict.fromkeys(mo.Result.__dataclass_fields__) | known)


def test_intervals_match_the_closed_form_and_an_unmeasured_factor_fills_its_range(springs):
    found = assess(problem_for(springs, [0.81, 0.9, 0.7], frequency_std=0.005), front([0.8] * 4), samples=768)
    assert found.damaged and found.estimate["a"] == pytest.approx(0.81, abs=1e-3)
    np.testing.assert_allclose(
        found.intervals["a"], (0.9 + 1.645 * np.array([-0.005, 0.005])) ** 2, atol=1e-3
    )
    np.testing.assert_allclose(found.intervals["d"], [0.525, 0.975], atol=0.03)
    assert found.undetermined == ["d"]
    assert any("hardly depend" in warning for warning in found.warnings)


def test_a_problem_on_a_device_is_diagnosed_alike(springs):
    problem = problem_for(springs, [0.81, 0.9, 0.7], frequency_std=0.005)
    with jax.enable_x64():
        moved = jax.device_put(problem)
    assert screen(moved).undetermined == ["d"]
    assert assess(moved, front([0.8] * 4)).intervals == assess(problem, front([0.8] * 4)).intervals


def test_noise_raises_few_false_alarms(springs):
    rng, problem = np.random.default_rng(0), problem_for(springs, 1)
    states = [
        MeasuredModes(FREQUENCIES[:3] + 0.005 * rng.normal(size=3), frequency_std=0.005) for _ in range(15)
    ]
    found = [assess(problem.with_current(state), front([0.9] * 4), samples=20) for state in states]
    assert sum(assessment.damaged for assessment in found) <= 1


def test_a_fit_beyond_the_bounds_is_flagged_and_widened(springs):
    found = assess(problem_for(springs, [0.4, 0.9, 1], frequency_std=0.005), front([0.5, 0.9, 1, 0.7]))
    assert found.on_bounds == {"a": "lower", "c": "upper"}
    text = " ".join(found.warnings)
    assert "a (lower)" in text and "c (upper)" not in text and "widened" in text


def test_without_uncertainty_nothing_is_decided(springs):
    found = assess(problem_for(springs, [0.8, 1, 1]), front([0.8, 1, 1, 0.9]))
    assert found.damaged is None and found.intervals is None and found.undetermined == ["d"]


def test_a_front_is_grouped_by_place():
    building = structures.ShearBuilding([1.0] * 10, [900.0] * 10)
    problem = UpdatingProblem(building, Gaussian(building), MeasuredModes([0.7, 2.1, 3.4]))
    x = np.array([[0.02, centre, 0.5] for centre in (2.0, 7.5, 2.2, 2.4)])
    found = assess(problem, front(x, np.array([[0, 3], [1, 2], [1.1, 1], [3, 0]])))
    assert [(group.rows.tolist(), group.label) for group in found.groups] == [
        ([0, 2, 3], "near 2.2 m"),
        ([1], "near 7.5 m"),
    ]
    assert any("separate places" in warning for warning in found.warnings)
    assert isinstance(default_algorithm(problem)[0], mo.MOGPS)


def test_screening_finds_idle_and_interchangeable_factors():
    parts = {"left": np.diag([3.0, 0, 0]), "right": np.diag([1.0, 0, 0]), "own": np.diag([0, 9.0, 0])}
    model = structures.Matrices(np.eye(3), parts | {"idle": np.diag([0, 0, 99.0])})
    factors = Factors(model, [0.9, 0.7, 0.5, 0.5], [1.1, 1.3, 1.5, 1.5])
    problem = UpdatingProblem(model, factors, MeasuredModes(np.array([2, 3]) / (2 * np.pi)))
    found = screen(problem)
    np.testing.assert_allclose(found.strain_energy, [[0.75, 0.25, 0, 0], [0, 0, 1, 0]], atol=1e-9)
    assert found.relevant == ["own", "left", "right"] and found.undetermined == ["left", "right", "idle"]
    assert "left and right: other parameters can make up" in found.message
    assert isinstance(default_algorithm(problem)[0], mo.Hybrid)

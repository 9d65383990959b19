from types import SimpleNamespace

import jax
import moocore
import numpy as np
import pytest

from jaxopt_mo.assessment import attainment_surface


def runs(m, seed, grid):
    rng = np.random.default_rng(seed)
    clouds = [rng.random((rng.integers(1, 16), m)) for _ in range(9)] + [rng.random((15, m))]
    return [np.round(cloud * grid) for cloud in clouds]


def by_definition(fronts, needed):
    """The least of the grid points that enough runs weakly dominate."""
    axes = [np.unique(column) for column in np.vstack(fronts).T]
    goals = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes))
    counts = sum((front[:, None] <= goals).all(2).any(0).astype(int) for front in fronts)
    return moocore.filter_dominated(goals[counts >= needed])


def same_points(a, b):
    assert sorted(map(tuple, a.tolist())) == sorted(map(tuple, b.tolist()))


@pytest.mark.parametrize("m", [2, 3])
@pytest.mark.parametrize(("level", "needed"), [(0, 1), (0.3, 3), (0.55, 6), (1, 10)])
def test_follows_the_definition_on_sets_full_of_ties(m, level, needed):
    for seed in range(5):
        fronts = runs(m, seed, 8)
        same_points(attainment_surface(fronts, level), by_definition(fronts, needed))


@pytest.mark.parametrize("m", [2, 3])
def test_agrees_with_moocore(m):
    fronts = [moocore.filter_dominated(front) for front in runs(m, 0, 1e12)]
    sets = np.repeat(np.arange(10), list(map(len, fronts)))
    expected = moocore.eaf(np.vstack(fronts), sets=sets, percentiles=[50])
    same_points(attainment_surface(fronts), expected[:, :m])


def test_under_jit_and_vmap_the_corners_are_padded():
    batch = np.random.default_rng(0).random((2, 10, 8, 2), np.float32)
    for fronts, corners in zip(batch, np.asarray(jax.jit(jax.vmap(attainment_surface))(batch)), strict=True):
        same_points(corners[np.isfinite(corners[:, 0])], by_definition(fronts, 5))


@pytest.mark.parametrize("m", [2, 3])
def test_a_run_without_points_attains_nothing(m):
    fronts = [np.ones((1, m)), np.zeros((0, m))]
    assert attainment_surface(fronts, 1).shape == attainment_surface(fronts[1:]).shape == (0, m)
    with pytest.raises(ValueError, match="from 0 to 1"):
        attainment_surface(fronts, 50)


@pytest.mark.parametrize("maximize", [[True, False], [False, True, True]])
def test_results_bring_their_maximised_objectives(maximize):
    fronts, sign = runs(len(maximize), 0, 8), np.where(maximize, -1, 1)
    results = [SimpleNamespace(f=front * sign, maximize=np.array(maximize)) for front in fronts]
    same_points(attainment_surface(results), by_definition(fronts, 5) * sign)
    results[0].maximize = ~results[0].maximize
    with pytest.raises(ValueError, match="differ in which objectives they maximise"):
        attainment_surface(results)

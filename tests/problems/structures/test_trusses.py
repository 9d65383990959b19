import jax
import numpy as np
import pytest

from jaxopt_mo.problems import structures
from jaxopt_mo.problems.structures import StructureError, Truss

BARS = {"area": 1e-3, "youngs_modulus": 2e11, "density": 7850}
SQUARE = {
    "nodes": [[0, 0], [1, 0], [1, 1], [0, 1]],
    "members": [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]],
    "fixed": {0: "xy", 1: "y"},
}


@pytest.mark.parametrize("name", ["truss25", "truss72"])
def test_all_published_frequencies(name):
    truss, cases = getattr(structures, name)(), structures.published_cases(name).values()
    scales = [[1 - case.damage.get(part, 0) for part in truss.parts] for case in cases]
    published = [case.frequencies for case in cases]
    np.testing.assert_allclose(truss.modes(scales, 6).frequencies, published, atol=1e-4, rtol=0)


def test_the_host_finds_the_published_frequencies_of_a_symmetric_tower(tower):
    healthy = next(case for case in structures.published_cases("truss72").values() if not case.damage)
    values, _ = tower.eigenproblem.solve_on_host(np.ones((1, 72)), 6)
    np.testing.assert_allclose(np.sqrt(values[0]) / (2 * np.pi), healthy.frequencies, atol=1e-4, rtol=0)


def test_the_tower_is_solved_with_any_members_weak_or_severed(tower, scipy_hertz):
    random = np.random.default_rng(0)
    draws = random.random((3, 10, 72))
    scales = np.vstack([draws[0], (3 * draws[1] - 1).clip(0, 1), draws[2].round(), np.zeros(72)])
    scales = np.vstack([scales, np.full((2, 72), [[1e-5], [1e5]])])
    found = np.vstack([tower.modes(three, 6).frequencies for three in scales.reshape(-1, 3, 72)])
    expected = [scipy_hertz(*tower.matrices(scale.clip(1e-8)), 6, 1e-3) for scale in scales]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_whole_loss_that_rounds_below_zero_is_solved(tower):
    scales = np.ones((3, 72))
    scales[:, 52] = 0, -2e-17, 1e-8
    frequencies = tower.modes(scales, 6).frequencies
    np.testing.assert_allclose(frequencies[:2], frequencies[[2, 2]], rtol=1e-10, equal_nan=False)


def test_a_mass_on_a_bar_and_a_spring():
    rig = Truss(
        [[0, 0, 0], [2, 0, 0]], [[0, 1]], **BARS, fixed=["xyz", "yz"], masses=[0, 40], loses_mass=True,
        sensors={"back": (1, "-x"), "skew": (1, [3, 4, 0]), "base": (0, "x")}, springs={1: {"x": 3e7}},
    )  # fmt: skip
    modes = rig.modes([[1.0], [0.25]], 1)
    mass = 40 + np.array([1, 0.25]) * 7.85 * 2 / 3
    np.testing.assert_allclose(modes.frequencies[:, 0], np.sqrt([1.3e8, 5.5e7] / mass) / (2 * np.pi))
    np.testing.assert_allclose(modes.shapes[:, 0] / modes.shapes[:, 0, :1], [[1, -0.6, 0]] * 2)
    np.testing.assert_allclose(np.abs(modes.shapes[:, 0, 0]), mass**-0.5)


def test_a_free_truss_has_its_rigid_body_modes():
    assert Truss(**SQUARE | {"fixed": None}, **BARS, free=True).rigid_modes == 3
    corners, edges = np.vstack([np.eye(3), np.zeros(3)]), np.transpose(np.triu_indices(4, 1))
    assert Truss(corners, edges, **BARS, free=True).rigid_modes == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": SQUARE["members"][:4]}, r"mechanism: node [34] \(x\) and node [34] \(x\) can move"),
        ({"members": SQUARE["members"][:4], "fixed": None, "free": True}, "mechanism: node"),
        ({"fixed": {0: "xy"}}, "mechanism: the supports let it move as a rigid body"),
        (
            {"nodes": np.pad(SQUARE["nodes"], ((0, 0), (0, 1))), "fixed": ["all", "yz", "z", ""]},
            r"node 4 \(z\)",
        ),
        ({"nodes": [*SQUARE["nodes"], [5, 5]], "node_labels": "ABCDE"}, "node E is loose"),
        ({"members": [*SQUARE["members"], [2, 2]]}, "member 6 has zero length"),
        ({"nodes": [[0, 0], [1, 0], [1, 1], [1, 1]]}, "member 3 has zero length: from node 3 to node 4"),
        ({"members": [[0, 4]]}, "member 1 refers to node index 4"),
        ({"fixed": {0: "xw"}}, "support of node 1 is 'xw'"),
        ({"fixed": ["xy"] * 4}, "hold every node"),
        ({"masses": {2: -1}}, "mass at node 3"),
        ({"sensors": [(1, "up")]}, "direction of sensor s1"),
        ({"groups": {"roof": [7]}}, "group roof refers to member index 7"),
        ({"member_labels": [1, 2, 3, 4, 4]}, "member 4 is listed twice"),
    ],
)
def test_bad_trusses_are_refused_by_name(change, message):
    with pytest.raises(StructureError, match=message):
        Truss(**SQUARE | change, **BARS)


def test_bad_requests_say_what_to_do(tower):
    with pytest.raises(TypeError, match="enable_x64"):
        jax.jit(lambda scale: tower.modes(scale, 2))(np.ones(72))
    with pytest.raises(TypeError, match="enable_x64"):
        jax.jit(lambda truss: truss.modes(1.0, 2))(tower)
    with pytest.raises(StructureError, match="each of the 72 parts"):
        tower.modes(np.ones(71), 2)
    with pytest.raises(StructureError, match=r"-0\.5 for member_3"):
        tower.modes(np.r_[1, 1, -0.5, np.ones(69)], 2)
    with pytest.raises(StructureError, match="k must be a whole number"):
        tower.modes(1, 0)
    assert tower.modes(np.ones((0, 72)), 2).shapes.shape == (0, 2, 48)


def test_structures_can_be_stacked_and_a_bad_row_spoils_no_other(x64):
    pair = [Truss(**SQUARE, **BARS | {"density": density}) for density in (2000, 8000)]
    stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *pair)
    scales = np.outer([1, -1, np.nan, np.inf, 4], np.ones(5))
    light, heavy = jax.vmap(lambda truss: truss.modes(scales, 2).frequencies)(stacked)
    assert np.isnan(light[1:4]).all() and np.isfinite(light[0]).all()
    np.testing.assert_allclose([light[4] / 2, heavy[0] * 2], [light[0]] * 2, rtol=1e-10)

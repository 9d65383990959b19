import jax
import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from jaxopt_mo.problems import structures
from jaxopt_mo.problems.updating import Factors, Gaussian


@pytest.fixture(scope="module")
def beam():
    return structures.Beam(2.0, 10, width=0.06, thickness=0.005, youngs_modulus=2e11, density=7850)


@pytest.fixture(scope="module")
def tower():
    """Three bays of a ladder, 1 m each, with every member in two elements."""
    nodes = [[x, 0, z] for z in range(4) for x in (0, 0.5)]
    members = [pair for b in (0, 2, 4) for pair in ([b, b + 2], [b + 1, b + 3], [b + 2, b + 3])]
    return structures.Frame(
        nodes,
        members,
        sections=structures.Section.round(0.02),
        youngs_modulus=2e11,
        density=7850,
        divisions=2,
        fixed={0: "all", 1: "all"},
        groups={"bay_3": [6, 7, 8], "bay_1": [0, 1, 2], "bay_2": [3, 4, 5], "rungs": [2, 5, 8]},
    )


def test_a_gaussian_along_a_beam(beam, x64):
    damage, x = Gaussian(beam), np.array([[0.05, 0.7, 0.3], [0.05, 0.7, 0]])
    expected = 1 - 0.05 * 2 * np.diff(norm.cdf(np.linspace(0, 2, 11), 0.7, 0.3)) / 0.2
    np.testing.assert_allclose(damage.scale(x), [expected, np.where(np.arange(10) == 3, 0.5, 1)])
    np.testing.assert_allclose(jax.jit(damage.scale)(x), damage.scale(x))
    assert np.isfinite(jax.jit(jax.jacfwd(damage.scale))(x)).all()
    assert damage.names == ("severity", "centre", "extent")
    np.testing.assert_allclose(damage.upper, [0.3, 2, 2])


def test_a_gaussian_by_bay_is_truncated(tower):
    losses = 0.2 * np.diff(truncnorm.cdf([0, 1, 2, 3], -0.5 / 0.7, 2.5 / 0.7, 0.5, 0.7))
    np.testing.assert_allclose(Gaussian(tower, by="bay").scale([0.2, 0.5, 0.7]), 1 - np.repeat(losses, 3))


def test_a_gaussian_in_space_weakens_neighbours_by_distance(tower):
    damage = Gaussian(tower)
    loss = 1 - damage.scale([0.02, 0, 0, 1.5, 0.4])
    distance = np.linalg.norm(tower.centres - [0, 0, 1.5], axis=1)
    np.testing.assert_allclose(loss / loss[3], np.exp(-(distance**2) / 0.32))
    assert np.average(loss, weights=tower.lengths) == pytest.approx(0.02)
    assert np.flatnonzero(damage.scale([0.02, 0.1, 0, 1.4, 0]) < 1).tolist() == [3]


def test_factors_by_element_member_bay_and_group(tower):
    assert len(Factors(tower, by="element").names) == 18
    members = Factors(tower.by_element(), by="member")
    assert members.names == tower.parts
    np.testing.assert_array_equal(members.scale(np.arange(9.0)), np.repeat(np.arange(9), 2))
    assert sorted(Factors(tower, by="bay").names) == ["bay_1", "bay_2", "bay_3"]
    overlapping = Factors(tower, by={"foot": ["bay_1", "member_4"], "cross": "rungs"})
    np.testing.assert_allclose(overlapping.scale([0.5, 0.8]), [0.5, 0.5, 0.4, 0.5, 1, 0.8, 1, 1, 0.8])


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda beam: Factors(beam, 2, 1), "element_1: the lower bound 2 is above"),
        (lambda beam: Factors(beam, [0.5, 0.5]), "each of the 10"),
        (lambda beam: Factors(beam, -1), "not negative"),
        (lambda beam: Factors(beam, by="bay"), "needs groups"),
        (lambda beam: Factors(beam, by=["deck"]), "no part or group named 'deck'"),
        (lambda beam: Gaussian(beam, min_stiffness=0), "min_stiffness"),
        (lambda beam: Gaussian(structures.Matrices(np.eye(2), {"a": np.eye(2)})), "needs a geometry"),
    ],
)
def test_bad_parameters_are_named(beam, build, cause):
    with pytest.raises(ValueError, match=cause):
        build(beam)

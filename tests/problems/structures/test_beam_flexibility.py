import numpy as np
import pytest
import scipy.linalg

from jaxopt_mo.problems.structures import Beam
from jaxopt_mo.problems.structures.beam_flexibility import BeamFlexibility
from jaxopt_mo.problems.structures.reference import reference_modes

STEEL = {"youngs_modulus": 200e9, "density": 7850, "width": 0.02, "thickness": 0.02}
RIGIDITY = 200e9 * 0.02**4 / 12
SENSORS = [0.1, 0.35, 0.6, 0.95]


def exact_modes(beam, scale, k):
    stiffness, mass = (matrix.toarray() for matrix in beam.matrices(scale))
    inverses, vectors = scipy.linalg.eigh(mass, stiffness + 1e4 * mass)
    whole = np.zeros((len(beam.eigenproblem.nominal.spread), len(mass)))
    whole[beam.eigenproblem.nominal.spread > 0] = vectors
    wanted, (rows, weights) = -1 - beam.rigid_modes - np.arange(k), beam.eigenproblem.taps
    shapes = np.einsum("st,stk->ks", weights, whole[:, wanted][rows])
    return np.sqrt(1 / inverses[wanted] - 1e4) / (2 * np.pi), shapes


def assert_alike(found, expected, tolerance):
    np.testing.assert_allclose(found.frequencies[0], expected[0], rtol=tolerance)
    ours, theirs = (s / np.linalg.norm(s, axis=1, keepdims=True) for s in (found.shapes[0], expected[1]))
    np.testing.assert_allclose(ours * np.sign((ours * theirs).sum(1))[:, None], theirs, atol=10 * tolerance)


@pytest.mark.parametrize(
    "supports", ["cantilever", "free", {0: "pinned", 0.42: "pinned", 1: "clamped"}], ids=str
)
def test_a_crack_between_nodes_is_the_limit_of_a_short_weak_element(supports):
    coarse, fine = (Beam(1, n, supports=supports, sensors=SENSORS, **STEEL) for n in (30, 200))
    weakened = np.where(np.arange(200) == 53, 0.2, 1.0)
    crack = np.array([[0.2675]]), np.array([[4 * 0.005 / RIGIDITY]])
    found = BeamFlexibility(coarse, 4).modes(np.ones((1, 30)), crack)
    assert_alike(found, exact_modes(fine, weakened, 4), 2e-4)


@pytest.mark.parametrize("count", [4, 16])
def test_weak_elements_soft_supports_and_masses_match_a_beam_built_with_them(count):
    scale = np.random.default_rng(0).uniform(0.6, 1, 40)
    nominal = Beam(1, 40, supports="clamped-pinned", sensors=SENSORS, **STEEL)
    changes = {"supports": "pinned", "springs": [(0, 0, 5e4)], "point_masses": [(0.31, 0.1)]}
    changed = Beam(1, 40, sensors=SENSORS, **changes, **STEEL)
    masses = np.array([0.31]), np.array([[0.1]])
    found = BeamFlexibility(nominal, count).modes(scale[None], None, np.array([[0, 1 / 5e4, 0]]), masses)
    assert_alike(found, exact_modes(changed, scale, count), 1e-3)


@pytest.mark.parametrize("supports", ["cantilever", "free", {0: "pinned", 0.7: "pinned", 2: "clamped"}])
def test_a_few_beams_on_the_host_equal_scipy(supports):
    section = {"youngs_modulus": 2e11, "density": 7850, "width": 0.05, "thickness": 0.01}
    beam = Beam(2.0, 100, supports=supports, springs=[(1.5, 0 if supports == "free" else 900)], **section)
    scales = np.random.default_rng(0).uniform(0.05, 2, (2, 100))
    k, sensed = beam.rigid_modes + 6, np.flatnonzero(beam.eigenproblem._free % 2 == 0)
    values, shapes = beam.eigenproblem.solve_on_host(scales, k)
    for scale, own_values, own_shapes in zip(scales, values, shapes, strict=True):
        exact, vectors = (
            part[..., beam.rigid_modes :] for part in reference_modes(beam.eigenproblem, scale, k)
        )
        np.testing.assert_allclose(own_values, np.r_[np.zeros(beam.rigid_modes), exact], 2e-6)
        own = own_shapes[beam.rigid_modes :, beam.eigenproblem._free[sensed] // 2]
        np.testing.assert_allclose(np.abs(own), np.abs(vectors[sensed].T), atol=2e-4)
    assert beam.eigenproblem.solve_on_host(scales * (np.arange(100) != 3), k) is None

import jax
import numpy as np
import pytest
from scipy.optimize import brentq

from jaxopt_mo.problems.structures import Beam, StructureError, laboratory_beam

STEEL = {"youngs_modulus": 200e9, "density": 7850, "width": 0.06, "thickness": 0.005}
RIGIDITY, LINE_MASS = 200e9 * 0.06 * 0.005**3 / 12, 7850 * 0.06 * 0.005


def hertz(roots):
    return np.square(roots) * np.sqrt(RIGIDITY / LINE_MASS) / (2 * np.pi)


@pytest.mark.parametrize(
    ("supports", "roots"),
    [
        ("cantilever", [1.87510407, 4.69409113, 7.85475744]),
        ("free-clamped", [1.87510407, 4.69409113, 7.85475744]),
        ("Simply supported", np.pi * np.arange(1, 4)),
        ("clamped-clamped", [4.73004074, 7.85320462, 10.99560784]),
        ("clamped-pinned", [3.92660231, 7.06858275, 10.21017612]),
        ("clamped-sliding", [2.36502037, 5.49780392, 8.63937983]),
        ("pinned-free", [0, 3.92660231, 7.06858275]),
        ("free", [0, 0, 4.73004074]),
        ({0: "pinned", 0.5: "pinned", 1: "pinned"}, [2 * np.pi, 2 * 3.92660231, 4 * np.pi]),
    ],
    ids=str,
)
def test_the_matrices_of_each_support_give_the_closed_form(supports, roots, scipy_hertz):
    beam = Beam(1, 60, supports=supports, **STEEL)
    assert beam.rigid_modes == np.sum(np.equal(roots, 0))
    found = scipy_hertz(*beam.matrices(), 3, shift=1e4)
    np.testing.assert_allclose(found[beam.rigid_modes :], hertz(roots)[beam.rigid_modes :], rtol=2e-6)


def test_a_cantilevers_shapes_are_the_closed_form_between_nodes_too(path):
    at, roots = np.array([0.1234, 0.5, 0.777, 1.0]), np.array([[1.87510407], [4.69409113], [7.85475744]])
    modes = Beam(1, 60, sensors=at, **STEEL).modes(0.25, 3)
    ratio = (np.cosh(roots) + np.cos(roots)) / (np.sinh(roots) + np.sin(roots))
    shapes = np.cosh(roots * at) - np.cos(roots * at) - ratio * (np.sinh(roots * at) - np.sin(roots * at))
    np.testing.assert_allclose(modes.frequencies, hertz(roots[:, 0]) / 2, rtol=1e-6)
    np.testing.assert_allclose(np.abs(modes.shapes), np.abs(shapes) / np.sqrt(LINE_MASS), atol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"supports": {0.26: "pinned", 1: "clamped"}, "springs": [(0, 3e4, 50)], "point_masses": [(0.61, 1)]},
        {"supports": "free", "theory": "timoshenko"},
    ],
    ids=["cantilever", "redundant", "free Timoshenko"],
)
def test_frequencies_hold_from_slight_to_severe_damage(options, scipy_hertz):
    beam, random = Beam(1, 40, **STEEL, **options), np.random.default_rng(0)
    rough = np.exp(random.uniform(-1, 1, (12, 1)) * random.uniform(0, 5, (12, 40)))
    hinged = np.where(random.random((12, 40)) < 0.08, 10 ** random.uniform(-4, -1, (12, 40)), 1)
    scales = np.vstack([rough, hinged])
    found = beam.modes(scales, 6).frequencies
    expected = np.array([scipy_hertz(*beam.matrices(scale), 6, shift=100.0) for scale in scales])
    assert (found[:, : beam.rigid_modes] == 0).all()
    np.testing.assert_allclose(found[:, beam.rigid_modes :], expected[:, beam.rigid_modes :], rtol=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"supports": "free", "point_masses": [(0.3, 2, 0.01)]},
        {"supports": {0: "pinned", 0.5: "pinned", 1: "pinned"}, "springs": [(0.5, 0, 1e6)]},
    ],
    ids=["cantilever", "free", "nearly equal spans"],
)
def test_modal_coordinates_settle_most_beams_and_never_understate_their_error(options, x64):
    beam, exact = (Beam(1, 120, **STEEL, **options, tolerance=tolerance) for tolerance in (1e-5, 1e-9))
    random, along = np.random.default_rng(0), np.arange(120)
    centre, width = random.random((2, 20, 1)) * [[[120]], [[8]]]
    usual = np.vstack(
        [random.uniform(0.3, 1, (20, 120)), 1 - 0.7 * np.exp(-(((along - centre) / width) ** 2))]
    )
    # Stripes couple the lowest modes to one far above them, which no decay of the coefficients foretells.
    striped = np.where(along // np.arange(1, 9)[:, None] % 2, 0.05, 1)
    scales, model = np.vstack([usual, striped]), jax.device_put(beam.eigenproblem)
    values, readings, _, estimates = jax.jit(jax.vmap(lambda s: model._modal_attempt(4, 7, s)))(scales)
    expected, elastic = exact.modes(scales, 4), slice(beam.rigid_modes, None)
    errors = np.abs(values / (2 * np.pi * expected.frequencies) ** 2 - 1)[:, elastic].max(1)
    assert (errors <= estimates + 1e-10).all()
    assert np.mean(estimates[: len(usual)] < 1.5e-5) > 0.9
    gaps = np.abs(np.abs(readings) - np.abs(expected.shapes))[: len(usual), elastic]
    assert gaps.max() < np.sqrt(1.5e-5) * np.abs(expected.shapes).max()


def test_supports_between_nodes_give_the_modes_of_a_mesh_that_meets_them(scipy_hertz):
    supports = dict.fromkeys([0, 39.9, 89.6, 129.5], "pinned")
    options = {"supports": supports, "springs": [(60.2, 5.0)], "point_masses": [(21.0, 30)], **STEEL}
    moved, meeting = Beam(129.5, 50, **options), Beam(129.5, 185, **options)
    assert np.ptp(meeting.lengths) < 1e-12 < np.ptp(moved.lengths)
    np.testing.assert_allclose(moved.support_positions[:, 0], [0, 39.9, 60.2, 89.6, 129.5])
    np.testing.assert_allclose(*(scipy_hertz(*b.matrices(), 4, 1e-3) for b in (moved, meeting)), rtol=1e-4)


def test_a_severed_element_does_not_swamp_the_other_modes(scipy_hertz):
    beam, scales = Beam(1, 40, **STEEL), 1 - np.eye(40)[:24]
    expected = np.array([scipy_hertz(*beam.matrices(scale.clip(1e-8)), 6, shift=100.0) for scale in scales])
    found = beam.modes(scales, 6).frequencies
    np.testing.assert_allclose(found[:, 2:], expected[:, 2:], rtol=1e-5)
    np.testing.assert_allclose(found[:, :2], expected[:, :2], atol=5e-3)


def test_every_mode_of_a_tiny_beam(scipy_hertz):
    beam, scale = Beam(1, 3, supports="pinned-free", **STEEL), [1, 0.01, 2]
    expected = scipy_hertz(*beam.matrices(scale), 7, shift=1e4)
    np.testing.assert_allclose(beam.modes(scale, 7).frequencies, [0, *expected[1:]], rtol=1e-8)
    with pytest.raises(StructureError, match="only 7"):
        beam.modes(scale, 8)


def test_a_tip_mass_follows_the_frequency_equation(scipy_hertz):
    def equation(b):
        return 1 + np.cos(b) * np.cosh(b) + 0.5 * b * (np.cos(b) * np.sinh(b) - np.sin(b) * np.cosh(b))

    beam = Beam(1, 30, point_masses=[(1, 0.5 * LINE_MASS)], **STEEL)
    roots = [brentq(equation, *bracket) for bracket in ((1, 2), (3.5, 4.7))]
    np.testing.assert_allclose(scipy_hertz(*beam.matrices(), 2), hertz(roots), rtol=1e-6)


def test_a_deep_timoshenko_beam_with_a_softened_modulus_follows_the_closed_form(scipy_hertz):
    beam = Beam(1, 400, supports="pinned", theory="timoshenko", **STEEL | {"thickness": 0.2})
    area, inertia, wave = 0.012, 4e-5, np.pi * np.arange(1, 3)
    bend, shear, mass, rotary = 0.5 * 200e9 * inertia, 5 / 6 * 200e9 / 2.6 * area, 7850 * area, 7850 * inertia
    quartics = [
        [mass * rotary, -mass * shear - (mass * bend + rotary * shear) * w**2, bend * shear * w**4]
        for w in wave
    ]
    expected = [np.sqrt(np.roots(quartic).min()) / (2 * np.pi) for quartic in quartics]
    np.testing.assert_allclose(scipy_hertz(*beam.matrices(0.5), 2), expected, rtol=5e-6)


def test_a_timoshenko_elements_mass_changes_with_its_modulus():
    beam = Beam(0.3, 1, supports="free", theory="timoshenko", **STEEL | {"thickness": 0.2})
    for scale in (1.0, 0.2):
        phi = scale * 2.6 * 1.2 * (0.2 / 0.3) ** 2
        lateral = 7850 * 0.012 * 0.3 * (13 / 35 + 7 / 10 * phi + phi**2 / 3)
        expected = (lateral + 7850 * 4e-5 / 0.3 * 6 / 5) / (1 + phi) ** 2
        assert beam.matrices(scale)[1][0, 0] == pytest.approx(expected, rel=1e-12)


def test_vmap_equals_one_call_and_memory_does_not_grow_with_the_population(x64):
    beam, scales = Beam(1, 40, **STEEL), np.random.default_rng(0).uniform(0.5, 1, (60, 70, 40))
    compiled = jax.jit(jax.vmap(jax.vmap(lambda scale: beam.modes(scale, 6)))).lower(scales).compile()
    some = np.s_[::19, ::13]  # 24 rows, for which the tests above have compiled the plain call
    for nested, flat in zip(compiled(scales), beam.modes(scales[some].reshape(24, 40), 6), strict=True):
        np.testing.assert_allclose(np.asarray(nested)[some].reshape(flat.shape), flat, rtol=1e-7, atol=1e-6)
    one_set_of_vectors = 60 * 70 * 82 * 9 * 8
    assert compiled.memory_analysis().temp_size_in_bytes < one_set_of_vectors / 2


def test_the_laboratory_beams_plates_are_centred_on_the_published_elements():
    beam = laboratory_beam()
    centres = [beam.centres[list(plate), 0].mean() / 0.005 for plate in beam.groups.values()]
    np.testing.assert_allclose(centres, np.arange(15, 208, 24))
    assert (len(beam.parts), len(beam.sensors), beam.length) == (241, 15, 1.205)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"thickness": [0.01, -1, 0.01, 0.01]}, "thickness must be positive; it is -1 at element 2"),
        ({"density": [1, 2]}, r"one for each element \(4\)"),
        ({"youngs_modulus": np.nan}, "youngs_modulus must be finite"),
        ({"area": 1e-3}, "either as width and thickness"),
        ({"supports": "glued"}, "supports must be one of"),
        ({"supports": dict.fromkeys([0.1, 0.3, 0.4, 0.6], "pinned")}, "5 spans; use more elements"),
        ({"sensors": {"tip": 1.2}}, "sensor tip is at 1.2 m, off the beam"),
        ({"point_masses": [(0.5, -1)]}, "point_masses"),
        ({"point_masses": 3}, "point_masses"),
        ({"theory": "rayleigh"}, "theory must be one of"),
        ({"elements": 2.5}, "elements must be a whole number"),
        ({"elements": 1, "supports": "clamped-clamped"}, "hold every node"),
    ],
)
def test_bad_beams_are_refused_by_name(change, message):
    with pytest.raises(StructureError, match=message):
        Beam(**{"length": 1, "elements": 4, **STEEL} | change)

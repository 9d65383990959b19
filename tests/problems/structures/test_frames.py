import jax
import numpy as np
import pytest

from jaxopt_mo.problems.structures import Beam, Frame, Section, StructureError, lattice_mast
from jaxopt_mo.problems.structures.single import one_at_a_time
from jaxopt_mo.problems.structures.solving import as_modes

STEEL = {"youngs_modulus": 210e9, "density": 7850}
NODES = np.array([[0, 0, 0], [4, 0, 0], [0, 0, 3], [0, 3, 0], [4, 2.5, 0.5], [0.5, 3, 3], [4, 3, 3.0]])
MEMBERS = [(0, 3), (1, 4), (2, 5), (3, 4), (3, 5), (4, 6), (5, 6), (0, 4)]
SECTIONS = [Section.tube(0.15, 0.01)] * 3 + [Section.rectangle(0.06, 0.12)] * 4 + [Section.round(0.04)]


def test_a_skew_frame_matches_pynite(path):
    model = pytest.importorskip("Pynite").FEModel3D()
    scale, name = np.linspace(0.4, 1.3, 8), "{:.6f} {:.6f} {:.6f}".format
    for number, (ends, section, factor) in enumerate(zip(MEMBERS, SECTIONS, scale, strict=True)):
        model.add_material(f"{number}", 210e9 * factor, 210e9 / 2.6 * factor, 0.3, 7850)
        # PyNite's vertical is y, and a section's height lies along its local y axis.
        model.add_section(f"{number}", section.area, section.inertia_z, section.inertia_y, section.torsion)
        points = np.linspace(*NODES[list(ends)], 5)
        for point in points:
            if name(*point) not in model.nodes:
                model.add_node(name(*point), *point)
        for piece in range(4):
            start, end = name(*points[piece]), name(*points[piece + 1])
            model.add_member(f"{number}.{piece}", start, end, f"{number}", f"{number}")
    model.def_support(name(*NODES[0]), *[True] * 6)
    model.def_support(name(*NODES[1]), *[True] * 3)
    model.def_support(name(*NODES[2]), True, False, True)
    model.def_support_spring(name(*NODES[2]), "DY", 2e6)
    model.add_member_self_weight("FY", 1)
    model.add_node_load(name(*NODES[6]), "FY", 120)
    model.add_load_combo("Combo 1", {"Case 1": 1})
    model.analyze_modal(8)

    frame = Frame(
        NODES, MEMBERS, sections=SECTIONS, **STEEL, divisions=4, masses={6: 120}, springs={2: {"y": 2e6}},
        fixed={0: "all", 1: "pinned", 2: "xz"}, up=[[1, 0, 0]] * 3 + [[0, 1, 0]] * 5,
    )  # fmt: skip
    found = frame.modes(scale, 8)
    np.testing.assert_allclose(found.frequencies, model.frequencies, rtol=1e-3)
    frequencies, shapes = as_modes(*frame.eigenproblem.solve_on_host(scale[None], 8))
    np.testing.assert_allclose(frequencies[0], found.frequencies, rtol=1e-9)
    np.testing.assert_allclose(shapes[0], found.shapes, atol=1e-6)


@pytest.mark.parametrize("theory", ["euler-bernoulli", "timoshenko"])
def test_a_sloping_plane_member_bends_like_a_beam(theory, scipy_hertz):
    section = Section.rectangle(0.05, 0.2)
    frame = Frame(
        [[0, 0], [0.6, 0.8]],
        [[0, 1]],
        sections=section,
        **STEEL,
        theory=theory,
        divisions=9,
        fixed=["all"] * 2,
    )
    beam = Beam(
        1,
        9,
        width=0.2,
        thickness=0.05,
        **STEEL,
        theory=theory,
        supports="clamped",
        shear_factor=section.shear_factor,
    )
    expected = scipy_hertz(*beam.matrices(), 3)
    np.testing.assert_allclose(scipy_hertz(*frame.by_element().matrices(), 3), expected, rtol=1e-9)
    np.testing.assert_allclose(frame.modes(1, 3).frequencies, expected, rtol=1e-9)


def test_members_and_elements_are_the_same_model(scipy_hertz):
    frame = Frame(
        NODES, MEMBERS, sections=SECTIONS, **STEEL, theory="timoshenko", divisions=[1, 2, 3, 4] * 2,
        free=True, groups={"columns": [0, 1, 2]}, loses_mass=True,
    )  # fmt: skip
    fine, scale = frame.by_element(), np.array([1, 0.5, 0.1, 2, 1, 1, 1e-3, 1])
    assert (frame.rigid_modes, fine.rigid_modes, fine.unknowns) == (6, 6, frame.unknowns)
    assert [fine.parts[part] for part in fine.groups["member_2"]] == ["member_2.1", "member_2.2"]
    assert fine.lengths[list(fine.groups["columns"])].sum() == pytest.approx(frame.lengths[:3].sum())
    expected = scipy_hertz(*fine.matrices(np.repeat(scale, [1, 2, 3, 4] * 2)), 12, 100.0)
    np.testing.assert_allclose(frame.modes(scale, 12).frequencies, [0] * 6 + [*expected[6:]], rtol=1e-8)


def test_sections_have_the_tabulated_constants():
    assert Section.rectangle(1, 1).torsion == pytest.approx(0.1406, abs=1e-4)
    assert Section.rectangle(1, 3).torsion / 3 == pytest.approx(0.263, abs=1e-3)
    assert Section.round(2).inertia_y == pytest.approx(np.pi / 4)
    assert Section.round(2).shear_factor == pytest.approx(6 * 1.3 / (7 + 6 * 0.3))
    assert Section.tube(1, 1e-6).shear_factor == pytest.approx(2 * 1.3 / (4 + 3 * 0.3))
    with pytest.raises(StructureError, match="too thick"):
        Section.tube(0.03, 0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fixed": {0: "pinned", 1: "pinned"}}, "mechanism"),
        ({"members": [(0, 3), (1, 4), (2, 5), (5, 6)]}, "mechanism: node"),
        ({"up": [0, 1, 0]}, "up lies along member 1"),
        ({"divisions": 1.5}, "divisions must be whole"),
        ({"sections": SECTIONS[:3]}, "one for each of the 8 members"),
    ],
)
def test_bad_frames_are_refused_by_name(change, message):
    given = {"nodes": NODES, "members": MEMBERS, "sections": SECTIONS[0], "fixed": {0: "all"}, "divisions": 2}
    with pytest.raises(StructureError, match=message):
        Frame(**given | change, **STEEL)


def test_the_mast_has_the_published_counts(mast):
    groups = mast.groups
    assert len(mast.parts) - len(groups["connectors"]) == 198
    assert (mast.beams.divisions.sum(), len(mast.sensors), len(groups["diagonals"])) == (804, 18, 63)
    assert mast.nodes[:, 2].max() == pytest.approx(9)
    assert sorted(part for bay in range(1, 22) for part in groups[f"bay_{bay}"]) == list(range(216))


def test_the_mast_is_solved_with_a_slack_diagonal_or_a_soft_bay(mast, scipy_hertz):
    scales = np.ones((3, 216))
    scales[1, mast.groups["diagonals"][20]], scales[2, list(mast.groups["bay_12"])] = 1e-3, 0.2
    found = mast.modes(scales, 15).frequencies
    np.testing.assert_allclose(found, [scipy_hertz(*mast.matrices(scale), 15) for scale in scales], rtol=1e-8)
    np.testing.assert_allclose(found[0, [0, 3]], found[0, [1, 4]], rtol=1e-9)


def test_the_reduced_masts_hold_with_a_diagonal_removed(scipy_hertz, x64):
    mast = lattice_mast(loses_mass=True)
    scales = 1 - 0.999 * np.eye(216)[[mast.groups["diagonals"][31], mast.groups["legs"][2]]]
    expected = [scipy_hertz(*mast.matrices(scale), 15) for scale in scales]
    shapes = []
    for model in (mast.reduced(1e-3, 1, 15), one_at_a_time(mast, 1e-3, 15)):
        assert model.full is mast and model.unknowns == mast.unknowns and model.nodes is mast.nodes
        assert model is not mast and model.full is mast and model.reduction_error < 1e-4
        modes = model.modes(scales, 15)
        np.testing.assert_allclose(modes.frequencies, expected, rtol=1e-4)
        shapes.append(np.abs(modes.shapes[0, :6]))
    np.testing.assert_allclose(*shapes, atol=2e-3)


def test_a_frame_lowers_for_cuda_without_the_host(mast, x64):
    beam = Beam(1, 8, width=0.1, thickness=0.01, **STEEL, supports="pinned")

    def solve(factor):
        return beam.modes(factor, 2), jax.grad(lambda s: mast.modes(s, 2).shapes.sum())(factor)

    text = jax.export.export(jax.jit(solve), platforms=["cuda"])(np.float64(1)).mlir_module()
    assert "cusolver" in text and "callback" not in text and "lapack" not in text

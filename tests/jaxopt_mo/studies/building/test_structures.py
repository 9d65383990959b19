import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.problems import structures
from jaxopt_mo.studies.building.sensors import read_sensors
from jaxopt_mo.studies.building.structures import build_structure
from jaxopt_mo.studies.schema.reading import read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument


def structure_of(path):
    section = validate(StructureDocument, read_toml(path), path)[0].structure
    return build_structure(section, read_sensors(section))


def assert_same_matrices(structure, expected):
    for own, wanted in zip(structure.matrices(), expected.matrices(), strict=True):
        np.testing.assert_allclose(np.sort(own.diagonal()), np.sort(wanted.diagonal()), rtol=1e-9)


def test_a_beams_tables_reach_the_structure(example):
    extras = """supports = [{ position = 0, kind = "pinned" }, { position = 1.5, kind = "pinned" }]
        point_masses = [{ position = 2, mass = 3 }]
        springs = [{ position = 2, translation = 1e4 }]"""
    expected = structures.Beam(
        2.0,
        100,
        width=0.08,
        thickness=0.012,
        youngs_modulus=210e9,
        density=7850,
        supports={0: "pinned", 1.5: "pinned"},
        point_masses=[(2, 3)],
        springs=[(2, 1e4, 0)],
    )
    assert_same_matrices(structure_of(example("beam", ('supports = "cantilever"', extras))), expected)


@pytest.mark.parametrize("kinds", [("pinned", "sliding"), ("clamped", "pinned"), ("clamped", "clamped")])
def test_supports_at_one_position_all_hold(example, kinds):
    cantilever = structure_of(path := example("beam"))
    supports = ", ".join(f"{{ position = 0, kind = '{kind}' }}" for kind in kinds)
    path.write_text(path.read_text().replace('"cantilever"', f"[{supports}]"))
    assert_same_matrices(structure_of(path), cantilever)


@pytest.mark.parametrize("name", ["truss25", "truss72"])
def test_the_example_trusses_are_the_bundled_ones(example, name):
    truss, bundled = structure_of(example(name)), getattr(structures, name)()
    np.testing.assert_allclose(truss.ends, bundled.ends, atol=1e-9)
    assert_same_matrices(truss, bundled)


def test_a_frames_sections_may_be_named_or_given_by_their_sizes(example):
    path = example("frame")
    named, members = structure_of(path), path.with_name("members.csv")
    text = members.read_text().replace("section", "diameter (mm),wall (mm),width,height")
    members.write_text(text.replace(",column,", ",168.3,8,,,").replace(",beam,", ",,,0.05,0.16,"))
    assert_same_matrices(structure_of(path), named)
    assert named.groups["lower_beams"] == (4, 5, 6, 7)
    assert named.sensors[:2] == ("x5", "y5")


@pytest.mark.parametrize("name", ["plated_beam", "mast"])
def test_the_bundled_structures_have_the_sensors_of_their_data(example, name):
    path = example(name)
    assert structure_of(path).sensors == mo.files.read_modes(path.with_name("damaged.csv")).sensors


def test_every_shared_case_is_valid(shared):
    paths = sorted(shared.glob("cases/*/study.toml"))
    parts = {path.parent.name: len(structure_of(path).parts) for path in paths}
    assert parts.items() >= {"footbridge": 17, "simulated_beam": 241, "truss72": 72, "four_storey": 4}.items()

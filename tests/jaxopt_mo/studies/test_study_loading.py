import tomllib

import numpy as np
import pytest
import tomli_w

import jaxopt_mo as mo
from jaxopt_mo.algorithms import registry
from jaxopt_mo.problems import structures
from jaxopt_mo.problems.updating import Comparison, MeasuredModes, ModalErrors
from jaxopt_mo.problems.wording import span
from jaxopt_mo.studies import examples
from jaxopt_mo.studies.building.structures import build_structure, read_sensors
from jaxopt_mo.studies.findings.modal_figures import modal_sections
from jaxopt_mo.studies.findings.optimiser import describe_algorithm
from jaxopt_mo.studies.schema.reading import read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument


def structure_of(path):
    section = validate(StructureDocument, read_toml(path), path)[0].structure
    return build_structure(section, read_sensors(section))


def assert_same_matrices(structure, expected):
    for own, wanted in zip(structure.matrices(), expected.matrices(), strict=True):
        np.testing.assert_allclose(np.sort(own.diagonal()), np.sort(wanted.diagonal()), rtol=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_the_same(example, encoding):
    path = example(
        "building", ('"modes.csv"', r'"Data\new modes.CSV"'), ('"sensors.csv"', r'".\\sensors.csv"')
    )
    (path.parent / "data").mkdir()
    path.with_name("modes.csv").rename(path.parent / "data" / "new modes.csv")
    path.write_text(path.read_text(), encoding, newline="\r\n")
    study = mo.load_study(path)
    assert study.names == tuple(f"storey_{i}" for i in range(1, 6))
    assert study.problem.current.shapes.shape == (4, 5)
    np.testing.assert_allclose(study.problem.current.frequency_std, 0.002 * study.problem.current.frequencies)


def test_backslashes_keep_their_meaning_outside_paths(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        r'''a = "one\ntwo \"3\""  # "c:\x"''' + "\n" + r"""b = ["caf\u00e9.csv", 'x\n.csv', "x\n.csv"]"""
    )
    assert read_toml(path) == {"a": 'one\ntwo "3"', "b": ["café.csv", r"x\n.csv", r"x\n.csv"]}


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


@pytest.mark.parametrize("name", [name for name in registry.names() if name != "evosax"])
def test_every_algorithm_is_made_again_from_its_written_settings(name):
    table = tomllib.loads(tomli_w.dumps(describe_algorithm(registry.create(name))))
    assert table.pop("name") == name
    assert describe_algorithm(registry.create(name, **table)) == {"name": name, **table}


def test_every_shared_case_is_valid(shared):
    paths = sorted(shared.glob("cases/*/study.toml"))
    parts = {path.parent.name: len(structure_of(path).parts) for path in paths}
    assert parts.items() >= {"footbridge": 17, "simulated_beam": 241, "truss72": 72, "four_storey": 4}.items()


def test_examples_say_that_their_data_are_not_measured():
    titles = examples.titles()
    assert all(
        "simulated" in title or "published" in title for name, title in titles.items() if name != "sweep"
    )


def test_a_range_shows_the_digits_that_differ():
    assert span(12.00012, 12.00391) == "12 to 12.004"
    assert span(0.5512, 0.5634) == "0.551 to 0.563"


def test_changes_are_reported_against_the_reference_when_modes_cross():
    shapes = np.eye(3)
    before, after = MeasuredModes([10, 11, 30], shapes), MeasuredModes([8.8, 10, 30], shapes[[1, 0, 2]])
    errors = ModalErrors(after, before, ([20, 22, 60], shapes))
    nominal = Comparison.of(errors, after, np.array([20.0, 22, 60]), shapes)
    updated = Comparison.of(errors, after, np.array([[17.6, 20, 60]]), shapes[None, [1, 0, 2]])
    table = modal_sections(nominal, updated, "abc", unchanged=errors.base_frequencies)[0].figures[0]
    columns = {column.heading: column.values for column in table.columns}
    np.testing.assert_allclose(columns["Measured change (%)"], [-20, 0, 0], atol=1e-9)
    np.testing.assert_allclose(columns["Model's change (%)"].values, [[-20, 0, 0]], atol=1e-9)

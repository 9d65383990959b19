import shutil
import sys

import numpy as np
import pytest

import jaxopt_mo as mo
from benchmarks import plate
from jaxopt_mo.problems.structures import hosted
from jaxopt_mo.studies.building.sensors import read_sensors
from jaxopt_mo.studies.building.structures import build_structure
from jaxopt_mo.studies.building.surfaces import build_surface
from jaxopt_mo.studies.schema.reading import read_toml, validate
from jaxopt_mo.studies.schema.structure import StructureDocument

# Two springs in a row, written as Abaqus would, with node 1 held by a penalty.
SOLVER = """
import sys
low, high, log = float(sys.argv[1]), float(sys.argv[2]), sys.argv[3]
open(log, "a").write("x")
entries = {(1, 1): 1e36, (2, 1): -low, (2, 2): low + high, (3, 2): -high, (3, 3): high}
open("k.mtx", "w").writelines(f"{i},3, {j},3, {value}\\n" for (i, j), value in entries.items())
open("m.mtx", "w").write(f"2,3, 2,3, {2.0}\\n3,3, 3,3, 1.0\\n")
"""
COMMAND = """kind = "command"
command = ['{python}', "-S", "solver.py", "{{{{low}}}}", "{{{{high}}}}", '{log}']
stiffness = "k.mtx"
mass = "m.mtx"
parts = {{ low = 300, high = 100 }}
sensors = "sensors.csv"
"""


@pytest.fixture
def build(tmp_path):
    (tmp_path / "solver.py").write_text(SOLVER)
    (tmp_path / "sensors.csv").write_text("sensor,node,direction\ntop,3,-z\nmiddle,2,z\n")

    def structure(text=None):
        text = text or COMMAND.format(python=sys.executable, log=tmp_path / "log")
        path = tmp_path / "study.toml"
        path.write_text(
            f"[structure]\n{text}[measured]\ncurrent = 'study.toml'\n[parameters]\nkind = 'parts'"
        )
        section = validate(StructureDocument, read_toml(path), path)[0].structure
        return build_structure(section, read_sensors(section), path)

    return structure


def test_a_command_runs_once_for_each_part_and_again_only_for_a_change(build, tmp_path):
    structure, log = build(), tmp_path / "log"
    assert structure.matrices({"high": 0.5})[0].toarray().tolist() == [[350, -50], [-50, 50]]
    assert np.hstack(structure.eigenproblem.taps).tolist() == [[1, -1], [0, 1]]
    build()
    kept = list((tmp_path / "study.exports").iterdir())
    assert len(log.read_text()) == len(kept) == 4
    kept[0].write_bytes(kept[0].read_bytes()[:-50])
    build()
    assert len(log.read_text()) == 5
    (tmp_path / "solver.py").write_text(SOLVER.replace("{2.0}", "{4.0}"))
    assert build().matrices()[1].diagonal().tolist() == [4, 1]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("solver.py", "entries =", "high = (100 * high) ** 0.5\nentries =", "not linear.*which is in"),
        ("solver.py", "1e36,", "1e36, (9, 3): 1,", "node 9 in z is coupled.*Lagrange"),
        ("solver.py", "{2.0}", "{low}", "another mass"),
        (
            "solver.py",
            "entries =",
            "sys.exit('no licence')\nentries =",
            "exit code 1\nno licence\nIts files are in",
        ),
        ("sensors.csv", "middle,2", "middle,1", "row 3, column 'node': the sensor is on a support"),
        ("sensors.csv", "2,z", "2,x", "no row for node 2 in x, only in z"),
        ("sensors.csv", "2,z", "N2,z", "no row for node N2"),
    ],
)
def test_blunders(build, tmp_path, file, old, new, message):
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        build()


def test_reversed_sensors_are_pointed_out_only_where_they_do_not_count(build, tmp_path, recwarn):
    (tmp_path / "sensors.csv").write_text("sensor,node,direction,dof\ntop,3,-z,3\nmiddle,2,z,2\n")
    assert build().eigenproblem.taps[1].ravel().tolist() == [-1, 1] and not recwarn
    (tmp_path / "sensors.csv").write_text("sensor,direction,dof\ntop,-z,3\nmiddle,z,2\n")
    with pytest.warns(mo.files.FileWarning, match="some sensors are reversed"):
        build()


def test_a_matrix_that_counts_twice_is_named(build, tmp_path):
    np.savez(tmp_path / "m.npz", M=np.eye(2), A=np.eye(2), B=np.diag([1.0, 2.0]))
    text = "kind = 'matrices'\nfile = 'm.npz'\nmass = 'M'\nstiffness = ['A', 'B']\nfixed_stiffness = 'B'\n"
    with pytest.warns(mo.files.FileWarning, match="'B' is a part .* counts twice"):
        assert build(text).matrices()[0].diagonal().tolist() == [3, 5]


def test_exports_made_by_hand(build, tmp_path):
    for name, (low, high) in {
        "k": (300, 100),
        "low": (150, 100),
        "high": (300, 50),
        "check": (90, 70),
    }.items():
        np.savetxt(tmp_path / f"{name}.out", [[low + high, -high], [-high, high]])
    np.savetxt(tmp_path / "m.out", np.eye(2))
    (tmp_path / "dofs.csv").write_text("node,direction\n2,z\n3,z\n")
    text = "kind = 'exports'\nstiffness = 'k.out'\nmass = 'm.out'\nsensors = 'sensors.csv'\nfactor = 0.5\n"
    text += "parts = { low = 'low.out', high = 'high.out' }\n"
    with pytest.raises(ValueError, match="give their map as dofs"):
        build(text)
    text += "dofs = 'dofs.csv'\n"
    with pytest.warns(mo.files.FileWarning, match="low and high, which is not checked"):
        assert build(text).matrices([2, 3])[0].toarray().tolist() == [[900, -300], [-300, 300]]
    text += "check = { stiffness = 'check.out', factors = { low = 0.3, high = 0.7 } }\n"
    build(text)
    with pytest.raises(ValueError, match="not linear"):
        build(text.replace("factor = 0.5", "factor = 0.4"))


def test_a_surface_is_closed_and_its_parts_follow_from_the_matrices(tmp_path):
    block = plate.Plate.of(3, 2, 2)
    block.write(tmp_path)
    nodes = np.arange(len(block.points))
    touched = np.isin(nodes, block.bricks[block.panels == 3])
    dofs = mo.files.Dofs(nodes + 1, np.ones_like(nodes), nodes)
    parts = {"panel1": None, "unnamed": np.diag(touched * 1.0)}
    surface = build_surface(tmp_path / "mesh.inp", parts, dofs, [1])
    a, b, c, d = surface.points[surface.faces.T]
    assert np.sum(a * np.cross(c - a, d - b)) / 6 == pytest.approx(plate.SIZE.prod())
    assert np.bincount(surface.parts + 1).tolist() == [22, 6, 4]
    assert ((a + c)[surface.parts == 1, :2] / 2 >= [0.4, 0.4]).all()


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed; on Debian: calculix-ccx")
def test_a_coarse_plate_from_its_calculix_deck(tmp_path, monkeypatch, open_report):
    monkeypatch.setattr(hosted, "_NEVER_BANDED", 0)
    monkeypatch.setattr(hosted, "_ALWAYS_BANDED", 0)
    path = plate.write_study(tmp_path, plate.Plate.of(6, 4, 1))
    path.write_text(
        path.read_text().replace("shape_std", "search_modes = 6\nshape_std")
        + "[optimiser]\nname = 'nsga2'\nmax_evals = 500\n"
    )
    study, factors = mo.load_study(path), np.array([1.2, 0.5, 0.8, 0.5, 1, 1.1])
    assert study.structure.full.eigenproblem.on_host and not study.warnings
    frequencies = study.structure.modes(factors, 6).frequencies
    np.testing.assert_allclose(frequencies, plate.calculix_modes(tmp_path, factors)[0], 1e-4)

    result = study.run(tmp_path / "out")
    assert (result["verdict"], [place["parts"] for place in result["places"]]) == ("located", [["PANEL4"]])
    assert result["best"]["PANEL4"] == pytest.approx(0.7, abs=0.03)
    assert result["best"]["PANEL4"] == pytest.approx(result["estimate"]["PANEL4"], abs=0.005)
    page = open_report(tmp_path / "out/report.html")
    assert page.locator(".Mesh text.strong").first.text_content() == "PANEL4: 100 %"
    reddest = """canvas => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data
        .filter((value, at, all) => at % 4 == 0 && value > 150 && all[at + 1] < 60).length"""
    assert page.locator(".Mesh canvas").first.evaluate(reddest) > 20_000

import gzip
import sys

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sparse

from jaxopt_mo.files import FileError, FileWarning, read_export, read_matrices, read_matrix
from jaxopt_mo.files.meshes import read_mesh
from jaxopt_mo.files.nastran import read_dmig

K = np.array([[4.5e6, -1.25e6, 0, 0], [-1.25e6, 3e6, -2e5, 0], [0, -2e5, 7e5, 5e4], [0, 0, 5e4, 9e5]])
PLACES = [(-1, 1), (7, 1), (7, 3), (12, 5)]
LOWER = list(zip(*np.nonzero(np.tril(K)), strict=True))


def lines(layout, entries=LOWER):
    return "".join(layout(i, j) + "\n" for i, j in entries)


ABAQUS = lines(lambda i, j: "{},{}, {},{}, {:.15e}".format(*PLACES[i], *PLACES[j], K[i, j]))
COORDINATES = lines(lambda i, j: f"{j + 1} {i + 1}  {K[i, j]:.13e}")
HARWELL_BOEING = (
    f"{'Stiffness':72}KEY\n{5:14}{1:14}{1:14}{2:14}{1:14}\nRSA{4:25}{4:14}{7:14}{0:14}\n"
    f"{'(5I1)':16}{'(7I2)':16}{'(1P,4D12.5)':20}(4D12.5)\nF{1:27}{0:14}\n13578\n 1 2 2 3 3 4 4\n"
    " 4.50000D+06-1.25000D+06 3.00000D+06-2.00000D+05\n 7.00000D+05 5.00000D+04 9.00000D+05\n 1. 1. 1. 1.\n"
)
TEXTS = {
    "abaqus": ABAQUS,
    "windows": "\ufeff** comment\r\n" + ABAQUS.replace("\n", "\r\n").replace("e+", "D+"),
    "one triangle": COORDINATES,
    "with its size": "4 4 7\n" + COORDINATES,
    "both triangles": lines(lambda i, j: f"{i + 1} {j + 1} {K[i, j]}", zip(*np.nonzero(K), strict=True)),
    "from zero": lines(lambda i, j: f"{i},{j},{K[i, j]}"),
    "market": "%%MatrixMarket matrix coordinate real general\n4 4 7\n" + COORDINATES,
    "rows": "".join(" ".join(f"{value:g}" for value in row) + " \n" for row in K),
    "flat": "\n".join(map(str, K.ravel())),
    "harwell-boeing": HARWELL_BOEING,
    "dmig": "$ free fields\nDMIG,KAAX,0,6,2,0\n"
    + lines(lambda i, j: f"DMIG,KAAX,{j + 1},3,,{i + 1},3,{K[i, j]:.3e}".replace("e+", "+")),
    "dmig in fields": "GRID           1\nDMIG    KAAX           0       6       2       0\n"
    + lines(lambda i, j: f"DMIG    KAAX    {j + 1:8}       3\n        {i + 1:8}       3{K[i, j]:8.0f}"),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_the_content_decides_the_format(saved, text):
    for name in "k.mtx", "k.mat", "k":
        np.testing.assert_array_equal(read_matrix(saved(text, name)).toarray(), K)


def test_small_dense_matrices_are_not_taken_for_lists_of_entries(saved):
    for size in 3, 5:
        matrix = np.eye(size) * 3 + 1
        np.savetxt(path := saved("", "a.out"), matrix, "%g")
        np.testing.assert_array_equal(read_matrix(path).toarray(), matrix)
    assert read_matrix(saved("1 1 2\n2 1 -1\n2 2 1\n")).toarray().tolist() == [[2, -1], [-1, 1]]


def test_files_that_scipy_writes(tmp_path, saved):
    scipy.io.hb_write(tmp_path / "k.rua", sparse.csc_array(K))
    scipy.io.savemat(tmp_path / "k.bin", {"K": K}, appendmat=False)
    for path in (
        tmp_path / "k.rua",
        tmp_path / "k.bin",
        saved(gzip.compress(TEXTS["market"].encode()), "k.gz"),
    ):
        np.testing.assert_array_equal(read_matrix(path).toarray(), K)


def test_rows_are_matched_by_node_and_direction(saved):
    export = read_export(saved(ABAQUS, "k.mtx"), saved("12,5, 12,5, 2.\n7,1, 7,1, 3.\n", "m.mtx"))
    assert export.mass.diagonal().tolist() == [0, 3, 0, 2]
    assert export.dofs.find(7, "z").tolist() == [2] and export.dofs.name(3) == "node 12 in ry"
    assert export.read_stiffness(saved("7,3, 7,3, 5.\n")).diagonal().tolist() == [0, 0, 5, 0]
    with pytest.raises(FileError, match="other nodes"):
        export.read_stiffness(saved("8,3, 8,3, 5.\n"))
    with pytest.raises(ValueError, match="node 7 in y, only in x and z"):
        export.dofs.find(7, "y")


@pytest.mark.parametrize(
    "text",
    [
        "9.1\n9.2\n4.1\n4.2\n",
        "    Matrix Eqn    Node    DOF\n 1 9 UX\n 2 9 UY\n 4 4 UY\n 3 4 ROTZ\n",
        "%%MatrixMarket matrix array integer general\n% ANSYS\n2 1\n9\n4\n",
        "node,direction\n9,x\n9,2\n4,UX\n4,y\n",
        "node,dof,row\n4,2,4\n",
        "node,direction,dof\n4,x,3\n4,y,4\n9,x,1\n9,y,2\n",
        "node,direction,Eq. no.\n4,x,3\n4,y,4\n9,x,1\n9,y,2\n",
        "node,direction\n9.0,1.0\n9.0,2.0\n4.0,1.0\n4.0,2.0\n",
        "node\n9\n4\n",
    ],
)
def test_maps_of_degrees_of_freedom(saved, text):
    matrices = saved(COORDINATES, "k.txt"), saved(COORDINATES, "m.txt")
    assert read_export(*matrices, dofs=saved(text)).dofs.find(4, "y").tolist() == [3]


def test_a_map_that_would_misplace_sensors_is_refused_or_pointed_out(saved):
    matrices = saved(COORDINATES, "k.txt"), saved(COORDINATES, "m.txt")
    with pytest.raises(FileError, match=r"row 2, column 'direction'.*count from 1"):
        read_export(*matrices, dofs=saved("node,direction\n9,0\n9,1\n4,0\n4,1\n"))
    with pytest.warns(FileWarning, match="not used: 'place'"):
        read_export(*matrices, dofs=saved("node,direction,place\n4,x,3\n4,y,4\n9,x,1\n9,y,2\n"))


def test_calculix_names_a_shells_node_once_for_each_face(saved):
    saved("5.1\n5.3\n5.1\n5.3\n", "job.dof")
    mass = saved(COORDINATES, "job.mas")
    assert read_export(saved(COORDINATES, "job.sti"), mass).dofs.find(5, "z").tolist() == [1, 3]
    with pytest.raises(FileError, match="cut short"):
        read_export(saved(COORDINATES.rpartition("4 4")[0], "job.sti"), mass)
    with pytest.raises(FileError, match="lists 2 rows, but the matrices have 4"):
        read_export(saved(COORDINATES, "k.txt"), saved(COORDINATES, "m.txt"), dofs=saved("1.1\n1.2\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*NODE\n1, 0, 0, 0\n", "input deck"),
        ("GRID           1\n", "without DMIG"),
        ("1.1\n1.2\n1.3\n2.1\n", "map of degrees of freedom"),
        (ABAQUS[:-30], "cut short"),
        (HARWELL_BOEING[:-40], "cut short"),
        (HARWELL_BOEING.replace("RSA", "CSA"), "type is CSA"),
        (TEXTS["both triangles"] + "4 1 1e6\n1 1 1e36\n", "not symmetric"),
        ("1 1 1.\n99999999999 1 1.\n", "limit"),
        ("some words", "no known format"),
    ],
)
def test_files_without_a_usable_matrix(saved, text, message):
    with pytest.raises(FileError, match=message):
        read_matrix(saved(text, "k.mtx"))


def test_a_missing_extra_is_named(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyyeti.nastran.op4", None)
    with pytest.raises(FileError, match="pip install pyyeti"):
        read_matrix(saved("       4       4       6       2KXX     1P,3E23.16\n"))


def test_nastran_beside_pyyeti(tmp_path):
    nastran = pytest.importorskip("pyyeti.nastran")
    for binary in True, False:
        nastran.op4.write(str(tmp_path / "a"), {"mxx": np.eye(4), "kxx": K}, binary=binary, sparse="bigmat")
        export = read_export(tmp_path / "a")
        np.testing.assert_array_equal([export.stiffness.toarray(), export.mass.toarray()], [K, np.eye(4)])


def test_the_public_samples(shared):
    folder = shared / "data/fe"
    for name in "abaqus_STIF1.mtx", "ansys_mmf.txt":
        assert read_matrix(shared / "faults" / name).toarray().tolist() == [[2e6, -1e6], [-1e6, 1e6]]
    beam = read_export(folder / "abaqus/model_STIF1.mtx", folder / "abaqus/model_MASS1.mtx")
    tip, along = beam.dofs.find(2, "y")[0], (beam.dofs.directions == 2) & (beam.dofs.nodes > 0)
    assert beam.stiffness[tip, tip] == pytest.approx(12 * 100e6 * 1.5e-4 / 3**3)
    assert along @ beam.mass @ along == pytest.approx(100 * 0.25 * 3)
    for name in "MASS", "STIF":
        rows, columns, values = np.loadtxt(path := folder / f"abaqus/rotorDiscTest{name}1.mtx").T
        expected = np.zeros((345, 345))
        expected[rows.astype(int) - 1, columns.astype(int) - 1] = values
        np.testing.assert_array_equal(read_matrix(path).toarray(), expected)
    for name in "abaqus/model.inp", "abaqus/rotorDiscTest.inp", "nastran/inboard.bdf":
        with pytest.raises(FileError, match="holds no matrices"):
            read_matrices(folder / name)
    assert read_mesh(folder / "abaqus/rotorDiscTest.inp").points.shape == (115, 3)

    nastran, punch = pytest.importorskip("pyyeti.nastran"), folder / "nastran/matrix_factory.pch"
    for name, frame in nastran.rddmig(str(punch), square=True).items():
        np.testing.assert_array_equal(read_dmig(punch)[name.upper()].matrix.toarray(), frame.to_numpy())
    assert read_matrix(punch, "ident").shape == (21, 21)
    for name, cause in ("RANDM", "not symmetric"), ("CMPLX", "not a square"):
        with pytest.raises(FileError, match=cause):
            read_matrix(punch, name)
    for name, matrix in nastran.op4.read(str(path := folder / "nastran/inboard_mk.op4")).items():
        np.testing.assert_array_equal(read_matrix(path, name).toarray(), matrix)


def test_ansys_writes_the_same_rotor_in_two_ways(shared, saved):
    pytest.importorskip("ansys.mapdl.reader")
    folder = shared / "data/fe/ansys"
    matrices = [folder / f"rotorAnsys{name}MatrixSparse.txt" for name in ("Stiffness", "Mass")]
    text = read_export(*matrices, dofs=folder / "rotorAnsysMatrixDofMappingVector.txt")
    binary = read_export(folder / "sparse.full")
    assert (text.mass != scipy.io.mmread(matrices[1], spmatrix=False)).nnz == 0
    assert abs(text.stiffness - binary.stiffness).max() < 1e-14 * text.stiffness.max()
    np.testing.assert_array_equal(
        [text.dofs.nodes, text.dofs.directions], [binary.dofs.nodes, binary.dofs.directions]
    )
    with pytest.raises(FileError, match="cut short"):
        read_export(saved((folder / "sparse.full").read_bytes()[:50_000]))


def test_a_deck_with_includes_and_sets(saved):
    saved("10, 0, 0\n20, 1., 0\n** between\n30, 1, 1\n40, 0, 1\n50, 2, 2, 2\n", "nodes.inp")
    deck = "*Node\n*Include, input=nodes.inp\n*Element, type=S4R\n5, 10, 20,\n30, 40\n"
    deck += "*ELEMENT,TYPE=B32,ELSET=Rib\n7, 10, 30, 50\n*Element, type=MASS\n9, 50\n"
    deck += "*Elset, elset=skin, generate\n5, 5\n*Elset, elset=all\nSKIN, 7,\n"
    mesh = read_mesh(saved(deck, "a.inp"))
    assert [(c.shape, c.corners.tolist()) for c in mesh.cells] == [
        ("quad", [[10, 20, 30, 40]]),
        ("line", [[10, 50]]),
    ]
    assert {name: own.tolist() for name, own in mesh.sets.items()} == {"rib": [7], "skin": [5], "all": [5, 7]}
    with pytest.raises(FileError, match="node 60"):
        read_mesh(saved(deck.replace("30, 40", "30, 60"), "a.inp"))


def test_other_meshes_keep_their_node_numbers(saved):
    pytest.importorskip("meshio")
    grids = "".join(f"GRID,{node},,{x}.,{y}.,0.\n" for node, x, y in [(8, 0, 0), (3, 1, 0), (5, 0, 1)])
    mesh = read_mesh(saved(f"BEGIN BULK\n{grids}CTRIA3,1,1,3,5,8\nENDDATA\n", "a.bdf"))
    assert (mesh.nodes.tolist(), mesh.cells[0].corners.tolist()) == ([8, 3, 5], [[3, 5, 8]])

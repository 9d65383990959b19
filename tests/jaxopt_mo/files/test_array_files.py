import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from jaxopt_mo.files import FileError, arrays, read_curve, read_matrices, read_matrix, read_modes
from tests.jaxopt_mo.files.writers import matlab_73

K = np.array([[200.0, 100, 0], [100, 250, 3], [0, 3, 7]])


def test_every_format_of_matrices(tmp_path):
    sparse = scipy.sparse.csc_array(K)

    def fill(file):
        file["M"] = K.astype(np.uint8)
        group = file.create_group("K")
        group.attrs["MATLAB_sparse"] = np.uint64(3)
        group.update(data=sparse.data, ir=sparse.indices.astype("u8"), jc=sparse.indptr.astype("u8"))

    scipy.io.savemat(tmp_path / "a.mat", {"K": sparse, "M": K.astype(np.uint8), "dofs": [1, 2], "note": "x"})
    np.savez(tmp_path / "a.npz", K=K, M=K.astype(int))
    scipy.io.mmwrite(tmp_path / "K.mtx", sparse, symmetry="symmetric")
    scipy.io.mmwrite(tmp_path / "M.mtx", K)
    for path in tmp_path / "a.mat", tmp_path / "a.npz", matlab_73(tmp_path / "b.mat", fill), tmp_path:
        matrices = read_matrices(path)
        assert set(matrices) == {"K", "M"}
        for matrix in matrices.values():
            np.testing.assert_array_equal(matrix.toarray(), K, strict=True)
    scipy.sparse.save_npz(tmp_path / "one.npz", sparse)
    assert read_matrix(tmp_path / "one.npz")[1, 2] == read_matrix(tmp_path / "K.mtx")[2, 1] == 3


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (K + np.eye(3, k=1) * [0, 0, 1], "row 2, column 3: 'M' is not symmetric: this entry is 4 and"),
        (np.triu(K), "one triangle"),
        (np.eye(2), "not of one size"),
        (K[:2], "not a square matrix"),
        (K * [1, np.nan, 1], "row 1, column 2: 'M' holds nan"),
        (K * 1j, "complex"),
        (np.array([{}]), "Python objects"),
    ],
)
def test_blunders_in_matrices(tmp_path, other, message):
    np.savez(tmp_path / "a.npz", K=K, M=other)
    with pytest.raises(FileError, match=message):
        read_matrices(tmp_path / "a.npz", ["K", "M"])


def test_wrong_names_damage_and_size(tmp_path, saved, monkeypatch):
    scipy.io.savemat(path := tmp_path / "a.mat", {"K_frame": K})
    with pytest.raises(FileError, match="did you mean 'K_frame'"):
        read_matrix(path, "Kframe")
    for name in "b.mat", "b.npz", "b.mtx":
        with pytest.raises(FileError, match="damaged or cut short"):
            read_matrix(saved(path.read_bytes()[:-20], name))
    np.savez_compressed(tmp_path / "big.npz", K=np.zeros((100, 100)))
    monkeypatch.setattr(arrays, "MAX_ARRAY_BYTES", 10_000)
    with pytest.raises(FileError, match="limit"):
        read_matrix(tmp_path / "big.npz")


def test_modes_in_version_73(tmp_path):
    def fill(file):
        phi = np.zeros((2, 2), [("real", float), ("imag", float)])
        phi["imag"] = [[1, 2], [3, 4]]  # as stored, each row is one of MATLAB's columns
        file.create_group("result").update(Fn=[[3.0], [4.0]], Phi=phi)
        texts = [file.create_dataset(f"#refs#/{n}", data=np.array([[115], [48 + n]], "u2")) for n in (2, 1)]
        for text in texts:
            text.attrs["MATLAB_class"] = np.bytes_("char")
        file.create_dataset("sensors", data=[[text.ref for text in texts]], dtype=h5py.ref_dtype)

    modes = read_modes(matlab_73(tmp_path / "a.mat", fill), ["s1", "s2"], modes_in="columns")
    assert modes.frequencies.tolist() == [3, 4]
    np.testing.assert_allclose(np.abs(modes.shapes), [[2, 1], [4, 3]])


def test_curves(saved, tmp_path):
    path = saved("Heat [kJ/kg];Time [h]\n3;2\nNaN;1,5\n1,5;1\n")
    curve = read_curve(path)
    assert (curve.x.tolist(), curve.y.tolist(), curve.y_unit) == ([3600, 7200], [1500, 3000], "J/kg")
    assert read_curve(path, y_unit="J/g", sort=False).y.tolist() == [3, 1.5]
    assert read_curve(path, y="time").x.tolist() == [1500, 3000]
    assert read_curve(saved("0 5 7\n1 6 8\n"), 1, 3).y.tolist() == [7, 8]
    for columns in {}, {"y": 3}:
        with pytest.raises(FileError, match="x= and y="):
            read_curve(saved("0 5 7\n1 6 8\n"), **columns)
    np.savez(tmp_path / "a.npz", t=[0, 1], depth=[[4], [5]])
    assert read_curve(tmp_path / "a.npz").y.tolist() == [4, 5]


def test_published_records(shared):
    short = read_curve(shared / "data/uff/time-history-not-all-columns-filled.uff", y="1x")
    assert (len(short.x), short.x[1], short.y[-1], short.y_unit) == (13, 5e-5, -5.84096, "m/s^2")
    assert len(read_curve(shared / "data/uff/Sample_UFF58b_bin.uff").y) == 79292
    assert read_curve(shared / "data/hammer/impact.mat", y="time_chan_1").x[1] == pytest.approx(1 / 1280)
    assert np.iscomplexobj(read_curve(shared / "data/hammer/impact.mat", "Freq_domain", "Hf_chan_2").y)

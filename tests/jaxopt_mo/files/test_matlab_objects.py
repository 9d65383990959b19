import h5py
import numpy as np
import pytest
import scipy.io

from jaxopt_mo.files import FileError, read_curve, read_matrices, read_modes
from tests.jaxopt_mo.files.writers import matlab_73, with_objects

MODES = {"fn": [[1.0, 3.0]], "phi": [[1.0, 0.6, 0.1], [-1.0, 0.8, 0.4]]}
STORED, WANTED = ["top", "Träger 2", "base"], ["base", "träger 2", "top"]

both_versions = pytest.mark.parametrize("version", ["7", "7.3"])


@both_versions
def test_names_in_a_string_array_among_other_objects(tmp_path, version):
    objects = {"site": ["Bridge"], "f": "function_handle", "sensors": STORED, "day": "datetime"}
    path = with_objects(tmp_path / "a.mat", version, MODES, objects)
    assert read_modes(path, WANTED).shapes[0].tolist() == [0.1, 0.6, 1.0]
    assert read_modes(path).sensors == tuple(STORED)


@both_versions
def test_names_that_cannot_be_read_are_not_replaced_by_positions(tmp_path, version):
    path = with_objects(tmp_path / "a.mat", version, MODES, {"sensors": "table"})
    with pytest.raises(FileError, match="'sensors' is a MATLAB table"):
        read_modes(path, WANTED)
    assert read_modes(path, ()).frequencies.tolist() == [1, 3]


@both_versions
def test_objects_do_not_hide_curves_and_matrices(tmp_path, version):
    objects = {"note": ["dry"], "log": "table"}
    curve = with_objects(tmp_path / "a.mat", version, {"t": [[0, 1]], "depth": [[4, 5]]}, objects)
    assert read_curve(curve).y.tolist() == [4, 5]
    assert list(read_matrices(with_objects(tmp_path / "b.mat", version, {"K": np.eye(2)}, objects))) == ["K"]


def test_names_in_a_char_matrix_beside_a_cell_of_arrays(tmp_path):
    padded = [name.ljust(8) for name in STORED]

    def fill(file):
        file.update({name: np.transpose(value) for name, value in MODES.items()}, K=np.eye(2))
        file["sensors"] = np.array([list(map(ord, name)) for name in padded], "u2").T
        file["sensors"].attrs["MATLAB_class"] = np.bytes_("char")
        file["runs"] = np.array([[file["phi"].ref, file.create_group("#refs#/a").ref]], h5py.ref_dtype)

    runs = np.array([np.eye(3), {"gain": 2}], object)
    scipy.io.savemat(tmp_path / "a.mat", {**MODES, "sensors": padded, "K": np.eye(2), "runs": runs})
    for path in tmp_path / "a.mat", matlab_73(tmp_path / "b.mat", fill):
        assert read_modes(path, WANTED).shapes[0].tolist() == [0.1, 0.6, 1.0]
        assert list(read_matrices(path)) == ["K"]

import numpy as np
import pytest
from scipy.constants import g as G
from scipy.constants import inch, lbf

from jaxopt_mo.files import FileWarning, read_curve, read_modes, read_nodes
from tests.jaxopt_mo.files.writers import write_universal

pytestmark = pytest.mark.filterwarnings("error::jaxopt_mo.files.FileWarning")

DISPLACEMENT, ACCELERATION, FORCE = 8, 12, 13


def units(length=inch, force=lbf):
    return {
        "type": 164,
        "units_code": 9,
        "length": 1 / length,
        "force": 1 / force,
        "temp": 1,
        "temp_offset": 0,
    }


def record(kind, per=0, **fields):
    data = {
        "type": 58,
        "func_type": 4 if per else 1,
        "rsp_node": 1,
        "rsp_dir": 3,
        "ref_node": 1,
        "ref_dir": 3,
    }
    data |= {
        "x": np.array([0.0, 0.5]),
        "data": np.ones(2),
        "abscissa_spacing": 1,
        "abscissa_spec_data_type": 17,
    }
    return data | {"ordinate_spec_data_type": kind, "orddenom_spec_data_type": per} | fields


@pytest.mark.parametrize(
    ("data", "unit", "value"),
    [
        (record(DISPLACEMENT), "mm", 25.4),
        (record(DISPLACEMENT, rsp_dir=-5), "rad", 1),
        (record(FORCE), "N", lbf),
        (record(FORCE, rsp_dir=4), "Nm", lbf * inch),
        (record(2), "psi", 1),
        (record(1, ordinate_len_unit_exp=-1, ordinate_force_unit_exp=1), "N/m", lbf / inch),
        (record(ACCELERATION, FORCE), "1/kg", inch / lbf),
        (record(ACCELERATION, func_type=9), "(m/s^2)^2/Hz", inch**2),
        (record(ACCELERATION, FORCE, ordinate_axis_units_lab="g/N"), "1/kg", G),
        (record(ACCELERATION, FORCE, ordinate_axis_units_lab="in/s^2"), "1/kg", inch / lbf),
        (record(0, 1, ordinate_axis_units_lab="kN", orddenom_axis_units_lab="m/s^2"), "kg", 1000),
        (record(0, ordinate_axis_lab="Response (g)"), "m/s^2", G),
    ],
)
def test_records_in_inches_and_pounds(tmp_path, data, unit, value):
    curve = read_curve(write_universal(tmp_path / "a.uff", units(), data), x_unit="ms", y_unit=unit)
    assert (curve.x[1], curve.y[0]) == pytest.approx((500, value))


def test_units_hold_until_the_next_are_stated(tmp_path):
    path = write_universal(
        tmp_path / "a.uff", record(FORCE), units(), record(FORCE), units(1, 1e-3), record(FORCE)
    )
    assert [read_curve(path, y=number).y[0] for number in (1, 2, 3)] == pytest.approx([lbf, lbf, 1e-3])


@pytest.mark.parametrize(
    ("data_sets", "unit", "message"),
    [
        ([record(DISPLACEMENT)], "mm", "no unit is stated"),
        ([units(), record(0)], None, "the file is not in SI"),
        ([units(), record(ACCELERATION, func_type=2)], None, "the file is not in SI"),
        ([units(), record(DISPLACEMENT, ordinate_axis_units_lab="m")], None, "the label is used"),
    ],
)
def test_doubts(tmp_path, data_sets, unit, message):
    with pytest.warns(FileWarning, match=message):
        assert read_curve(write_universal(tmp_path / "a.uff", *data_sets), y_unit=unit).y[0] == 1


def test_translations_are_scaled_and_rotations_are_not(tmp_path):
    mode = {
        "type": 55,
        "model_type": 1,
        "analysis_type": 2,
        "data_ch": 3,
        "spec_data_type": 8,
        "data_type": 2,
    }
    mode |= {"n_data_per_node": 6, "load_case": 1, "mode_n": 1, "freq": 2.0, "node_nums": np.array([7])}
    path = write_universal(tmp_path / "a.uff", units(), mode | {f"r{i}": np.ones(1) for i in range(1, 7)})
    assert read_modes(path, ["7z", "7ry"]).shapes[0] == pytest.approx([inch, 1])


@pytest.mark.parametrize(
    "nodes",
    [
        "    15\n" + "".join(f"{n:10}{0:10}{0:10}{8:10}{n:13.5E}{0:13.5E}{2:13.5E}\n" for n in (10, 3)),
        "  2411\n" + "".join(f"{n:10}{1:10}{1:10}{8:10}\n{n:25.16E}{0:25.16E}{2:25.16E}\n" for n in (10, 3)),
    ],
)
def test_nodes(tmp_path, nodes):
    path = write_universal(tmp_path / "a.unv", units())
    path.write_text(f"{path.read_text()}    -1\n{nodes}    -1\n")
    assert read_nodes(path).labels == ("3", "10")
    np.testing.assert_allclose(read_nodes(path).coordinates, np.array([[3, 0, 2], [10, 0, 2]]) * inch)

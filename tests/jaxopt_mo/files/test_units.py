import math

import numpy as np
import pytest
from scipy.constants import g as G
from scipy.constants import inch, lbf

from jaxopt_mo.files import FileError, FileWarning, read_curve, read_modes, read_table
from jaxopt_mo.files.units import factor, to_si

pytestmark = pytest.mark.filterwarnings("error::jaxopt_mo.files.FileWarning")


@pytest.mark.parametrize(
    ("stated", "wanted", "size"),
    [
        ("RAD/S", "Hz", 1 / (2 * math.pi)),
        ("Hz", "rad/s", 2 * math.pi),
        ("1/min", "Hz", 1 / 60),
        ("rpm", "rad/s", math.pi / 30),
        ("MM", "m", 1e-3),
        ("µm", "m", 1e-6),
        ("N/mm²", "Pa", 1e6),
        ("MPA", "Pa", 1e6),
        ("mPa", "Pa", 1e-3),
        ("ksi", "Pa", 6894757.293168),
        ("g cm^-3", "kg/m^3", 1e3),
        ("kJ/kg", "J/g", 1),
        ("g", "m/s^2", 9.80665),
        ("Hz^2", "(rad/s)^2", 4 * math.pi**2),
        ("m/s^2", "g", 1 / G),
        ("mg", "m/s²", G / 1000),
        ("mg", "kg", 1e-6),
        ("g²/Hz", "(m/s^2)^2/Hz", G**2),
        ("G**2/Hz", "m^2/s^4/Hz", G**2),
        ("g^2/Hz", "(m/s²)²/(rad/s)", G**2 / (2 * math.pi)),
        ("g/N", "(m/s^2)/N", G),
        ("g/lb", "1/kg", G / lbf),
        ("lb/in^2", "Pa", lbf / inch**2),
        ("N/g", "kg", 1 / G),
        ("mV/g", "V/(m/s^2)", 1e-3 / G),
        ("g/sqrt(Hz)", "m/s^2/Hz^0.5", G),
        ("µg/√Hz", "m s^-2 Hz^(-1/2)", 1e-6 * G),
        ("mg/rtHz", "g/sqrt(kHz)", 1e-3 * 1000**0.5),
        ("ms^-2", "m/s^2", 1),
        ("Nmm-2", "MPa", 1),
        ("kNm^2", "N m^2", 1e3),
        ("g^2/Hz", "m/s^2", None),
        ("grams", "m/s^2", None),
        ("mhz", "Hz", None),
        ("deg", "1", None),
        ("kg", "m", None),
    ],
)
def test_units(stated, wanted, size):
    assert factor(stated, wanted) == (size and pytest.approx(size))


def test_si_names():
    assert [to_si(unit) for unit in ("mW/g", "h", "g", "°C")] == ["W/kg", "s", "g", "°C"]


@pytest.mark.parametrize(
    ("heading", "asked", "value", "unit"),
    [
        ("Level [g^2/Hz]", None, G**2, "(m/s^2)^2/Hz"),
        ("Level ((mg)²/Hz)", None, 1e-6 * G**2, "(m/s^2)^2/Hz"),
        ("Level [g^2*s]", None, G**2, "(m/s^2)^2*s"),
        ("Gain [mV/g]", None, 1e-3 / G, "V/(m/s^2)"),
        ("Ratio [(m/s^2)/g]", None, 1 / G, "(m/s^2)/(m/s^2)"),
        ("Mobility [(mm/s)/(kN)]", None, 1e-6, "(m/s)/N"),
        ("ASD in g/sqrt(Hz)", None, 1, "g/sqrt(Hz)"),
        ("FRF [g / N]", None, 1, "g / N"),
        ("Surface [m^2/g]", None, 1e3, "m^2/kg"),
        ("Unbalance [g mm]", None, 1e-6, "kg*m"),
        ("Mass [g]", "kg", 1e-3, "kg"),
        ("accel_mg", "m/s^2", G / 1000, "m/s^2"),
    ],
)
def test_grams_and_gravity_in_a_heading(saved, heading, asked, value, unit):
    curve = read_curve(saved(f"Frequency [Hz],{heading}\n10,1.0\n20,2.0\n"), y_unit=asked)
    assert (curve.y[0], curve.y_unit) == (pytest.approx(value), unit)


def test_sensors_in_different_units_share_one_shape(saved):
    modes = read_modes(saved("f,a [g],b [mg],c [m/s^2]\n2,1,500,2"))
    np.testing.assert_allclose(modes.shapes, [[G, G / 2, 2]])


def test_a_conversion_that_cannot_be_made_is_never_silent(saved, tmp_path):
    np.savez(tmp_path / "a.npz", t=[0, 1], depth=[4, 5])
    bare = saved("t,depth\n0,4\n1,5\n")
    for path in tmp_path / "a.npz", bare:
        with pytest.warns(FileWarning, match="no unit is stated for 'depth'.* in mm"):
            assert read_curve(path, y_unit="mm").y.tolist() == [4, 5]
    with pytest.warns(FileWarning, match="no unit is stated"):
        read_table(bare).numbers("depth", unit="mm")
    assert read_curve(saved("t,depth\n0,4 cm\n1,5 cm\n"), 1, 2, y_unit="mm").y == pytest.approx([40, 50])
    with pytest.raises(FileError, match="'counts' is unknown"):
        read_curve(saved("t,depth [counts]\n0,4\n1,5\n"), y_unit="mm")
    with pytest.warns(FileWarning, match="unit='rad/s' is not used"):
        assert read_modes(saved("f [Hz]\n2"), unit="rad/s").frequencies == 2


def test_files_that_state_units_and_names(shared):
    folder = shared / "faults"
    assert read_curve(folder / "unit_g2_per_hz.csv").y[0] == pytest.approx(96.17, abs=0.005)
    assert read_curve(folder / "small.lvm", y_unit="m/s^2").y == pytest.approx([G, 2 * G, 3 * G])
    assert read_curve(folder / "mm164.uff", y_unit="m").y == pytest.approx([0, 0.005, 0])
    for name in "string_v7.mat", "string_v7.3.mat":
        assert read_modes(folder / name, ["base", "middle", "top"]).shapes[0].tolist() == [0.1, 0.6, 1.0]

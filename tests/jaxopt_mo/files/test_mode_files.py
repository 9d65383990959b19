import types

import numpy as np
import pytest
import scipy.io

from jaxopt_mo.files import FileError, FileWarning, read_modes, read_sensors
from tests.jaxopt_mo.files.writers import write_universal

HERTZ = np.array([2.0, 5.5])
SHAPES = np.array([[1.0, 0.5, -0.25], [0.25, -1.0, 0.75]])


def assert_modes(modes, hertz=HERTZ, shapes=SHAPES):
    np.testing.assert_allclose(modes.frequencies, hertz, rtol=1e-5)
    signs = np.sign(modes.shapes[:, :1] * shapes[:, :1])
    np.testing.assert_allclose(signs * modes.shapes, shapes, rtol=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        "f,a,b,c\n5.5,0.25,-1,0.75\n2,1,0.5,-0.25",
        "Mode,Frequency [Hz],omega [rad/s],Period,Damping [%],A,B,C,Note\n"
        "Mode 1,2,12.6,0.5,1,1,0.5,-0.25,good\nMode 2,5.5,34.6,0.18,1,0.25,-1,0.75,",
        "#  Frequency (measured)  a  b  c\n1  2  1  0.5  -0.25\n2  5.5  0.25  -1  0.75",
        "Mode No. Frequency Hz a b c\n1 2 1 0.5 -0.25\n2 5.5 0.25 -1 0.75\n\nMeasured on 3 May 2021",
        "Period [ms],a [m],b [mm],c [m]\n500,1,500,-0.25\n181.818,0.25,-1000,0.75",
        "eigenvalue,a,b,c\n157.9137,1,0.5,-0.25\n1194.222,0.25,-1,0.75",
        "Sensor,x,Mode 1,Mode 2\nFrequency [Hz],,2,5.5\na,0.1,1,0.25\nb,0.2,0.5,-1\nc,0.3,-0.25,0.75",
        "  Mode 1  Mode 2\nf  2  5.5\na  1  0.25\nb  0.5  -1\nc  -0.25  0.75",
        "a,1,0.25\nb,0.5,-1\nc,-0.25,0.75\nfrequency,2,5.5",
        "f,a,b,c\n2,0.6+0.8i,0.3+0.4i,-0.15-0.2i\n5.5,0.25j,(0-1j),0.75j",
    ],
)
def test_tables(saved, text):
    assert_modes(read_modes(saved(text), ["a", "b", "c"]))
    assert [name.lower() for name in read_modes(saved(text)).sensors] == ["a", "b", "c"]


@pytest.mark.parametrize(
    "text",
    [
        "frequency,1,2,3\n2,1,0.5,-0.25\n5.5,0.25,-1,0.75",
        "mode,1,2\nfrequency,2,5.5\n1,1,0.25\n2,0.5,-1\n3,-0.25,0.75",
    ],
)
def test_numbered_sensors(saved, text):
    assert_modes(read_modes(saved(text), ["1", "2", "3"]))


def test_sparse_rows_above_the_frequencies(saved):
    modes = read_modes(saved("Rate,1280,\n\nmode,2,5\nb,,1\nf,2,5.5\na,1,3"))
    assert (modes.numbers.tolist(), modes.sensors) == ([2, 5], ("b", "a"))
    assert read_modes(saved("sensor,Mode 3\nf,2.5\na,1")).numbers == 3


def test_gaps_scatter_and_numbers(saved):
    text = "mode,f [kHz],f_std,s1,s1_std,s2,std s2\n4,2,0.01,,,1,0.2\n1,1,0.02,1,0.1,2,0.3"
    modes = read_modes(saved(text))
    assert (modes.numbers.tolist(), modes.sensors) == ([1, 4], ("s1", "s2"))
    np.testing.assert_allclose(modes.frequency_std, [20, 10])
    np.testing.assert_array_equal(modes.shapes, [[1, 2], [np.nan, 1]])
    np.testing.assert_array_equal(modes.shape_std, [[0.1, 0.3], [np.nan, 0.2]])
    assert read_modes(saved("frequency,std [%]\n50,2")).frequency_std == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("f,s1,s22\n1,1,1", "no shape for 's2' .*no sensor for 's22'"),
        ("f,a,b\n1,1,1", "sensor names do not match"),
        ("f,s1,s2,S2\n1,1,1,1", "more than once"),
        ("mode,f\n1,1\n1,2", "row 3, column 'mode': this mode's number appears twice"),
        ("mode,f\n0,1\n1,2", "row 2, column 'mode': modes are numbered from 1"),
        ("mode,f\n1,1\n2,-2", "row 3, column 'f': a frequency must be a positive"),
        ("mode,1,2\nf,1.5,2\ns1,1,x\ns2,1,1", "row 3, column 3: 'x' is not a number"),
        ("mode,1,2\nf,1.5,\ns1,1,1\ns2,1,1", "row 2, column 3: a number is needed"),
        ("f,s1,s2\n1,0,0", "row 2: the mode's shape is zero"),
        ("f (before),f (after)\n1,2", "could each be"),
        ("f\n1\n2\n\nAfter\nf,note\n1,a\n2,b", "row [56]"),
        ("f [mm]\n1", "cannot be converted"),
    ],
)
def test_blunders(saved, text, message):
    with pytest.raises(FileError, match=message):
        read_modes(saved(text), ["s1", "s2"])


def test_choosing_columns(saved):
    path = saved("f (before),f (after),Messung [rad/s]\n1,2,6.2831853")
    with pytest.warns(FileWarning, match="left out"):
        assert read_modes(path, (), frequencies="f (after)").frequencies == 2
        assert read_modes(path, (), frequencies="messung").frequencies == pytest.approx(1)
    with pytest.raises(TypeError, match="shapes"):
        read_modes(path, shapes="x")


def test_a_unit_in_the_title_is_pointed_out(saved):
    with pytest.warns(FileWarning, match="mentions rad/s, but 'frequency' is read in Hz"):
        read_modes(saved("All in rad/s\nmode,frequency\n1,20"))


def test_arrays(tmp_path):
    np.savez(tmp_path / "a.npz", frequencies=HERTZ, shapes=SHAPES[:, ::-1], sensors=["c", "b", "a"])
    assert_modes(read_modes(tmp_path / "a.npz", ["A", "B", "C"]))
    cells = np.array(["c", "b", "a"], object)
    scipy.io.savemat(
        tmp_path / "a.mat", {"test": {"omega": 2 * np.pi * HERTZ, "Phi": SHAPES.T[::-1], "channels": cells}}
    )
    assert_modes(read_modes(tmp_path / "a.mat", ["a", "b", "c"]))
    assert_modes(read_modes({"p": 1 / HERTZ, "q": SHAPES}, frequencies="p", shapes="q", unit="s"))
    with pytest.raises(FileError, match="3 values each, but there are 2 sensors"):
        read_modes({"f": HERTZ, "phi": SHAPES}, ["a", "b"])
    square = {"f": HERTZ, "phi": SHAPES[:, :2]}
    with pytest.raises(FileError, match="modes_in"):
        read_modes(square)
    assert_modes(read_modes(square, modes_in="columns"), shapes=SHAPES[:, :2].T)


def test_results_of_other_packages():
    turned = (SHAPES[:, :2] * np.exp([[0.7j], [-2j]])).T
    pyoma2 = types.SimpleNamespace(result=types.SimpleNamespace(Fn=HERTZ, Phi=turned, Fn_std=HERTZ / 100))
    assert_modes(read_modes(pyoma2), shapes=SHAPES[:, :2])
    assert read_modes(pyoma2).frequency_std == pytest.approx(HERTZ / 100)
    assert_modes(read_modes(types.SimpleNamespace(nat_freq=list(HERTZ), A=turned)), shapes=SHAPES[:, :2])


def test_a_scatter_of_zero_is_not_stated():
    merged = types.SimpleNamespace(Fn=HERTZ, Phi=SHAPES.T, Fn_std=[0, 9e-16], Phi_std=np.zeros((3, 2)))
    for source in merged, {"fdd": merged}, types.SimpleNamespace(result={"fdd": merged}):
        assert_modes(modes := read_modes(source))
        assert (modes.frequency_std, modes.shape_std) == (None, None)
    merged.Fn_std, merged.Phi_std = [0.02, 0], np.array([[0, 0, 0], [0.05, 0, 0.01]]).T
    with pytest.warns(FileWarning, match="of 1 mode has a standard deviation of zero"):
        modes = read_modes(merged)
    assert modes.frequency_std == pytest.approx([0.02, 0.055])
    np.testing.assert_allclose(modes.shape_std, [[0.05] * 3, [0.05, 0, 0.01]])
    with pytest.raises(FileError, match="must be positive"):
        read_modes({"f": HERTZ, "f_std": [0.1, -0.1]})


@pytest.mark.parametrize(
    "names",
    [{"channels": [3, 2, 1]}, {"dof_labels": ["3", "2", "1"]}, {"setup": {"ch_names": ["3", "2", "1"]}}],
)
def test_names_are_matched_wherever_they_are_stored(names):
    others = {"mode_names": ["a", "b"], "sensor_dofs": [2, 1, 3]}
    assert_modes(read_modes({"f": HERTZ, "phi": SHAPES[:, ::-1], **others, **names}, ["1", "2", "3"]))


def test_a_travelling_wave_is_far_from_real():
    with pytest.warns(FileWarning, match=r"3 Hz is far from real \(phase collinearity 0.00"):
        read_modes({"f": [3.0], "phi": np.exp(0.5j * np.pi * np.arange(4))})


def test_universal_file(tmp_path, saved):
    path = tmp_path / "modes.unv"
    for number, (hertz, (a, b, c)) in enumerate(zip(HERTZ, SHAPES, strict=True), 1):
        data = {"model_type": 1, "analysis_type": 2, "data_ch": 2, "spec_data_type": 8, "data_type": 2}
        data |= {"load_case": 1, "mode_n": number, "freq": hertz, "node_nums": np.array([7, 12])}
        data |= {"r1": np.array([b, 9]), "r2": np.array([9, -c]), "r3": np.array([9, a])}
        write_universal(path, {"type": 55, "n_data_per_node": 3, **data})
    assert_modes(read_modes(path, ["12z", "7:+X", "12-y"]))
    sensors = read_sensors(saved("sensor,node,direction\na,12,z\nb,7,x\nc,12,-y"))
    text = path.read_text()
    assert_modes(read_modes(saved(text.replace("e+0", "D+0").encode("utf-16"), "fortran.UFF"), sensors))
    with pytest.raises(FileError, match="no mode has a value for '8x'"):
        read_modes(path, ["7x", "8x"])
    with pytest.raises(FileError, match="cut short"):
        read_modes(saved(text[:-40], "cut.uff"))


def test_published_files(shared):
    modes = read_modes(shared / "data/uff/2411_and_2414.uff", ["1z", "2ry"])
    assert modes.frequencies[:2] == pytest.approx([0.956363, 2.34163])
    assert modes.shapes[1] == pytest.approx([-0.460181, 0.348291])
    assert read_modes(shared / "data/uff/uff55_translation.uff").frequencies.tolist() == [10, 12, 13]
    complex_mode = read_modes(shared / "data/uff/uff55_sample_test_record10.uff")
    assert complex_mode.frequencies == pytest.approx(abs(-0.1111111 + 41.11111j) / (2 * np.pi))
    with pytest.raises(FileError, match="no modes"):
        read_modes(shared / "data/uff/TestLab_161_164_18_15_82.uff")

    folder = shared / "cases/footbridge"
    sensors = read_sensors(folder / "sensors.csv")
    clean, scattered = (
        read_modes(folder / name, sensors) for name in ("modes.csv", "modes_with_scatter.mat")
    )
    assert_modes(scattered, clean.frequencies, clean.shapes)
    assert scattered.frequency_std[0] == pytest.approx(9.61216654 / (8 * np.pi**2 * 4.0627662))
    assert scattered.shape_std[0, 0] == pytest.approx(0.0256975265)


def test_complex_modes_in_data_set_2414(saved):
    def line(form, *values):
        return "".join(format(value, form) for value in values)

    lines = []
    for number, (hertz, shape) in enumerate(zip(HERTZ, SHAPES * np.exp(0.5j), strict=True), 1):
        pole = 2 * np.pi * hertz * np.exp(1.6j)
        lines += ["    -1", "  2414", line("10", number), "NAME", line("10", 1), *["NONE"] * 5]
        lines += [line("10", 1, 3, 2, 8, 5, 3), line("10", 0, 0, 1, 0, 0, number, 0, 0), line("10", 0, 0)]
        lines += [line("13.5E", *[0] * 6), line("13.5E", pole.real, pole.imag, 0, 0, 0, 0)]
        lines += [line("10", 4), line("13.5E", *shape.view(float)), "    -1"]
    assert_modes(read_modes(saved("\n".join(lines), "complex.unv")))

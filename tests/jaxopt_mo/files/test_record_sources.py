import numpy as np
import pandas as pd
import pytest
import scipy.io

from jaxopt_mo.files import FileError, FileWarning, table
from jaxopt_mo.files.record_sources import read_channels
from tests.jaxopt_mo.files.writers import write_universal

TIMES, SAMPLES = np.arange(6000) / 50, np.random.default_rng(0).standard_normal((6000, 2)).round(6)


def check(source, names, channels=None, timed=True, samples=SAMPLES):
    record = read_channels(source, channels, None)
    assert record.names == names
    np.testing.assert_allclose(record.samples, samples, rtol=1e-5)
    np.testing.assert_allclose(record.times, TIMES, atol=1e-6) if timed else np.testing.assert_(
        record.times is None
    )
    return record


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ","), ("\t", ".")])
def test_a_long_table_with_units_and_a_gap_has_no_limit(tmp_path, monkeypatch, separator, decimal):
    monkeypatch.setattr(table, "MAX_TABLE_BYTES", 100)
    samples = np.where(TIMES[:, None] == 110, np.nan, SAMPLES)
    columns = {
        "n": range(6000),
        "Time [ms]": 1e3 * TIMES,
        "a [g]": samples[:, 0],
        "b (mm/s^2)": samples[:, 1],
    }
    text = pd.DataFrame(columns).to_csv(sep=separator, decimal=decimal, index=False)
    (path := tmp_path / "record.csv").write_text("Bridge test\n\n" + text)
    check(path, ("a", "b"), samples=samples * [9.80665, 1e-3])


def test_a_fault_far_down_a_table_is_named(tmp_path):
    frame = pd.DataFrame({"time": TIMES, "a": SAMPLES[:, 0], "b": [*SAMPLES[:-2, 1], "overload", 0]})
    frame.to_csv(path := tmp_path / "record.csv", index=False)
    with pytest.raises(FileError, match="row 6000, column 'b': 'overload' is not a number"):
        read_channels(path, None, None)


def test_dates_text_and_bare_numbers(tmp_path):
    dates = pd.Timestamp("2024-03-01 23:59") + pd.to_timedelta(np.arange(6000) * 20, "ms")
    frame = pd.DataFrame({"when": dates, "a": SAMPLES[:, 0], "state": "ok", "b": SAMPLES[:, 1]})
    frame.to_csv(path := tmp_path / "record.csv", index=False)
    check(path, ("a", "b"))
    check(path, ("b", "a"), ["B", 2], samples=SAMPLES[:, ::-1])
    check(frame, ("a", "b"))
    np.savetxt(path, np.c_[TIMES, SAMPLES])
    check(path, ("1", "2"))


def test_arrays(tmp_path):
    np.save(path := tmp_path / "record.npy", SAMPLES.T)
    check(path, ("1", "2"), timed=False)
    np.savez(path := tmp_path / "record.npz", data=SAMPLES, fs=50, channels=["a", "b"])
    assert check(path, ("a", "b"), timed=False).rate == 50
    scipy.io.savemat(
        path := tmp_path / "record.mat", {"t": TIMES, "a": SAMPLES[:, 0], "b": SAMPLES[:, 1], "k": 3}
    )
    check(path, ("a", "b"))
    scipy.io.savemat(path, {"t": TIMES, "acc": SAMPLES.T, "disp": 2 * SAMPLES.T})
    with pytest.raises(FileError, match=r"name the variable .* 'acc', 'disp'"):
        read_channels(path, None, None)
    check(path, ("1", "2"), ["acc"])


def test_a_universal_file_is_named_by_node_and_direction(tmp_path):
    common = {"type": 58, "func_type": 1, "ref_node": 1, "ref_dir": 3, "x": TIMES, "abscissa_spacing": 1}
    common |= {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 0}
    sets = [
        common | {"rsp_node": 7, "rsp_dir": axis, "data": data}
        for axis, data in zip((1, -3), SAMPLES.T, strict=True)
    ]
    check(write_universal(tmp_path / "record.uff", *sets), ("7x", "7-z"))
    with pytest.raises(FileError, match="no record in time"):
        read_channels(write_universal(tmp_path / "ratio.uff", sets[0] | {"func_type": 4}), None, None)


def test_what_is_no_record_is_named():
    with pytest.warns(FileWarning, match="different units"):
        read_channels({"a [g]": SAMPLES[:, 0], "b [m/s]": SAMPLES[:, 1]}, None, None)
    with pytest.raises(FileError, match="complex"):
        read_channels(1j * SAMPLES, None, None)
    with pytest.raises(FileError, match=r"no single channel 'flor'.*did you mean 'floor'"):
        read_channels({"floor": SAMPLES[:, 0]}, ["flor"], None)


@pytest.mark.parametrize(
    ("heading", "size"),
    [("time_ms", 1e3), ("timestamp_ms", 1e3), ("elapsedMs", 1e3), ("millis", 1e3), ("Time [ns]", 1e9)],
)
def test_the_unit_of_time_is_found_wherever_the_heading_has_it(tmp_path, heading, size):
    frame = pd.DataFrame({heading: size * TIMES, "a_s": SAMPLES[:, 0], "b": SAMPLES[:, 1]})
    frame.to_csv(path := tmp_path / "record.csv", index=False)
    for source in path, frame:
        check(source, ("a_s", "b"))
        np.testing.assert_allclose(read_channels(source, None, heading).times, TIMES)


def test_times_in_an_unknown_unit_are_pointed_out():
    with pytest.warns(FileWarning, match="'ticks' is no known unit of time"):
        read_channels({"time [ticks]": 1e3 * TIMES, "a": SAMPLES[:, 0]}, None, None)


def test_a_column_with_units_in_its_cells_is_not_taken_for_text(tmp_path):
    rows = (f"{20 * i} ms,{a} m/s^2,{1e3 * b:.3f} mm/s^2" for i, (a, b) in enumerate(SAMPLES[:30]))
    (path := tmp_path / "record.csv").write_text("\n".join(["time,a,b [mm/s^2]", *rows]))
    record = read_channels(path, None, None)
    np.testing.assert_allclose(np.c_[record.times, record.samples], np.c_[TIMES, SAMPLES][:30])

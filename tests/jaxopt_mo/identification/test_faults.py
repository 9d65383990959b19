import numpy as np
import pytest

import jaxopt_mo as mo
from jaxopt_mo.files import FileError, FileWarning
from jaxopt_mo.files.channels import Channels
from jaxopt_mo.identification.sampling import evenly_sampled
from tests.jaxopt_mo.identification.signals import HERTZ, RATE, SHAPES, vibration

TIMES = np.arange(6000) / RATE


def identified(record, fault, rate=RATE):
    with pytest.warns(FileWarning, match=fault):
        found = mo.identify(record, rate)
    np.testing.assert_allclose(found.frequencies, HERTZ, rtol=0.01)
    return found


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_gap_in_one_channel_is_named_and_bends_no_shape(value):
    record = vibration()
    record[2000:2800, 1] = value
    found = identified(record, "1 gap .* in channel '2', 20 s in all, the longest from 50 to 70 s")
    np.testing.assert_allclose(found.shapes, SHAPES, atol=0.04)


def test_a_gap_in_the_times_is_named():
    identified(np.delete(np.c_[TIMES, vibration()], np.s_[1000:1040], 0), "in all channels, 1 s in all", None)


def test_dead_and_clipped_channels_are_left_out():
    record = vibration()
    found = identified(np.c_[record, np.full(len(record), 3.0)], "channel '4' is dead")
    assert np.isnan(found.shapes).tolist() == [[False, False, False, True]] * 3
    found = identified(np.c_[record[:, 0].clip(-6, 6), record], "channel '1' is clipped.*left out")
    assert np.isnan(found.shapes[:, 0]).all()
    record[:, 2] = np.random.default_rng(1).standard_normal(len(record))
    assert np.isnan(identified(record, "channel '3' shows none of the modes").shapes[:, 2]).all()


def test_a_coarse_converter_is_no_fault():
    assert mo.identify(np.rint(vibration() / 4).astype(np.int16), RATE).warnings == ()


def test_a_short_record_is_named():
    with pytest.raises(FileError, match="too short: it has 300 samples"):
        mo.identify(vibration(count=300), RATE)
    with pytest.warns(FileWarning, match="too short to determine the damping"):
        mo.identify(vibration(count=1200), RATE)
    with pytest.warns(FileWarning, match="too short for what vibrates at about 0.08 Hz"):
        mo.identify(vibration(hertz=[0.08, 5.5, 11.0]), RATE)


def sampled(times, rate=None):
    return evenly_sampled(Channels("r", np.sin(times - times[0])[:, None], ("a",), times), rate)


@pytest.mark.filterwarnings("error")
def test_rounded_times_are_even():
    times = np.arange(60_000) / 256
    for written in times.round(3), times.astype(np.float32).astype(float), times + 1.7e9, times.round(2):
        record, rate = sampled(written)
        assert len(record.samples) == len(times) and rate == pytest.approx(256, rel=1e-6)
    record, rate = sampled(np.delete(np.arange(5000) / 100, 2500).round(2))
    assert np.flatnonzero(np.isnan(record.samples)).tolist() == [2500] and rate == pytest.approx(100)


def test_uneven_times_are_interpolated_and_others_refused():
    times = np.r_[0, np.random.default_rng(0).uniform(0.007, 0.013, 3000).cumsum()]
    with pytest.warns(FileWarning, match="times are uneven"):
        record, rate = sampled(times)
    np.testing.assert_allclose(record.samples[:, 0], np.sin(np.arange(len(record.samples)) / rate), atol=1e-7)
    with pytest.raises(FileError, match="do not always rise: sample 101"):
        sampled(np.r_[TIMES[:100], TIMES[50:]])
    with pytest.raises(FileError, match="given as 50 Hz, but the record's own is 40 Hz"):
        sampled(TIMES, 50)
    with pytest.raises(FileError, match="no times and states no sampling rate"):
        mo.identify(vibration())

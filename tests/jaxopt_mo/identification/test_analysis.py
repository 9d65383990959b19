import numpy as np
import pytest
import scipy.io
import scipy.signal

import jaxopt_mo as mo
from tests.jaxopt_mo.identification.signals import DAMPING, HERTZ, RATE, SHAPES, vibration

pytestmark = pytest.mark.filterwarnings("ignore::jaxopt_mo.files.FileWarning")


def test_the_uncertainties_cover_the_truth():
    misses = []
    for seed in range(16):
        found = mo.identify(vibration(seed), RATE)
        assert len(found) == 3 and not found.warnings
        scales = (found.shapes * SHAPES).sum(1) / (SHAPES**2).sum(1)
        shapes = (found.shapes - scales[:, None] * SHAPES) / found.shape_std
        poles = (
            (found.frequencies - HERTZ) / found.frequency_std,
            (found.damping - DAMPING) / found.damping_std,
        )
        misses.append([*np.ravel(poles), *shapes.ravel()])
    covered = np.abs(misses) < 1.645
    assert 0.8 <= covered[:, :6].mean() <= 0.97 and 0.8 <= covered[:, 6:].mean() <= 0.97
    # No estimate can do better than sqrt(damping × frequency / (2 π duration)).
    assert (found.frequency_std < 2.5 * np.sqrt(DAMPING * HERTZ / (2 * np.pi * found.duration))).all()


def test_units_drift_and_the_rate_change_only_what_they_should():
    record, sizes = vibration(), np.array([1e-9, 1e-6, 1e3])
    plain = mo.identify(record, RATE)
    other = mo.identify(((record + 1e3 + np.linspace(0, 300, len(record))[:, None]) * sizes).T, 1e3 * RATE)
    np.testing.assert_allclose(other.frequencies, 1e3 * plain.frequencies, rtol=1e-6)
    ratios = other.shapes / sizes / plain.shapes
    np.testing.assert_allclose(ratios / ratios[:, :1], 1, rtol=0.02)


def test_modes_closer_than_their_width_are_separated():
    found = mo.identify(vibration(count=16000, hertz=[5.0, 5.06, 11.0]), RATE)
    np.testing.assert_allclose(found.frequencies, [5.0, 5.06, 11.0], rtol=0.004)
    cosines = (
        (found.shapes * SHAPES).sum(1) / np.linalg.norm(found.shapes, axis=1) / np.linalg.norm(SHAPES, axis=1)
    )
    assert (cosines**2 > 0.95).all()


def test_hum_is_left_out_even_on_a_resonance_or_if_it_wanders():
    record = vibration(count=12000)
    times = np.arange(len(record)) / RATE
    phases = 2 * np.pi * np.outer(times, [5.52, 8.3, 15.0])
    phases[:, 2] += 8 * np.sin(times / 30) + 3 * np.sin(times / 7)
    with pytest.warns(mo.files.FileWarning, match="machine's hum"):
        found = mo.identify(record + np.sin(phases) @ [[4, -3, 2], [0.3, 0, 0], [2, 1, 3]], RATE)
    np.testing.assert_allclose(found.frequencies, HERTZ, rtol=0.005)
    np.testing.assert_allclose(found.hum, [5.52, 8.3, 15.0], rtol=0.008)


def test_noise_has_no_modes():
    white = np.random.default_rng(0).standard_normal((6000, 3))
    filtered = scipy.signal.sosfilt(scipy.signal.cheby1(8, 0.05, 0.5, output="sos"), white, axis=0)
    for noise in white, white.cumsum(0), filtered, white * np.exp(white[::200, :1]).repeat(200, 0):
        assert len(mo.identify(noise, RATE)) == 0


def test_one_channel_gives_frequencies_in_the_ranges():
    found = mo.identify(vibration()[:, 0], RATE, ranges=[(1, 6), (14, 16)])
    np.testing.assert_allclose(found.frequencies, HERTZ[:2], rtol=0.01)
    assert found.modal_data().shapes is None
    assert found.warnings == ("the record: no mode was found from 14 to 16 Hz",)
    with pytest.raises(ValueError, match="nothing above 20 Hz"):
        mo.identify(vibration(), RATE, ranges=(30, 40))


def test_the_simulation_has_the_modes_that_it_is_given():
    record = mo.identification.simulate_record(HERTZ, 0.02, SHAPES, rate=RATE, duration=200)
    found = mo.identify(record, RATE)
    assert (np.abs(found.frequencies - HERTZ) < 4 * found.frequency_std).all()
    assert (np.abs(found.damping - 0.02) < 4 * found.damping_std).all()


def test_the_public_records(shared):
    found = mo.identify(shared / "data/records/ambient_256Hz.npy", 256, channels=[1, 2, 3, 4, 5])
    published = [1.2283, 1.4358, 2.1, 4.0175, 4.7704, 6.6824, 7.6157, 9.6653, 12.1663, 12.5979, 13.8545]
    np.testing.assert_allclose(found.frequencies, published, atol=0.02)
    # The trapezoidal rule, by which the bridge was simulated, lengthens its periods.
    path = shared / "data/records/suspension_bridge.mat"
    stepped = 15 / np.pi * np.arctan(scipy.io.loadmat(path)["wn"][0] / 30)
    np.testing.assert_allclose(mo.identify(path).frequencies, stepped, rtol=0.005)

import numpy as np
import pytest

from seatrial.pipeline.analyses.cross_shore.long_waves import fit_shoaling_exponent
from seatrial.pipeline.analyses.cross_shore.row import split_bands
from seatrial.pipeline.kernels.correlation import correlate, distinct_duration, speed_ratio
from seatrial.pipeline.kernels.reflection import separate_long_waves
from seatrial.pipeline.kernels.uncertainty import jackknife
from seatrial.pipeline.sensors.wave_gauges import shift_records
from seatrial.theory.transect import travel_time

DEPTH = np.array([470, 350, 300, 250, 200, 175, 150, 125, 100, 75, 50, 25]) / 1000


def noise(seed, delay=0.0, band=(0.2, 0.6), rate=10, size=4000):
    """Random waves of unit variance, a row for each delay."""
    f = np.fft.rfftfreq(size, 1 / rate)
    lines = np.exp(2j * np.pi * np.random.default_rng(seed).random(f.size))
    lines *= (f > band[0]) & (f < band[1])
    series = np.fft.irfft(lines * np.exp(-2j * np.pi * f * np.asarray(delay)[..., None]))
    return series / series.std()


@pytest.fixture(scope="module")
def measured(field_data):
    files = [field_data / "mase-kirby-1992" / f"r2d{1000 * h:03.0f}.dat" for h in DEPTH]
    return split_bands(np.array([np.loadtxt(file) for file in files]) / 100, 20, 1.0)


def test_bands_of_a_modulated_wave_on_a_long_wave():
    waves = lambda t: (1 + 0.3 * np.cos(0.2 * np.pi * t), 0.1 * np.cos(0.1 * np.pi * t))  # noqa: E731
    t = np.arange(4000) / 20
    envelope, low = waves(t)
    bands = split_bands(envelope * np.cos(2 * np.pi * t) + low + 5 + 0.01 * t, 20, 1)
    envelope, low = waves(np.arange(bands.low.size) / bands.rate)
    assert bands.envelope == pytest.approx(envelope, abs=1e-3)
    assert bands.low == pytest.approx(low, abs=2e-3)
    assert (bands.carrier, bands.group_frequency) == pytest.approx((1, 0.05), 1e-3)
    assert bands.short_variance == pytest.approx((1 + 0.045) / 2, 1e-3)


def test_lags_are_found_between_samples():
    delay = np.array([-1.234, 0, 0.017, 2.55])
    ridge = correlate(noise(0), noise(0, delay), 10, 5).highest()
    assert ridge.lag == pytest.approx(delay, abs=1e-3)
    assert ridge.correlation == pytest.approx(1, abs=1e-3)
    assert speed_ratio(ridge.lag, 0.8 * delay + 3) == pytest.approx(0.8, 1e-3)
    trough = correlate(noise(0), -noise(0, 0.33), 10, 5).trough_nearest()
    assert trough == pytest.approx((0.33, -1), abs=1e-3)
    assert np.isnan(correlate(noise(0), np.zeros(4000), 10, 5).highest().lag)


def test_runs_are_aligned_and_merged():
    delay = np.array([0, 0.73, -0.412])
    found = correlate(noise(1), noise(1, delay) + np.arange(3)[:, None], 10, 3).highest()
    merged, span = shift_records(noise(2, delay), found.lag, 10)
    assert span == slice(5, 3992)
    assert merged[:, 5:-5] == pytest.approx(np.tile(noise(2)[span][5:-5], (3, 1)), abs=5e-3)
    assert correlate(noise(1), noise(2), 10, 3).highest().correlation < 0.3


def test_repeats_are_found_and_do_not_narrow_an_interval():
    once = noise(3, size=1000)
    repeated = np.tile(once, 4)
    assert distinct_duration(repeated, 10) == 100
    assert distinct_duration(noise(3), 10) == 400
    single = jackknife(lambda keep: once[keep].var(), 1000, 1000)
    assert jackknife(lambda keep: repeated[keep].var(), 4000, 1000).ci == pytest.approx(single.ci)


def test_jackknife_intervals_cover():
    samples = np.random.default_rng(0).normal(size=(2000, 200))
    mean = jackknife(lambda keep: samples[:, keep].mean(axis=1), 200, 200)
    assert np.mean(np.abs(mean.value) < mean.ci) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize("speed", [1.0, 0.75])
def test_long_waves_are_separated_over_a_slope(speed):
    x = np.linspace(0, 20, 30)
    depth = 0.7 - 0.025 * x
    shape = depth[:, None] / depth[0]
    incoming = shape**-1.0 * noise(4, travel_time(x, depth, 0.35), (0.02, 0.15))
    outgoing = 0.6 * shape**-0.25 * noise(5, -travel_time(x, depth) / speed, (0.02, 0.15))
    found = separate_long_waves(incoming + outgoing, 10, x, depth, 0.35, 0.17)
    ridge = correlate(found.outgoing[0], found.outgoing, 10, 30).highest()
    # The split assumes √(gh), but does not impose it on the result.
    assert speed_ratio(-ridge.lag, travel_time(x, depth)) == pytest.approx(speed, abs=0.08)
    if speed == 1:
        assert np.std(found.incoming - incoming) < 0.05 * incoming.std()
        assert np.std(found.outgoing - outgoing) < 0.05 * incoming.std()
        assert fit_shoaling_exponent(found.incoming.std(axis=1), depth) == pytest.approx(1, 0.05)


def test_a_short_array_admits_what_it_cannot_resolve():
    x, depth = np.array([0, 0.1, 0.2]), np.full(3, 0.5)
    found = separate_long_waves(noise(4, x / 2, (0.02, 0.1)), 10, x, depth, 0.3, 0.15)
    assert found.resolved == pytest.approx(0)
    assert np.isnan(fit_shoaling_exponent(np.ones(3), depth))


def test_measured_trough_lags_and_change_of_sign(measured):
    local = correlate(measured.envelope**2, measured.low, measured.rate, 3)
    lags = [0, 0.05, 0.05, 0.10, 0.15, 0.20, 0.25, 0.30, 0.35, 0.55]
    assert local.trough_nearest().lag[:10] == pytest.approx(lags, abs=0.07)
    at_zero = [-0.40, -0.37, -0.42, -0.40, -0.46, -0.45, -0.46, -0.50, -0.48, -0.23, 0.20, 0.38]
    assert local.value[:, local.lag == 0][:, 0] == pytest.approx(at_zero, abs=0.05)


def test_measured_groups_travel_at_the_group_speed(measured):
    energy = measured.envelope[:9] ** 2
    ridge = correlate(energy[0], energy, measured.rate, 20).highest()
    travel = travel_time(20 * (0.47 - DEPTH[:9]), DEPTH[:9], 1.0)
    assert speed_ratio(ridge.lag, travel) == pytest.approx(1, abs=0.1)

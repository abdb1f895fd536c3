"""White noise stays out of the wave statistics, and records that cannot be trusted fail a check."""

import numpy as np
import pytest
import xarray as xr

import seatrial as st
from seatrial.pipeline.kernels.noise import white_noise

GAUGE = st.WaveGauges(x=[0], depth=8)


def status(outcome, id):
    return [check.status for check in outcome.checks if check.id == id]


def by_crossings(eta):
    """H⅓ and the number of waves, of a record without noise."""
    falls = np.flatnonzero((eta[:-1] > 0) & (eta[1:] <= 0)) + 1
    heights = np.sort([np.ptp(each) for each in np.split(eta, falls)[1:-1]])
    return heights[-round(len(heights) / 3) :].mean(), len(heights)


@pytest.mark.parametrize("rate, std", [(2, 0.03), (10, 0.03), (25, 0.08)])
@pytest.mark.parametrize("instrument", [GAUGE, st.Sounder(depth=8, quantity="elevation")])
def test_noise_changes_neither_heights_nor_periods(waves, instrument, rate, std):
    sea = waves(hm0=0.5, rate=rate, seconds=600)
    eta = sea.series()
    found = st.process(sea.read(instrument, "m", eta=eta + sea.noise(std))).squeeze()
    tm02 = 2 * np.pi * eta.std() / sea.series(1j * sea.intrinsic).std()
    assert (found.hm0, found.hm0_sea) == pytest.approx((0.5, 0.5), rel=0.025)
    assert found.tm02.item() == pytest.approx(tm02, rel=0.02)
    assert (found.h_third, found.waves) == pytest.approx(by_crossings(eta), rel=0.03)


def test_a_row_leaves_noise_out_of_its_short_waves(waves):
    sea, x = waves(hm0=0.5, rate=10, seconds=600), [0, 4, 11]
    eta = {f"g{p}": sea.series(np.exp(-1j * sea.k * p)) + sea.noise(0.05, p) for p in x}
    found = st.analyse(sea.read(st.WaveGauges(x=x, depth=8), "m", **eta)).results["wave_gauges"]
    assert found.short_hm0.values == pytest.approx(0.5, rel=0.02)


def test_the_array_functions_leave_noise_out_but_the_spectrum_keeps_it(waves):
    sea = waves(hm0=0.5, rate=10, seconds=600)
    noisy = sea.series() + sea.noise(0.03)
    found, clean = st.wave_statistics(np.array([noisy, sea.series()]), 10).tm02.values
    assert found == pytest.approx(clean, rel=0.02)
    top = st.wave_statistics(noisy, 10).spectrum.sel(frequency=slice(1, 4)).mean()
    assert top == pytest.approx(0.03**2 / 5, rel=0.05)
    each = st.individual_waves(noisy, 10)
    assert (each.statistics().value[0], len(each.height)) == pytest.approx(
        by_crossings(sea.series()), rel=0.03
    )


@pytest.mark.parametrize("power", [3, 4, 5])
def test_an_aliased_tail_is_not_noise(power):
    rng, frequency = np.random.default_rng(0), np.fft.rfftfreq(2**15, 1 / 16)
    shape = np.where(frequency > 0.1, np.maximum(frequency, 0.1) ** (-power / 2), 0)
    eta = np.fft.irfft(shape * np.exp(2j * np.pi * rng.random(len(shape))))[::8]
    assert white_noise(eta, 2).density == 0


def test_the_fronts_of_bores_are_not_noise():
    sawtooth = -(np.arange(4000) / 20.37 % 1) + np.random.default_rng(0).normal(0, 1e-3, 4000)
    assert white_noise(sawtooth, 4).density == 0


def test_measured_crests_and_bores_keep_their_height(field_data):
    for path in sorted((field_data / "mase-kirby-1992").glob("*.dat")):
        eta = np.loadtxt(path)
        assert white_noise(eta, 20).waves.max() == pytest.approx(eta.max(), rel=0.02), path.name


@pytest.mark.parametrize("step, slow", [(1, False), (2.5, True), (5, True), (6.25, True)])
def test_slow_sampling_of_six_second_waves_fails_a_check(waves, step, slow):
    sea = waves(rate=1 / step, seconds=2000)
    u = np.array([sea.flow(height)["u"] for height in (0.2, 0.4, 0.6)])
    coords = {"height": [0.2, 0.4, 0.6], "time": ("time", sea.time, {"units": "s"})}
    profile = xr.Dataset({"u": (("height", "time"), u, {"units": "m/s"})}, coords)
    for found in (
        st.analyse(sea.read(GAUGE, "m", eta=sea.series())),
        st.analyse(sea.read(st.Pressure(quantity="gauge"), "m", p=sea.head(0))),
        st.analyse(sea.read(st.Adv(height=0.5), "m/s", **sea.flow(0.5))),
        st.analyse(profile, "velocity_profile"),
    ):
        assert status(found, "sampling_rate") == ["fail"] * slow
    if slow:
        with pytest.warns(st.QualityWarning, match="too slow"):
            st.wave_statistics(sea.series(), sea.rate)


@pytest.mark.parametrize("rate, k, expected", [(1, 2.9, ["fail"]), (4, 2.9, []), (1, 0.4, [])])
def test_slow_sampling_is_judged_by_the_depth_too(waves, rate, k, expected):
    """Waves of 1.3 s, sampled each second, look like waves of 4 s."""
    sea = waves(hm0=0.05, k=k, depth=0.4, rate=rate, seconds=250)
    found = st.analyse(sea.read(st.WaveGauges(x=[0], depth=0.4), "m", eta=sea.series()))
    assert status(found, "sampling_rate") == expected


def test_deep_water_shields_a_slow_logger_from_short_waves(waves):
    sea = waves(k=0.006, depth=200, rate=0.25, seconds=4000)
    found = st.analyse(sea.read(st.Pressure(quantity="gauge"), "m", p=sea.head(0)))
    assert found.results["pressure"].hm0.item() == pytest.approx(1, rel=0.02) and not status(
        found, "sampling_rate"
    )


@pytest.mark.parametrize("share, expected", [(0, []), (0.004, ["fail"]), (0.05, ["fail"])])
def test_the_check_of_the_sensors_range(waves, share, expected):
    sea = waves(rate=16, seconds=400)
    eta = np.minimum(sea.series(), np.quantile(sea.series(), 1 - share))
    found = st.analyse(sea.read(GAUGE, "m", eta=eta))
    assert status(found, "sensor_range") == expected
    assert found.results["wave_gauges"].saturated_share.item() == pytest.approx(share, abs=1e-3)


@pytest.mark.parametrize("slope, expected", [(-5 / 3, "pass"), (-3, "fail"), (-1, "fail")])
def test_the_checks_of_the_inertial_slope(waves, slope, expected):
    """Isotropic eddies far from the bed: 4/3 as strong across a steady current as along it."""
    sea, rng = waves(rate=16, seconds=2048), np.random.default_rng(0)
    frequency = np.maximum(np.fft.rfftfreq(len(sea.time), 1 / 16), 0.1)
    white = np.fft.rfft(rng.normal(0, 0.02, (3, len(sea.time))))
    u, v, w = np.fft.irfft(white * frequency ** (slope / 2)) * np.sqrt([[0.75], [1], [1]])
    adv = st.Adv(height=5, processing={"inertial_band": [0.4, 2], "dissipation_band": [0.4, 2]})
    found = st.analyse(sea.read(adv, "m/s", u=0.8 + u, v=v, w=w))
    assert status(found, "horizontal_inertial_range") == [expected]
    assert status(found, "inertial_slope") == [expected]

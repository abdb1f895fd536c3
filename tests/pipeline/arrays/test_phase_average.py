"""`phase_average`, against waves and fluctuations that are known in closed form."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import brentq

import seatrial as st

PHASE = np.radians(np.arange(0, 360, 10))


def along(time, values):
    return xr.DataArray(values, {"time": time}, attrs={"units": "m s-1"})


def wandering(time, rng, spread):
    """The phase (rad) of cycles whose periods are drawn one by one, about 2 s."""
    ends = np.cumsum(2 + spread * rng.uniform(-1, 1, int(time[-1])))
    return 2 * np.pi * np.interp(time, np.r_[0, ends], np.arange(len(ends) + 1))


@pytest.mark.parametrize("rate", [4, 10, 20, 49.3])
def test_steady_waves_have_no_scatter_at_any_rate(rate):
    angle = np.pi * np.arange(60 * rate) / rate + 1
    found = st.phase_average(0.2 + np.cos(angle) + 0.3 * np.sin(2 * angle), np.sin(angle), rate)
    assert found["mean"].values == pytest.approx(
        0.2 + np.cos(PHASE) + 0.3 * np.sin(2 * PHASE), abs=2e-3
    )
    assert found["std"].max() < 2e-3
    assert found.period == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("uneven", [False, True])
def test_turbulence_and_stress_when_the_period_wanders(uneven):
    rng, gauge_time = np.random.default_rng(0), np.arange(0, 600, 0.04)
    time = np.sort(rng.uniform(0, 599, 30000)) if uneven else gauge_time
    angle = wandering(gauge_time, rng, 0.3)
    gauge = along(gauge_time, 5 + np.sin(angle) + rng.normal(0, 0.03, angle.size))
    angle = np.interp(time, gauge_time, angle)
    one, two = rng.normal(size=(2, time.size))
    u = along(time, np.sin(angle + 0.5) + (0.1 + 0.05 * np.cos(angle)) * one)
    w = along(time, 0.1 * (two - np.sin(angle) * one))
    found = st.phase_average(u, gauge, other=w)
    size = 0.1 + 0.05 * np.cos(PHASE)
    assert found["mean"].values == pytest.approx(np.sin(PHASE + 0.5), abs=0.025)
    expected = {"std": size, "covariance": -0.1 * np.sin(PHASE) * size}
    for name, values in expected.items():
        assert np.mean(abs(found[name] - values) < found[f"{name}_ci"]) > 0.8
        assert found[f"{name}_ci"].mean() < 0.2 * np.abs(values).max()
    assert found.covariance.units == "m2 s-2"


@pytest.mark.parametrize("second", [0.3, 0.8, 1.5])
def test_phase_zero_is_the_up_crossing_before_the_crest_whatever_the_harmonics(second):
    def wave(angle):
        return np.cos(angle) + second * np.cos(2 * angle)

    rng, time = np.random.default_rng(0), np.arange(0, 300, 0.02)
    series = wave(4.1 * time + 2 * np.sin(time / 15)) + rng.normal(0, 0.1, time.size)
    found = st.phase_average(along(time, series))
    assert found["mean"].values == pytest.approx(wave(PHASE + brentq(wave, -1.6, 0)), abs=0.04)
    assert found["std"].mean() == pytest.approx(0.1, rel=0.05)


def test_sparse_noisy_samples_are_their_own_reference():
    rng = np.random.default_rng(0)
    time = np.sort(rng.uniform(0, 1000, 3000))
    found = st.phase_average(np.sin(np.pi * time) + rng.normal(0, 0.2, 3000), time=time)
    assert found["mean"].values == pytest.approx(np.sin(PHASE), abs=0.08)
    assert found["std"].mean() == pytest.approx(0.2, rel=0.06)


def test_still_water_ramps_and_gaps_are_left_out():
    time = np.arange(0, 200, 0.05)
    series = np.interp(time, [30, 40, 160, 170], [0, 1, 1, 0]) * np.sin(4 * time)
    series[1500:1900] = np.nan
    found = st.phase_average(series + np.random.default_rng(0).normal(0, 0.01, 4000), rate=20)
    assert found["mean"].values == pytest.approx(np.sin(PHASE), abs=0.015)
    assert found.cycles == pytest.approx(100 * 4 / 2 / np.pi, abs=6)


def test_a_sensor_that_is_dry_in_the_troughs_has_no_numbers_there():
    angle = np.arange(0, 300, 0.037)
    found = st.phase_average(np.where(np.sin(angle) > 0, np.cos(angle), np.nan), np.sin(angle))
    assert found["mean"][1:18].values == pytest.approx(np.cos(PHASE[1:18]), abs=1e-3)
    assert found["mean"][20:35].isnull().all() and found["std"][20:35].isnull().all()


def test_a_lazy_profile_with_dates_keeps_its_leads_and_labels():
    seconds, lead = np.arange(0, 40, 0.05), xr.DataArray([0.4, 0.0], {"height": [0.01, 0.1]})
    dates = pd.Timestamp("2025-01-01", tz="Europe/Paris") + pd.to_timedelta(seconds, "s")
    u = np.sin(3 * xr.DataArray(seconds, {"time": dates}) + lead)
    found = st.phase_average(u.chunk(height=1), u.isel(height=1, time=slice(7, None, 2)), bins=8)
    assert found["mean"].chunks and found["mean"].dims == ("phase", "height")
    assert found["mean"].sel(phase=0).values == pytest.approx(np.sin([0.4, 0]), abs=1e-3)
    assert abs(st.phase_average(u)["mean"].sel(phase=0)).max() < 1e-3


def test_noise_as_a_reference_gets_a_warning():
    with pytest.warns(st.QualityWarning, match="vary in height"):
        st.phase_average(np.random.default_rng(0).normal(size=2000))


WAVES = along(np.arange(200.0), np.sin(np.arange(200.0) / 2))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"series": np.ones(100)}, "fewer than 3 cycles"),
        ({"series": WAVES[:20]}, "fewer than 3 cycles"),
        ({"series": WAVES, "reference": np.ones(7)}, "has 7 samples"),
        ({"series": WAVES, "reference": WAVES.assign_coords(time=WAVES.time + 1e4)}, "in common"),
        ({"series": WAVES, "bins": 1}, "bins must be"),
        ({"series": WAVES, "rate": 5}, "gives 1 Hz"),
        ({"series": WAVES, "dim": "t"}, "no dimension"),
    ],
)
def test_what_cannot_be_averaged_is_refused(arguments, message):
    with pytest.raises(st.InputError, match=message):
        st.phase_average(**arguments)

"""A user's files and Datasets. The waves are sines, whose Hm0 is √8 times their amplitude."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st

pytestmark = pytest.mark.filterwarnings("ignore::seatrial.QualityWarning")
T = np.arange(1024) / 4
DATES = pd.Timestamp("2024-03-01 12:00") + pd.to_timedelta(T, "s")
WAVE = np.cos(2 * np.pi * T / 8) + np.random.default_rng(0).normal(0, 1e-3, T.size)
SITE = st.Site(depth=4)


def surface(time=T, **attrs):
    return xr.Dataset({"elevation": ("time", 30 * WAVE, {"units": "cm"} | attrs)}, {"time": time})


FORMS = {
    "seconds": surface,
    "minutes": lambda: surface(("time", T / 60, {"units": "minutes"})),
    "durations": lambda: surface(pd.to_timedelta(T, "s")),
    "dates": lambda: surface(DATES),
    "dates in a zone": lambda: surface(DATES.tz_localize("UTC").tz_convert("Etc/GMT-10")),
    "dates of cftime": lambda: surface(DATES).convert_calendar("noleap"),
    "dask": lambda: surface().chunk(time=100),
    "array": lambda: surface().elevation.rename(None),
    "standard name": lambda: surface(standard_name="sea_surface_elevation").rename(elevation="z"),
    "packed": lambda: surface(units="m", scale_factor=0.01),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_dataset(form):
    data = FORMS[form]()
    before = data.copy(deep=True)
    results = st.process(data, st.WaveGauges(), site=SITE)
    assert results.hm0.item() == pytest.approx(0.3 * 8**0.5, rel=0.01)
    assert (results.time.item() == DATES[0].value) == form.startswith("dates")
    xr.testing.assert_identical(data, before)


def test_gauges_in_any_order_with_pauses_and_their_own_positions():
    rows = surface(T + 600 * (T >= 128)).elevation * xr.DataArray([1, 0.5], dims="x")
    rows = rows.assign_coords(x=[0.0, 30.0]).assign_attrs(units="cm")
    results = st.process(rows, "wave_gauges", site=SITE)
    assert results.x.values.tolist() == [0, 30]
    np.testing.assert_allclose(results.hm0 / 8**0.5, [[0.3, 0.15]] * 2, rtol=0.02)


def test_velocity_and_pressure_of_a_velocimeter():
    k = st.theory.wavenumber(1 / 8, 4)
    speed = 0.3 * 2 * np.pi / 8 * np.cosh(0.5 * k) / np.sinh(4 * k)
    head = 3.5 + 0.3 * np.cosh(0.5 * k) / np.cosh(4 * k) * WAVE
    table = pd.DataFrame(
        {"v": 0.5 * speed * WAVE, "u": 0.75**0.5 * speed * WAVE, "pressure": 1.0055 * head}, DATES
    )
    results = st.process(table, st.Adv(height=0.5), site=SITE, units="m/s", pressure_units="dbar")
    assert results.hm0.item() == pytest.approx(0.3 * 8**0.5, rel=0.02)
    assert results.wave_direction.item() == pytest.approx(30, abs=0.5)


def test_read_and_process_give_the_numbers_of_a_replay(tmp_path):
    file = tmp_path / "logger.csv"
    pd.DataFrame({"t": DATES, "p": 3.8 + 0.25 * WAVE}).to_csv(file, index=False)
    source = {"files": file, "time": "t", "units": "dbar", "burst_samples": 512}
    tables = {"site": SITE, "instrument": [{"kind": "pressure", "height": 0.2, "source": source}]}
    expected = st.replay(tables, tmp_path / "out", workers=1)

    instrument = st.Pressure(height=0.2, burst_duration=128, effects={"spikes": False})
    raw = st.read(file, instrument, time="t", units="dbar", site=SITE)
    assert (raw.time == DATES).all()
    found = st.analyse(raw)
    xr.testing.assert_equal(found.results, expected.results)
    assert (found.checks, found.notes) == (expected.checks, expected.notes)


def test_loggers_that_start_at_different_times_share_a_clock():
    late = surface(DATES + pd.Timedelta(seconds=64))
    results = st.process({"outer": surface(DATES), "inner": late}, "sounder", site=SITE)
    assert results["inner"].time - results["outer"].time == np.timedelta64(64, "s")


@pytest.mark.parametrize(
    ("data", "instrument", "message"),
    [
        (surface(units=""), "sounder", 'the Dataset: "elevation" states no units'),
        (surface(units="m"), "sounder", "in cm or mm"),
        (surface(), None, "Give an instrument"),
        (surface(), st.Sounder(rate=8), "8"),
        (surface(), st.WaveGauges(x=[0, 1]), "2 channels.*the Dataset has 1"),
        (surface().drop_vars("time"), "sounder", "Give `rate`"),
        (surface(DATES.strftime("%d/%m/%Y %X")), "sounder", "neither dates nor numbers"),
        (surface(units="m/s").rename(elevation="w"), st.Adv(height=1), "has w but no u"),
        (WAVE, "sounder", "not ndarray"),
    ],
)
def test_what_cannot_be_read(data, instrument, message):
    with pytest.raises(st.InputError, match=message):
        st.process(data, instrument, site=SITE)


def test_gauge_pressure_declared_as_absolute_warns_of_the_cause():
    t = np.arange(1024) / 2
    gauge = xr.Dataset({"pressure": ("time", 4 + 0.3 * np.cos(t), {"units": "dbar"})}, {"time": t})
    with pytest.warns(st.QualityWarning, match="out of the water, or .* quantity is wrong"):
        assert st.process(gauge, st.Pressure(height=0.2, quantity="absolute")).hm0.isnull()


def test_absolute_pressure_declared_as_gauge_is_doubted(tmp_path):
    """6 m of sea water and the air weigh as much as 16.1 m of sea water."""
    head = 6 + 0.2 * np.cos(np.arange(2048) / 3) + 0.1 * np.cos(np.arange(2048) / 2.3)
    np.savetxt(file := tmp_path / "logger.txt", (101325 + 1025 * 9.81 * head) / 1e4)
    raw = st.read(file, st.Pressure(quantity="gauge"), rate=2, units="dbar")
    with pytest.warns(st.QualityWarning, match=r"depth of 16.1 m. If the depth was 6(\.0\d)? m"):
        assert "to lie on the bed" in st.process(raw).attrs["notes"]


def test_a_profile_with_time_first_and_heights_under_another_name():
    z = np.linspace(0.1, 0.5, 5)
    u = xr.DataArray(0.3 * WAVE[:, None] + 0.2 * z, {"time": T, "z": z}, attrs={"units": "m/s"})
    raw = st.read(u.rename("u"), st.VelocityProfile(), height="z", site=SITE)
    results = st.process(raw.isel(height=[4, 2, 1, 0])).squeeze()
    np.testing.assert_allclose(results.height, z[[0, 1, 2, 4]], rtol=1e-6)
    np.testing.assert_allclose(results.undertow, 0.2 * results.height, atol=2e-3)


def test_memory_follows_the_record_and_not_the_length_of_a_segment():
    wave = xr.DataArray(0.2 * np.cos(np.arange(2400) / 4), dims="time", name="elevation")
    gauge = st.WaveGauges(depth=4, processing={"segment_samples": 10**12})
    found = st.analyse(wave, gauge, rate=4, units="m").results["wave_gauges"]
    assert found["hm0"].item() == pytest.approx(0.4 * np.sqrt(2), rel=0.01)

"""How time, rate, alignment and other containers are read, whichever function is called."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seatrial as st
from seatrial import pipeline
from seatrial.pipeline import cross_spectra, fill_gaps, find_spikes, spectrum, third_moments
from seatrial.pipeline.arrays.units import product
from seatrial.records import InputError

SECONDS = np.arange(1024) / 16
WAVE = np.cos(2 * np.pi * 0.5 * SECONDS)
DATES = pd.date_range("2024-03-01", periods=1024, freq="62500us")


def series(time=SECONDS, **attrs):
    return xr.DataArray(WAVE, {"time": ("time", time, attrs)}, "time")


def spiked():
    values = np.stack([WAVE, -WAVE], axis=1)
    values[300, 1] += 5
    return values


@pytest.mark.parametrize(
    "record",
    [
        series(),
        series(SECONDS + 1.7e9),
        series(DATES),
        series(DATES.round("ms")),
        xr.DataArray(WAVE, {"time": DATES.tz_localize("Australia/Brisbane")}),
        series(DATES - DATES[0]),
        series(xr.date_range("2001-02-28", periods=1024, freq="62500us", calendar="noleap")),
        series(SECONDS / 60, units="minutes"),
        series(SECONDS / 86400 + 739000, units="days since 0001-01-01"),
        series(np.arange(1024) * 62500, units="microseconds"),
        pd.Series(WAVE, DATES.rename("stamp")),
    ],
)
def test_every_kind_of_time_gives_the_rate(record):
    assert spectrum(record).frequency[-1] == 8
    assert spectrum(record, 16).idxmax() == 0.5


@pytest.mark.parametrize("function", [spectrum, find_spikes, third_moments])
@pytest.mark.parametrize(
    ("record", "words"),
    [
        (series().drop_isel(time=500), "not evenly spaced.*index 500"),
        (series(DATES).drop_isel(time=1), "not evenly spaced"),
        (series(SECONDS**1.01), "not evenly spaced"),
        (series(SECONDS[::-1]), "backward"),
        (series(DATES.where(np.arange(1024) != 7)), "missing at index 7"),
        (series(units="m"), "not a known unit of time"),
        (series(SECONDS.astype(str)), "not text"),
        (series().rename(time="t"), 'no dimension "time".*dim='),
        (series().to_dataset(name="eta"), "one of its variables: eta"),
        ([series().expand_dims("gauge", axis=1)] * 2, "xarray.concat"),
        (pd.DataFrame({"when": DATES, "eta": WAVE}), "not numbers: when"),
    ],
)
def test_what_would_be_misread_is_refused(function, record, words):
    with pytest.raises(InputError, match=words):
        function(record)


def test_a_rate_is_needed_without_times_and_must_agree_with_them():
    counted = xr.DataArray(WAVE, {"sample": np.arange(1024)})
    assert spectrum(counted, 16, dim="sample").idxmax() == 0.5
    for record, dim in ((counted, "sample"), (series().drop_vars("time"), None), (WAVE, None)):
        with pytest.raises(InputError, match="give rate"):
            spectrum(record, dim=dim)
    with pytest.raises(InputError, match="gives 16 Hz"):
        spectrum(series(), 16.1)
    with pytest.raises(InputError, match="needs a DataArray"):
        find_spikes(spiked(), dim="time")


def test_bursts_take_the_rate_from_times_of_two_dimensions():
    bursts = series(DATES).coarsen(time=512).construct(time=("burst", "sample"))
    assert spectrum(bursts, dim="sample").idxmax("frequency").values.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    "other", [series(SECONDS + 1), series()[:-1], series(units="min"), WAVE[:-1], spiked().T]
)
def test_inputs_that_do_not_match_are_refused(other):
    with pytest.raises(InputError, match=r"same coordinates|same times|cannot be matched"):
        cross_spectra(series(), other)


@pytest.mark.parametrize(
    "record",
    [
        xr.DataArray(spiked(), dims=("time", "channel")),
        xr.Variable(("time", "channel"), spiked()),
        pd.DataFrame(spiked()),
        pd.DataFrame(spiked(), DATES, ["a", "b"], dtype="Float64"),
    ],
)
def test_spikes_are_found_with_time_first(record):
    assert np.argwhere(find_spikes(record).values).tolist() == [[300, 1]]


def test_masked_values_are_gaps():
    line = np.ma.masked_equal([0, 1, 2, -999, 4, 5], -999)
    assert fill_gaps(line, 1, smooth=False).tolist() == [0, 1, 2, 3, 4, 5]
    assert fill_gaps([line], 1, smooth=False).tolist() == [[0, 1, 2, 3, 4, 5]]


@pytest.mark.parametrize("record", [WAVE, list(WAVE), pd.Series(WAVE)])
def test_plain_input_gives_plain_results(record):
    assert type(find_spikes(record)) is type(cross_spectra(record, record, 16).cross) is np.ndarray


@pytest.mark.parametrize(
    ("units", "density"),
    [
        ("m", "m2 s"),
        ("m/s", "m2 s-1"),
        ("cm s^-1", "cm2 s-1"),
        ("m/s²", "m2 s-3"),
        ("metres per second", "metres2 s-1"),
        ("cmH2O", "cmH2O2 s"),
        ("1", "s"),
        ("m of water", "(m of water)2 s"),
        (None, None),
    ],
)
def test_the_units_of_a_density(units, density):
    assert product((units, 2), ("s", 1)) == density


def test_the_names_load_on_first_use():
    code = "import sys, seatrial.pipeline; sys.exit(len({'numpy', 'xarray'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert all(getattr(pipeline, name).__name__ == name for name in pipeline.__all__)
    assert set(pipeline.__all__) <= set(dir(pipeline))
    assert not hasattr(pipeline, "no_such_name")


@pytest.mark.parametrize("unit", ["ns", "us"])
def test_dates_may_have_a_zone(unit):
    """The clocks of Berlin change in the middle of this record."""
    t = np.arange(1024) / 2
    dates = (pd.Timestamp("2024-03-31 00:56") + pd.to_timedelta(t, "s")).as_unit(unit)
    zoned = dates.tz_localize("UTC").tz_convert("Europe/Berlin")
    plain, wave = (xr.DataArray(4 + np.cos(np.pi * t / 4), {"time": d}) for d in (dates, zoned))
    assert st.wave_statistics(wave).tp == pytest.approx(8, rel=0.01)
    assert st.spectrum(wave.to_series()).idxmax() == 0.125
    surface = st.surface_from_pressure(wave, height=0.2).elevation
    assert surface.indexes["time"].equals(wave.indexes["time"])
    np.testing.assert_array_equal(surface, st.surface_from_pressure(plain, height=0.2).elevation)
    for time in (None, wave.time, wave.time.values, zoned):
        found = st.slotted_correlation(time, wave, 0.5, 6)
        assert abs(found.coefficient.idxmin()) == 4
    np.testing.assert_allclose(st.arrival_weights(wave), st.arrival_weights(t))

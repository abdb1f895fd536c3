"""Values, labels, units and laziness of the functions of time."""

import dask
import numpy as np
import pandas as pd
import pytest
import scipy
import xarray as xr
from numpy.testing import assert_allclose

from seatrial import pipeline as sp
from seatrial.pipeline.kernels.wave_statistics import surface_statistics
from seatrial.records import InputError

RATE, SIZE, PERIOD = 4, 4096, 8
SECONDS = np.arange(SIZE) / RATE
DATES = pd.date_range("2024-03-01", periods=SIZE, freq="250ms")
AMPLITUDE = np.array([0.1, 0.2, 0.4])


def waves(lead=0.0, units="m"):
    values = np.cos(2 * np.pi * SECONDS / PERIOD + lead)[:, None] * AMPLITUDE
    coords = {"time": DATES, "gauge": list("abc"), "x": ("gauge", [0, 5, 9], {"units": "m"})}
    return xr.DataArray(values, coords, ("time", "gauge"), "eta", {"units": units})


def noisy(units="m"):
    return (
        waves()
        .copy(data=waves().values + 0.02 * np.random.default_rng(0).normal(size=(SIZE, 3)))
        .assign_attrs(units=units)
    )


def speed(record):
    return record.assign_attrs(units="m/s")


def derived(found):
    return [*found[1:4], found.transfer, found.coherence, found.error]


CALLS = {
    "find_spikes": lambda a: [sp.find_spikes(a)],
    "fill_gaps": lambda a: [sp.fill_gaps(a, 3)],
    "unwrap_velocity": lambda a: sp.unwrap_velocity(a, 0.3),
    "spectrum": lambda a: [sp.spectrum(a)],
    "cross_spectra": lambda a: derived(sp.cross_spectra(a, a**2)),
    "one reference": lambda a: derived(sp.cross_spectra(a.isel(gauge=0), a**2))[1:],
    "wave_statistics": lambda a: sp.wave_statistics(a).drop_vars("dof").values(),
    "third_moments": sp.third_moments,
    "individual_waves": lambda a: sp.individual_waves(a).statistics(),
    "surface_from_pressure": lambda a: sp.surface_from_pressure(a + 3, height=a.x / 10),
    "orbits": lambda a: sp.orbits(speed(a), None, a, band=(0.05, 0.3)).rms,
    "slotted": lambda a: sp.slotted_spectrum(sp.slotted_correlation(None, a, 0.25, 20))[1:],
}


def refuse(*graph, **options):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("chunks", [{"gauge": 2}, {"gauge": 1, "time": 1000}])
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_dask_stays_lazy_and_labels_are_kept(call, chunks):
    with dask.config.set(scheduler=refuse):
        lazy = list(call(noisy().chunk(chunks)))
    for late, eager in zip(dask.compute(*lazy), call(noisy()), strict=True):
        xr.testing.assert_allclose(late, eager, rtol=1e-9)
        assert eager.dims[-1] == "gauge"
        xr.testing.assert_identical(eager.x, waves().x)
    assert all(result.chunks for result in lazy)


@pytest.mark.parametrize("place", [0, 2000, -1])
@pytest.mark.parametrize(
    "name",
    [
        *("spectrum", "cross_spectra", "wave_statistics", "third_moments"),
        *("individual_waves", "surface_from_pressure", "orbits"),
    ],
)
def test_a_gap_spoils_its_own_series_only(name, place):
    whole = noisy()[:4000]  # so that the last samples are in no segment
    gappy = whole.copy()
    gappy[place, 1] = np.nan
    for spoilt, sound in zip(CALLS[name](gappy), CALLS[name](whole), strict=True):
        assert spoilt.sel(gauge="b").isnull().all(), spoilt.name
        xr.testing.assert_allclose(spoilt.drop_sel(gauge="b"), sound.drop_sel(gauge="b"))


def test_the_spectrum_is_scipys():
    record = noisy("cm")
    frequency, density = scipy.signal.welch(
        record.values, RATE, "hann", 256, 128, None, "linear", axis=0
    )
    found = sp.spectrum(record, segment_samples=256, overlap=0.5)
    assert_allclose(found, density, rtol=1e-9)
    assert_allclose(found.frequency, frequency)
    assert (found.name, found.units, found.frequency.units) == ("eta", "cm2 s", "Hz")
    # Welch (1967): neighbouring Hann windows at half overlap correlate by 1/6.
    assert found.dof == pytest.approx(2 * 31 / (1 + 2 * 30 / 31 / 36))
    assert_allclose(sp.spectrum(record.values.T, RATE, 256, 0.5).density, density.T, rtol=1e-9)


def test_cross_spectra_give_gain_lead_and_units():
    found = sp.cross_spectra(waves().sel(gauge="a"), waves(0.5, "m/s"))
    transfer = found.transfer.sel(frequency=1 / PERIOD)
    assert_allclose(transfer, AMPLITUDE / 0.1 * np.exp(0.5j), rtol=1e-3)
    assert (transfer.units, found.cross.units, found.signal.units) == ("s-1", "m2", "m2 s-1")
    assert found.reference.dims == ("frequency",)
    assert sp.cross_spectra(waves(), waves().sel(gauge="a")).signal.dims == ("frequency",)


def test_the_statistics_of_a_sine_in_centimetres():
    found = sp.wave_statistics((100 * waves() + 50).assign_attrs(units="cm"))
    for name, true in {
        **dict.fromkeys(("hm0", "hm0_sea"), np.sqrt(8) * AMPLITUDE),
        **dict.fromkeys(("h_third", "h_rms"), 2 * AMPLITUDE),
        **dict.fromkeys(("tp", "tm01", "tm02", "te", "t_zero"), PERIOD),
        "mean_level": 0.5,
    }.items():
        assert_allclose(found[name], true, rtol=5e-3, err_msg=name)
    assert (found.hm0.units, found.hm0_ci.units, found.tp.units) == ("m", "m", "s")


def test_the_statistics_are_all_of_the_pipelines_and_the_very_same():
    rows = np.ascontiguousarray(noisy().values.T)
    kernel = surface_statistics(rows, RATE, 512, 0.75, (0.05, 1), (0.004, 0.04, 0.1))
    del kernel["noise_density"], kernel["noise_from"]  # which are for the archive's spectra
    for found in (
        sp.wave_statistics(noisy(), band=(0.05, 1)),
        sp.wave_statistics(rows, 4, (0.05, 1)),
    ):
        assert {*found, "frequency", "peak_at_edge"} == set(kernel)
        for name in kernel.keys() - {"peak_at_edge"}:  # which becomes a warning
            ordered = found[name].transpose(..., "frequency", missing_dims="ignore")
            np.testing.assert_array_equal(ordered, kernel[name])


@pytest.mark.parametrize(
    ("record", "options", "words"),
    [
        (waves(units="dbar"), {}, "cannot be converted to m"),
        (waves(), {"band": (0.3, 0.1)}, "band must"),
        (waves(), {"band": (3, 5)}, "below 2 Hz"),
        (waves(), {"band_edges": (0.1, 0.04, 0.2)}, "band_edges"),
        (waves().values, {"rate": 4}, "Is time the last axis"),
        (waves().rename(gauge="frequency"), {}, "rename that dimension"),
    ],
)
def test_statistics_refuse_what_makes_no_sense(record, options, words):
    with pytest.raises(InputError, match=words):
        sp.wave_statistics(record, **options)


def test_a_filled_series_keeps_everything_else():
    record = waves().astype(np.float32).expand_dims(burst=[7])
    gappy = record.where(record.time != DATES[100]).assign_attrs(record.attrs)
    filled = sp.fill_gaps(gappy, 1, smooth=False)
    xr.testing.assert_allclose(filled, gappy.fillna(record[:, [99, 101]].mean("time")))
    assert (filled.name, filled.attrs, filled.dtype) == ("eta", {"units": "m"}, np.float32)
    assert gappy.isnull().sum() == 3


def test_each_beam_is_unwrapped_at_its_own_limit():
    true = waves(units="m/s")
    limit = xr.DataArray(0.7 * AMPLITUDE, {"gauge": list("abc")})
    wrapped = speed((true + limit) % (2 * limit) - limit)
    found = sp.unwrap_velocity(wrapped, (100 * limit).assign_attrs(units="cm/s"))
    assert_allclose(found.velocity, true, atol=1e-12)


def test_individual_waves_are_padded_to_the_longest_series():
    record = waves(units="cm")
    record[:, 2] = np.cos(np.pi * SECONDS / PERIOD)
    found = sp.individual_waves(record)
    assert found.height.count("wave").values.tolist() == [127, 127, 63]
    assert (found.height.sizes["wave"], found.height.units) == (127, "cm")
    assert_allclose(found.period.mean("wave"), [8, 8, 16])
    assert_allclose(found.statistics().value.sel(statistic="h_rms"), [0.2, 0.4, 2])


@pytest.mark.parametrize(
    ("units", "size", "density"), [("cm", 100, None), ("dbar", 1000 * 9.81 / 1e4, 1000)]
)
def test_the_surface_from_pressure_in_other_units(units, size, density):
    depth, height = 5, xr.DataArray([0.0, 1.0, 2.0], {"gauge": list("abc")})
    k = scipy.optimize.brentq(lambda k: 9.81 * k * np.tanh(k * depth) - (np.pi / 4) ** 2, 0, 1)
    head = waves() * np.cosh(k * height) / np.cosh(k * depth) + depth - height
    found = sp.surface_from_pressure(
        (size * head).assign_attrs(units=units), None, height, density=density
    )
    assert_allclose(found.depth, depth)
    assert_allclose(found.elevation[100:-100], waves()[100:-100], atol=1e-3)
    assert found.elevation.units == "m"


@pytest.mark.parametrize(
    ("units", "density", "words"),
    [("dbar", None, "air pressure"), ("V", None, "not a known"), ("m", 1025, "only for")],
)
def test_a_pressure_is_not_taken_for_a_head(units, density, words):
    with pytest.raises(InputError, match=words):
        sp.surface_from_pressure(waves(units=units), height=0.1, density=density)


def test_orbits_in_centimetres_per_second():
    u, v = ((100 * part * waves()).assign_attrs(units="cm/s") for part in (np.sqrt(0.75), 0.5))
    lines = np.fft.rfftfreq(SIZE, 1 / RATE)
    gain = xr.DataArray(np.full(len(lines), 2.0), {"frequency": lines})
    found = sp.orbits(u, v.T, waves(), band=(0.05, 0.3), gain=gain)
    assert_allclose(found.rms.value, AMPLITUDE / np.sqrt(2), rtol=1e-4)
    assert_allclose(found.direction.value, 30)
    assert_allclose(found.variance_ratio.value, 4)
    with pytest.raises(InputError, match="rfftfreq"):
        sp.orbits(u, v, waves(), band=(0.05, 0.3), gain=gain.assign_coords(frequency=2 * lines))


def test_arrival_weights_from_dates():
    dates = DATES[0] + pd.to_timedelta([0, 1, 3, 6], "s")
    record = xr.DataArray([5.0, 1, 4, 2], {"time": dates})
    for time in (record, record.time, record.chunk(), dates, dates.values):
        assert_allclose(sp.arrival_weights(time), np.array([2, 3, 5, 6]) / 16)


def test_a_slotted_correlation_finds_the_delay_between_uneven_series():
    rng = np.random.default_rng(0)

    def sampled(start, delay, count):
        seconds = np.sort(rng.uniform(start, 400, count))
        time = DATES[0] + pd.to_timedelta(seconds, "s")
        return speed(xr.DataArray(np.cos(np.pi * (seconds - delay) / 2), {"time": time}))

    first, second = sampled(0, 0, 8000), sampled(13, 0.5, 6000)
    found = sp.slotted_correlation(None, first, 0.25, 1.5, sp.arrival_weights(first), second)
    assert found.coefficient.idxmax() == 0.5
    assert (found.covariance.units, found.lag.units) == ("m2 s-2", "s")
    pair = second.time.values, second.values
    plain = sp.slotted_correlation(first.time.values, first.values, 0.25, 1.5, other=pair)
    assert plain.lag[plain.coefficient.argmax()] == 0.5
    with pytest.raises(InputError, match="all dates"):
        sp.slotted_correlation(None, first, 0.25, 1.5, other=(np.arange(6000), second.values))

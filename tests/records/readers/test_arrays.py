"""netCDF and MATLAB files."""

import contextlib
from datetime import UTC, datetime

import h5py
import netCDF4
import numpy as np
import pytest
import scipy.io
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seatrial.records.errors import InputError
from seatrial.records.readers import read_source
from seatrial.records.source import DopplerSource, Source

TIME = np.arange(200) / 4
ETA = np.array([np.sin(TIME), 0.5 * np.cos(TIME)]) + 2
NOON = datetime(2024, 3, 1, 12, tzinfo=UTC)
SURFACE = {"standard_name": "water_surface_height_above_reference_datum"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("arrays") / "record.dat"  # the name does not tell the format


def read(path, dimension="length", **options):
    return read_source(Source(files=path, **options), None, dimension)


def values(recording):
    return np.hstack([burst.values for burst in recording.bursts])


def gauges(time=TIME, since="seconds since 2024-03-01 12:00", dims=("gauge", "time"), **attrs):
    attrs = {"units": "cm"} | SURFACE | attrs
    eta = xr.Variable(("gauge", "time"), 100 * ETA, attrs).transpose(*dims)
    others = {"battery": ("time", 12 + 0 * TIME, {"units": "V"})}
    return xr.Dataset({"Eta": eta} | others, {"time": ("time", time, {"units": since})})


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("dims", [("gauge", "time"), ("time", "gauge")])
@pytest.mark.parametrize("columns", [None, "eta", SURFACE["standard_name"]])
def test_netcdf_needs_only_its_name(path, format, dims, columns):
    gauges(dims=dims).to_netcdf(path, format=format, engine="netcdf4")
    found = read(path, columns=columns)
    assert (found.epoch, found.rate, found.labels) == (NOON, 4, ["Eta[1]", "Eta[2]"])
    assert values(found) == pytest.approx(ETA)


@pytest.mark.parametrize(
    ("time", "since"),
    [
        (TIME / 86400 + 0.5, "days since 2024-3-1"),
        ((1000 * TIME).astype(int), "Milliseconds since 2024-03-01T14:00:00+02:00"),
        ((TIME * 1e9).astype(int) + 1709294400 * 10**9, "nanoseconds since 1970-01-01 00:00 UTC"),
    ],
)
def test_cf_times(path, time, since):
    gauges(time, since).to_netcdf(path, engine="netcdf4")
    found = read(path)
    assert (found.epoch, found.rate, len(found.bursts)) == (NOON, 4, 1)


def test_packing_fills_groups_and_one_series_of_a_matrix(path):
    dataset = gauges()
    dataset["Eta"][1, 7] = np.nan
    packed = {"Eta": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}}
    dataset.to_netcdf(path, group="flume", encoding=packed, engine="netcdf4")
    (series,) = values(read(path, columns="flume/Eta[2]"))
    assert np.flatnonzero(np.isnan(series)).tolist() == [7]
    assert np.delete(series, 7) == pytest.approx(np.delete(ETA[1], 7), abs=1e-4)


def test_samples_that_the_files_own_flags_fail_are_missing(path):
    flags = np.ones(ETA.shape, np.int8)
    flags[1, 5:7] = 3, 4
    meanings = {"flag_values": [1, 3, 4], "flag_meanings": "pass suspect fail"}
    dataset = gauges(ancillary_variables="qc").assign(qc=(("gauge", "time"), flags, meanings))
    dataset.to_netcdf(path, engine="netcdf4")
    assert np.argwhere(np.isnan(values(read(path)))).tolist() == [[1, 6]]


def test_an_undeclared_fill_in_single_precision(path):
    dataset = gauges()
    dataset["Eta"][0, 3] = -999.9
    dataset.to_netcdf(path, encoding={"Eta": {"dtype": "float32"}}, engine="netcdf4")
    assert np.argwhere(np.isnan(values(read(path)))).tolist() == [[0, 3]]


def test_bursts_stored_as_time_by_sample(path):
    pressure = (("time", "sample"), ETA, {"units": "dbar", "standard_name": "sea_water_pressure"})
    starts = ("time", [0, 1], {"units": "hours since 2024-03-01 12:00"})
    xr.Dataset({"P_1": pressure}, {"time": starts}).to_netcdf(path, engine="netcdf4")
    with pytest.raises(InputError, match="only the start of each burst"):
        read(path, "pressure")
    first, second = read(path, "pressure", rate=4).bursts
    assert second.time == pytest.approx(3600 + TIME)
    assert np.vstack([first.values, second.values]) == pytest.approx(1e4 * ETA)


def test_east_and_north_are_known_by_their_standard_names(path):
    names = {"b": "northward_sea_water_velocity", "a": "eastward_sea_water_velocity"}
    variables = {
        key: ("time", row, {"units": "m s-1", "standard_name": name})
        for (key, name), row in zip(names.items(), ETA, strict=True)
    }
    xr.Dataset(variables).to_netcdf(path, engine="netcdf4")
    found = read_source(DopplerSource(files=path, rate=4), None, "velocity")
    assert found.facts["axes"] == "earth"
    assert values(found) == pytest.approx(ETA[::-1])


@pytest.mark.parametrize(
    ("dataset", "options", "words"),
    [
        (gauges(), {"units": "m"}, 'is in cm, but units = "m"'),
        (gauges(units="V"), {}, "not known"),
        (gauges(units="dbar"), {}, "not a length"),
        (gauges(), {"columns": "etta"}, 'Its variables are "Eta"'),
        (gauges(), {"columns": "Eta[3]"}, "holds 2 series"),
        (gauges(), {"columns": 2}, "not columns"),
        (gauges(), {"rate": 8}, "gives 4 Hz"),
        (gauges(), {"separator": ","}, "is for text"),
        (gauges().assign(other=gauges()["Eta"]), {}, "does not say which variable"),
        (gauges(since="s"), {}, "Give `rate`"),
        (gauges(since="s").rename(gauge="burst"), {"rate": 4}, "burst by burst"),
        (gauges(since="months since 2024-01-01"), {}, "unclear"),
        (gauges(since="days since 0001-01-01"), {}, "unclear"),
        (gauges(np.r_[TIME[:50], TIME[:150]]), {}, "sample 51: the time repeats"),
    ],
)
def test_what_is_in_doubt_is_refused(path, dataset, options, words):
    dataset.to_netcdf(path, engine="netcdf4")
    with pytest.raises(InputError, match=words):
        read(path, **options)


@settings(max_examples=40)
@given(
    st.sampled_from(["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]),
    st.booleans(),
    st.floats(0, 0.999),
)
def test_netcdf3_cut_anywhere_invents_nothing(path, format, unlimited, share):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("time", None if unlimited else len(TIME))
        file.createVariable("time", "f8", "time")[:] = TIME
        file.createVariable("status", "i1", "time")[:] = 1  # which is padded in each record
        file.createVariable("eta", "f4", "time")[:] = ETA[0]
        file["time"].units, file["eta"].units = "s since 2024-03-01", "m"
    whole = path.read_bytes()
    path.write_bytes(whole[: int(share * len(whole))])
    lost = len(whole) - int(share * len(whole))
    expected = len(TIME) - -(-lost // (16 if unlimited else 4))
    if expected < 2:
        with contextlib.suppress(InputError):
            assert np.isfinite(values(read(path))).sum() == max(expected, 0)
        return
    found = read(path)
    (series,) = values(found)
    assert series[:expected] == pytest.approx(ETA[0, :expected])
    assert np.isnan(series[expected:]).all()
    assert "cut short" in found.notes[0]


def save_matlab73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables["run"].items():
            stored = file.create_dataset(f"run/{name}", data=np.atleast_2d(array).T)
            stored.attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("note", data=[[104], [105]]).attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("save", [scipy.io.savemat, save_matlab73])
@pytest.mark.parametrize("eta", [ETA, ETA.T])
def test_matlab_structures_either_way_round(path, save, eta):
    save(path, {"run": {"t": 739312.5 + TIME / 86400, "eta": eta}, "note": "hi"})
    found = read(path, time="run.t", columns="run.eta", units="m")
    assert (found.epoch, found.rate) == (NOON, 4)
    assert values(found) == pytest.approx(ETA)
    with pytest.raises(InputError, match="not an array of numbers"):
        read(path, columns="note", units="m", rate=4)
    with pytest.raises(InputError, match="states no units"):
        read(path, columns="run.eta", rate=4)

    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(path, columns="run.eta", units="m", rate=4)

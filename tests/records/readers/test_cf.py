"""Times, masks and packing by the rules of CF."""

from datetime import UTC, datetime

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seatrial.records.errors import InputError
from seatrial.records.readers import read_source
from seatrial.records.source import DopplerSource, Source

ETA = np.float32([0.1, -9.9, 0.2, 5.5, 0.3, 0.4])
SECONDS = {"units": "seconds since 2024-01-01"}


@pytest.fixture
def netcdf(tmp_path):
    def read(eta=ETA, attrs=None, time=SECONDS, first=0, step=1, flags=None):
        variables = {
            "time": (first + step * np.arange(6.0), time),
            "eta": (eta, {"units": "m", "ancillary_variables": "q"} | (attrs or {})),
        } | ({"q": (np.int8([1, 0, 0, 4, 3, 0]), flags)} if flags else {})
        with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
            file.createDimension("time", 6)
            for name, (values, own) in variables.items():
                file.createVariable(name, values.dtype, ("time",))[:] = values
                file[name].setncatts(own)
        return read_source(Source(files=tmp_path / "a.nc"), 1, "length")

    return read


def missing(found):
    return np.flatnonzero(np.isnan(found.bursts[0].values)).tolist()


@pytest.mark.parametrize(
    "origin",
    [
        "2023-09-18 08:17:01 0:00",
        "2023-9-18 8:17:1",
        "2023-09-18T08:17:01.000Z",
        "2023-09-18 08:17:01 UTC",
        "2023-09-18 02:17:01 -6:00",
        "2023-09-18 02:17:01 -6",
        "2023-09-18 02:17:01.0 -0600",
        "2023-09-18T13:47:01+05:30",
        "2023-09-18 09:17:01 UTC+1",
        "2023-09-18 08:17:01 +00:00 UTC",
        "2023-09-18T08:17:01,000Z",
        "2023-09-18 01:17:01 PM +05:00",
        "18-Sep-2023 08:17:01",
    ],
)
def test_an_origin_in_any_zone(netcdf, origin):
    found = netcdf(time={"units": f"seconds since {origin}"})
    assert found.epoch == datetime(2023, 9, 18, 8, 17, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    ("time", "first"),
    [
        ({"units": "hours since 1948"}, 0),
        # NCEP's reanalysis has 1 January 1948 at this count.
        ({"units": "hours since 1-1-1 00:00:0.0"}, 17067072),
        ({"units": "hours since 0001-01-01", "calendar": "standard"}, 17067072),
        ({"units": "hours since 0001-01-01", "calendar": "proleptic_gregorian"}, 17067072 - 48),
    ],
)
def test_an_origin_in_the_year_one_or_a_year_alone(netcdf, time, first):
    found = netcdf(time=time, first=first, step=1 / 4)
    assert (found.epoch, found.rate) == (datetime(1948, 1, 1, tzinfo=UTC), pytest.approx(1 / 900))


@pytest.mark.parametrize("units", ["months since 2024-01-01", "seconds since 01/02/2024"])
def test_an_unclear_time_is_refused(netcdf, units):
    with pytest.raises(InputError, match="unclear"):
        netcdf(time={"units": units})


@pytest.mark.parametrize(
    ("flags", "bad"),
    [
        ({"flag_values": "0, 1, 3, 4", "flag_meanings": "none good suspect bad"}, [3]),
        ({"flag_values": "0b 1b 3b 4b", "flag_meanings": "none good fail probably_bad"}, [4]),
        ({"flag_masks": np.int8([1, 2, 4]), "flag_meanings": "low_battery spike bad"}, [3, 4]),
        ({"flag_masks": [3, 3], "flag_values": [1, 3], "flag_meanings": "good failed"}, [4]),
    ],
)
def test_flags(netcdf, flags, bad):
    assert missing(netcdf(flags=flags)) == bad


@pytest.mark.filterwarnings("ignore:WARNING")
@pytest.mark.parametrize(
    ("attrs", "bad"),
    [
        ({"missing_value": -9.9}, [1]),
        ({"missing_value": [-9.9, 5.5]}, [1, 3]),
        ({"valid_max": 0.4}, [3]),
        ({"valid_range": [0.1, 0.4]}, [1, 3]),
    ],
)
def test_double_limits_on_single_precision(netcdf, attrs, bad):
    assert missing(netcdf(attrs=attrs)) == bad


def test_packing(netcdf):
    counts = np.int16([10, 20, -32000, 40, 50, 60])
    found = netcdf(counts, {"scale_factor": 0.01, "add_offset": 1.0, "missing_value": counts[2]})
    np.testing.assert_allclose(found.bursts[0].values[0], [1.1, 1.2, np.nan, 1.4, 1.5, 1.6], 1e-6)
    with pytest.raises(InputError, match=r"scale_factor.*not text"):
        netcdf(counts, {"scale_factor": "0.01"})


@pytest.mark.parametrize("lost", [0, 7])
@pytest.mark.parametrize("encoding", [{}, {"dtype": "float64"}])
def test_a_time_axis_with_one_nat(tmp_path, lost, encoding):
    time = pd.date_range("2024-01-01", periods=40, freq="250ms").to_numpy().copy()
    time[lost], eta = np.datetime64("NaT"), np.sin(np.arange(40.0))
    data = xr.Dataset({"eta": ("time", eta, {"units": "m"})}, {"time": time})
    data.to_netcdf(tmp_path / "a.nc", encoding={"time": encoding})
    found = read_source(Source(files=tmp_path / "a.nc"), 1, "length")
    eta[lost] = np.nan
    np.testing.assert_array_equal(found.bursts[0].values[0], eta if lost else eta[1:])
    assert (found.rate, found.epoch.microsecond) == (4, 0 if lost else 250_000)


@pytest.mark.parametrize("dims", [("time", "obs"), ("n", "time"), ("burst", "sample")])
def test_bursts_as_a_dimension(tmp_path, dims):
    eta, along = np.sin(np.arange(6 * 64.0)).reshape(6, 64), "time" if "time" in dims else "burst"
    stored = (dims, eta if dims[0] == along else eta.T, {"units": "m"})
    time = (along, 3600 * np.arange(6.0), SECONDS)
    xr.Dataset({"eta": stored}, {"time": time}).to_netcdf(tmp_path / "a.nc")
    found = read_source(Source(files=tmp_path / "a.nc", rate=2), 1, "length")
    np.testing.assert_array_equal([burst.values[0] for burst in found.bursts], eta)
    assert [burst.time[0] for burst in found.bursts] == time[1].tolist()


@pytest.mark.parametrize(("status", "speed"), [(0b110000, 1.234), (0b110010, 0.1234)])
def test_mhkits_profiles_get_their_true_speed_and_cells(tmp_path, status, speed):
    variables = {
        "vel": (("dir", "range", "time"), np.full((3, 4, 9), 1.234, "f4"), {"units": "m s-1"}),
        "status": ("time", np.full(9, status)),
    }
    coords = {"time": ("time", np.arange(9.0), SECONDS), "range": 0.1 + 0.01 * np.arange(4)}
    attrs = {"coord_sys": "inst", "inst_model": "Aquadopp", "cell_size": 0.01, "hr_profile": 1}
    xr.Dataset(variables, coords, attrs).to_netcdf(path := tmp_path / "a.nc")
    found = read_source(DopplerSource(files=path, cell_size=0.014), None, "velocity")
    assert found.bursts[0].values == pytest.approx(speed)
    assert np.diff(found.facts["range"]) == pytest.approx(0.014)
    assert "rounds the cell" in str(read_source(DopplerSource(files=path), None, "velocity").notes)
    with pytest.raises(InputError, match="in metres"):
        read_source(DopplerSource(files=path, cell_size=14), None, "velocity")

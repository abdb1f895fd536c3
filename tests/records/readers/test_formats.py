"""One record gives the same waves in every format, unit and zone, and `inspect` can replay it."""

import re
import sqlite3
import tomllib
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as some

import seatrial as st
from seatrial.records.errors import InputError
from seatrial.records.readers import read_source
from seatrial.records.source import Source

T, START = np.arange(1024) / 4, pd.Timestamp("2024-10-27 00:58")  # summer time ends at 01:00
WHEN = START + pd.to_timedelta(T, "s")
PHASES = np.random.default_rng(1).uniform(0, 7, 3)
PA = 131_000 + sum(900 * np.cos(T * 2 * np.pi / n + p) for n, p in zip((8, 16, 6.4), PHASES))  # noqa: B905
FORMS = ["berlin", "volts", "split", "toa5", "xlsx", "netcdf", "matlab", "rsk", "wb"]


def written(path, form, pa=PA):
    """Write the record, and give the keys that it needs."""
    psi = pa / 6894.757293
    if form == "berlin":
        local = WHEN.tz_localize("UTC").tz_convert("Europe/Berlin").tz_localize(None)
        pd.DataFrame({"t": local, "p [inHg]": pa / 3386.38864}).to_csv(path, index=False)
        return {"time": 1, "time_zone": "Europe/Berlin"}
    if form == "volts":
        table = {"Time, GMT-08:00": WHEN - pd.Timedelta("8h"), "p (V)": (pa / 1e4 - 3) / 5}
        pd.DataFrame(table).to_csv(path, index=False)
        return {"time": 1, "units": "dbar", "scale": 5, "offset": 3}
    if form == "split":
        rows = [f"{t:%Y,%m,%d,%H,%M,%S.%f},{p}\n" for t, p in zip(WHEN, pa, strict=True)]
        head = "Y,M,D,h,m,s,p [Pa]\n"
        path.write_text("".join([head, *rows[:500], head, *rows[500:]]))
        return {"time": [1, 2, 3, 4, 5, 6]}
    if form == "toa5":
        head = '"TOA5","a","CR6"\n"TIMESTAMP","RECORD","B","P"\n"TS","RN","V","kPa"\n'
        head += '"","","Smp","Smp"\n'
        path.write_text(
            head + "".join(f'"{WHEN[n]}",{n},12.5,{pa[n] / 1e3}\n' for n in range(1024))
        )
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in [("time", "p [hPa]"), *zip(WHEN.to_pydatetime(), pa / 100, strict=True)]:
            book.active.append(row)
        book.save(path)
        return {"time": 1}
    if form == "netcdf":
        time = ("time", T[::256], {"units": "seconds since 2024-10-26 18:58:00 -6:00"})
        bursts = (("time", "obs"), pa.reshape(4, -1), {"units": "Pa"})
        xr.Dataset({"p": bursts}, {"time": time}).to_netcdf(path)
        return {"rate": 4}
    if form == "matlab":
        scipy.io.savemat(path, {"p": psi, "t": START.timestamp() + T}, appendmat=False)
        return {"time": "t", "units": "psi"}
    if form == "rsk":
        with closing(sqlite3.connect(path)) as base, base:
            base.execute("CREATE TABLE channels (channelID, longName, units)")
            base.execute("INSERT INTO channels VALUES (1, 'Pressure', 'dbar')")
            for table, step in (("data", 256), ("burstData", 1)):
                base.execute(f"CREATE TABLE {table} (tstamp, channel01)")
                rows = np.c_[1e3 * (START.timestamp() + T), pa / 1e4][::step].tolist()
                base.executemany(f"INSERT INTO {table} VALUES (?, ?)", rows)
    if form == "wb":
        head = f"SBE 26plus\n* 0 {(START - pd.Timestamp('2000')).total_seconds():.0f} 0.25 1024"
        np.savetxt(path, psi.reshape(-1, 4), "%.7f", header=head, comments="")
    return {}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_record_in_every_format(tmp_path, form):
    keys = written(path := tmp_path / "record", form)
    found = read_source(Source(files=path, **keys), 1, "pressure")
    (burst,) = found.bursts
    assert (found.epoch, found.rate) == (START.tz_localize("UTC"), 4)
    assert burst.values[0] == pytest.approx(PA, abs=0.01)
    campaign = tomllib.loads(re.sub(r"# (.*)# SUPPLY", r"\1#", st.inspect(path)))
    assert st.replay(campaign, output=False, workers=1).checks


def waves(path, **keys):
    sensor = {"kind": "pressure", "height": 0.2, "quantity": "absolute"}
    campaign = {"instrument": [sensor | {"source": keys | {"files": str(path)}}]}
    (found,) = st.replay(campaign, output=False, workers=1).results.children.values()
    return found["time"].values.tolist(), [found[name].item() for name in ("hm0", "tp", "tm02")]


@settings(max_examples=5)
@given(
    seed=some.integers(0, 2**16),
    form=some.sampled_from(FORMS),
    unit=some.sampled_from([("dbar", 1e4), ("psi", 6894.757), ("mmHg", 133.3224), ("bar", 1e5)]),
    zone=some.sampled_from(["Asia/Kathmandu", "Europe/London", "America/St_Johns"]),
)
def test_wave_statistics_do_not_depend_on_format_units_or_zone(
    tmp_path_factory, seed, form, unit, zone
):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("forms")
    frequency, phase = rng.uniform(0.08, 0.2, (30, 1)), rng.uniform(0, 7, (30, 1))
    pa = 131_000 + 200 * np.cos(2 * np.pi * frequency * T + phase).sum(axis=0)
    local = WHEN.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    pd.DataFrame({"t": local, "p": pa / unit[1]}).to_csv(folder / "a.csv", index=False)
    time, statistics = waves(folder / "a.csv", time="t", units=unit[0], time_zone=zone)
    assert np.isfinite(statistics).all()
    other = waves(folder / "b", **written(folder / "b", form, pa))
    assert other == (time, pytest.approx(statistics, rel=1e-4))


def test_a_row_lost_among_whole_seconds_and_one_without_a_time(read):
    rows = [f"{n // 4},{n}.5\n" for n in range(400) if n != 103]
    expected = np.where(np.arange(400) == 103, np.nan, np.arange(400) + 0.5)
    np.testing.assert_array_equal(read("".join(rows), time=1, rate=4).bursts[0].values[0], expected)
    rows = [f"{'NaT' if n == 103 else WHEN[n]},{n}.5\n" for n in range(400)]
    np.testing.assert_array_equal(read("".join(rows), time=1).bursts[0].values[0], expected)


def test_cf_masks_and_a_time_with_an_unsigned_zone(tmp_path):
    values = np.float32([0.1, -9.9, 0.2, 5.5, 0.3, 0.4])
    attrs = {"units": "m", "missing_value": -9.9, "valid_max": 5.1, "ancillary_variables": "q"}
    flags = {"flag_masks": [1, 2], "flag_meanings": "suspect bad"}
    time = ("time", np.arange(6.0), {"units": "seconds since 2023-09-18 08:17:01 0:00"})
    variables = {"eta": ("time", values, attrs), "q": ("time", [1, 0, 0, 0, 3, 0], flags)}
    xr.Dataset(variables, {"time": time}).to_netcdf(tmp_path / "a.nc")
    found = read_source(Source(files=tmp_path / "a.nc"), 1, "length")
    assert np.flatnonzero(np.isnan(found.bursts[0].values)).tolist() == [1, 3, 4]
    assert f"{found.epoch:%T}" == "08:17:01"


def test_dantec_components_with_their_own_times(tmp_path):
    times = np.random.default_rng(0).uniform(1, 9, (2, 60)).cumsum(axis=1)
    head = 'DXEX v3\n"AT [ms]"\t"LDA1 [m/s]"\t"AT{2} [ms]"\t"LDA2{2} [m/s]"'
    table = np.c_[times[0], np.sin(times[0]), times[1], np.cos(times[1])]
    np.savetxt(tmp_path / "a", table, "%.6f", "\t", header=head, comments="")
    u, v = st.read(tmp_path / "a", {"kind": "ldv"}).axis_velocity.values
    assert np.c_[u[np.isfinite(u)], v[np.isfinite(v)]] == pytest.approx(table[:, 1::2], abs=1e-5)


def test_refusals(refusal, read, tmp_path):
    assert "PD0" in refusal(b"\x7f\x7f" + bytes(range(256)))
    assert "encoding" not in refusal(bytes(range(256)) * 9)
    assert "characters" in refusal("1.5," * 300_000)
    assert "inHg" in refusal("p [inHg]\n29.9\n29.8\n", units="hPa", dimension="pressure")
    assert "twice" in refusal("2024-10-27 02:10:00,1.5\n2024-10-27 02:10:01,2.5\n", **BERLIN)
    days = "yearday,eta\n" + "".join(f"{100 + n / 1440:.9f},0.5\n" for n in range(30))
    assert read(days, time=1).rate == pytest.approx(1 / 60)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", " " * 9_000_000)
    with pytest.raises(InputError, match="would unpack"):
        read_source(Source(files=tmp_path / "a.xlsx"), 1, "length")


BERLIN = {"time": 1, "time_zone": "Europe/Berlin"}


def test_real_rbr_vector_and_aquadopp_files(field_data):
    rbr = read_source(Source(files=field_data / "rbr/*.rsk"), 1, "pressure")
    assert np.nanmean(np.hstack([b.values for b in rbr.bursts])) == pytest.approx(391311.21)
    assert 'kind = "pressure"' in st.inspect(next(field_data.glob("rbr/*.rsk")))
    vector = read_source(Source(files=field_data / "nortek-vector/*imu01*"), None, "velocity")
    assert (vector.rate, [len(burst.time) for burst in vector.bursts]) == (32, [345])
    profiler = read_source(Source(files=field_data / "aquadopp-hr/*.prf"), None, "velocity")
    assert np.diff(profiler.facts["range"]) == pytest.approx(0.014, abs=5e-5)

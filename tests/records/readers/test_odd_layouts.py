"""Ordinary files in odd layouts give the numbers and times that were written into them."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose

from seatrial.records.errors import DOUBT, InputError
from seatrial.records.readers import lines, read_source, read_uneven
from seatrial.records.readers.dataset import as_dataset, open_dataset
from seatrial.records.source import Source

T = np.arange(240) / 2
ETA = np.sin(T / 1.3).round(3)
START = datetime(2023, 2, 14, 8, 59, 3, tzinfo=UTC)
WHEN = [START + timedelta(seconds=t) for t in T]


def text_of(row, head="", eta=ETA):
    """`row` may use the date d, its seconds s and milliseconds ms, the time t and the value v."""
    rows = [
        row.format(d=d, s=d.second + t % 1, ms=d.microsecond // 1000, t=t, v=v)
        for d, t, v in zip(WHEN, T, eta, strict=True)
    ]
    return "\n".join([head, *rows, ""]).lstrip("\n")


def assert_is_eta(recording, eta=ETA):
    (burst,) = recording.bursts
    assert recording.rate == 2
    assert_allclose(burst.values, np.atleast_2d(eta), atol=1e-9)


@pytest.mark.parametrize(
    ("head", "row", "hours"),
    [
        ("", "{d.day}/{d.month}/{d.year};{d.hour}:{d.minute}:{s:g};{v}", 0),
        ("", "{d:%Y-%m-%d %H}:{d.minute}:{s:g},{v}", 0),
        ("", "{d:%d.%m.%Y %H:%M:%S}:{ms:03}\t{v}", 0),
        ("", "{d:%Y-%m-%dT%H:%M:%S}:{ms},{v}", 0),
        ("n,t,eta,date", "7,{d:%T.%f},{v},44971", 0),
        ("n,t,eta,", "7,'{d:%m/%d/%Y %I:%M:%S.%f %p},{v},", 0),
        ("", "{d:%m/%d/%Y %I:%M:%S.%f %p} EST,{v}", -5),
        ("", "{d:%Y-%m-%d %H:%M:%S.%f} AEDT {v}", 11),
        ("", "{d:%d.%m.%Y %H.%M.%S}.{ms:03};{v}", 0),
        ("", "{d:%Y-%m-%d_%H-%M-%S.%f},{v}", 0),
        ("", "{d:%Y年%m月%d日 %T.%f},{v}", 0),
        ("", "[{d:%F %T.%f}] {v}", 0),
        ("time eta", "{d:%a %b %d %T.%f %Y} {v}", 0),
        ("", "{d:%T.%f},{d:%d%b%Y},{v}", 0),
        ("", "{d:%F %T:%f},{v}", 0),
        ("", "{d:%F %T.%f} -0700 {v}", -7),
        ("", "{d:%F %T.%f} GMT+0800 (SGT),{v}", 8),
        ("", "{d:%F %T.%f} Europe/Berlin,{v}", 1),
        ("time,eta,tz", "{d:%F %T.%f},{v},PST", -8),
        ("datetime_edt,eta", "{d:%F %T.%f},{v}", -4),
        ("time (Central European Time),eta", "{d:%F %T.%f},{v}", 1),
        ("local time [NZDT],eta", "{d:%F %T.%f},{v}", 13),
        ("Clock set to Pacific Time\ntime,eta", "{d:%F %T.%f},{v}", -8),
        ("Time zone: Australian Eastern Standard Time\ntime,eta", "{d:%F %T.%f},{v}", 10),
    ],
)
def test_clocks_and_zones(read, head, row, hours):
    keys = {"time": "t", "columns": "eta"} if head.startswith("n,") else {"time": 1}
    found = read(text_of(row, head), **keys)
    assert_is_eta(found)
    assert found.epoch == START - timedelta(hours=hours)


def test_a_sample_beside_a_stamp_is_no_part_of_it(read):
    for row in ("{d:%T.%f},{v}", "{d:%d %b %Y %T.%f} {v}", "{d:%b %d %Y %T.%f},{v}"):
        for level in (20230214, 2023, -700, 12):
            counts = level + (9 * ETA).astype(int)
            assert_is_eta(read(text_of(row, eta=counts), time=1), counts)


def test_an_abbreviation_of_several_zones_needs_time_zone(read, refusal):
    text = text_of("{d:%F %T.%f} CST,{v}")
    assert "`time_zone`" in refusal(text, time=1)
    assert read(text, time=1, time_zone="+08:00").epoch == START - timedelta(hours=8)


def test_stamps_that_name_their_zone_run_on_when_summer_time_ends(read):
    stamps = ["01:59:58 PDT", "01:59:59 PDT", "01:00:00 PST", "01:00:01 PST"]
    found = read("".join(f"2023-11-05 {stamp},0.5\n" for stamp in stamps), time=1)
    assert (found.epoch.hour, found.bursts[0].time.tolist()) == (8, [0, 1, 2, 3])


def test_minutes_and_seconds_roll_over(read):
    assert_is_eta(read(text_of("{d:%M}:{s:04.1f},{v}"), time=1))
    assert read("10:58,1.5\n10:59,2.5\n11:00,0.5\n", time=1).rate == pytest.approx(1 / 60)
    ticks = "".join(f"0{n // 120}:{n // 2 % 60:02},{eta}\n" for n, eta in enumerate(ETA))
    assert_is_eta(read(ticks, time=1, rate=2))
    assert read("99:59:59,1.5\n100:00:00,2.5\n", time=1).bursts[0].time[1] == 360_000
    assert read("59:58,1.5\n59:59,2.5\n00:00,0.5\n", time=1).rate == 1


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("eta;temp", "{d:%F};{d:%T.%f};{v};9.5"),
        ("Run 3\neta [m]", "{d:%F %T.%f},{v}"),
        ("time,eta,temp", "{d:%F},{d:%T.%f},{v},9.5"),
        ("temp eta", "{d:%F %T.%f} 9.5 {v}"),
        ("", "{d:%F %T.%f} temp: 9.5 eta: {v}"),
        ("eta,temp\nm,°C", "{d:%F},{d:%T.%f},{v},9.5"),
        ("", '{{"time": "{d:%F %T.%f}", "eta": {v}}}'),
        ("", "t = {t} s; water temperature = 9.5 C; eta = {v} m"),
        ("t,eta,remark", '{t},{v},"gauge checked\n12.5, as before"'),
        ("t,eta,remark", '{t},{v},2" pipe'),
        ("X_Value\teta\tComment", "{t}\t{v}"),
        ("Date,Time,ms,eta", "{d:%Y/%m/%d,%I:%M:%S %p},{ms},{v}"),
        ("Logger 7", "t={t};temp=9.5;eta={v}"),
        ("t;eta" + ";" * 2000, "{t};{v}" + ";" * 2000),
        ('t,"eta\n(m)",remark', '{t},{v},"one\n\n""two"", three"'),
    ],
    ids=range(15),
)
def test_headers_labels_padding_and_broken_cells(read, monkeypatch, head, row):
    assert_is_eta(read(text_of(row, head), time=1, columns="eta"))
    monkeypatch.setattr(lines, "_BLOCK", 40_000 if len(row) > 99 else 1500)
    assert_is_eta(read(text_of(row, head), time=1, columns="eta"))


def test_what_only_looks_like_those_is_refused(refusal):
    assert "no header" in refusal(
        text_of("{d:%F},{d:%T.%f},{v},9.5", "date,time,eta"), time=1, columns="eta"
    )
    ditto = text_of("{t},{v},me").replace("me\n1.0,", '"\n1.0,').replace("me\n1.5,", '"\n1.5,')
    assert "stray quote" in refusal(ditto, time=1, columns=2)
    swapped = text_of("a={v},b=9.5").replace("a=0.0,b=9.5", "a=1,b=2\nb=9.5,a=0.0")
    assert "line 2" in refusal(swapped)


@pytest.mark.parametrize(
    ("row", "marks"),
    [
        ('{t},"{v:,.2f}"', ",."),
        ("{t}\t{v:,.2f}", ",."),
        ("{t};{v:,.2f}", ".,"),
        ("{t};{v:,.2f}", "'."),
    ],
)
def test_thousands_separators(read, row, marks):
    values = (1000 + 900 * ETA).round(2)
    text = text_of(row, eta=values)
    if marks != ",.":
        text = text.translate(str.maketrans(",.", marks))
    assert_is_eta(read(text, time=1), values)


def test_a_mark_that_may_be_either_needs_decimal(read, refusal):
    text = "0.0\t1,250\n0.5\t998\n1.0\t1,003\n"
    assert 'decimal = "."' in refusal(text, time=1)
    assert_is_eta(read(text, time=1, decimal="."), [1250, 998, 1003])


def test_several_samples_a_row(read, refusal):
    rows = [f"{WHEN[n]:%F %T} " + " ".join(map(str, ETA[n : n + 6])) for n in range(0, 240, 6)]
    found = read("\n".join([*rows[:9], *rows[10:], ""]), time=1, rate=2, channels=1)
    assert_is_eta(found, np.where(np.arange(240) // 6 == 9, np.nan, ETA))
    assert found.epoch == START
    gauges = "".join(f"{2 * n},{eta},{eta + 1},{eta + 2},{eta + 3}\n" for n, eta in enumerate(ETA))
    assert "gives 0.5 Hz" in refusal(gauges, time=1, rate=2)


def test_rows_of_samples_without_times_and_rows_that_are_bursts(read):
    rows = "".join(",".join(map(str, row)) + ",\n" for row in ETA.reshape(-1, 12))
    slow = np.sin(np.arange(240) / 20).round(3)
    smooth = "".join(",".join(map(str, row)) + ",\n" for row in slow.reshape(-1, 12))
    assert_is_eta(read(smooth, rate=2), slow)
    assert len(read(rows, rate=2, channels=12).labels) == 12
    hourly = "".join(f"2023-02-14 1{n}:00:00,{','.join(map(str, ETA + n))}\n" for n in range(3))
    found = read(hourly, time=1, rate=2)
    assert_allclose([burst.values[0] for burst in found.bursts], ETA + np.c_[:3])
    assert [burst.time[0] for burst in found.bursts] == [0, 3600, 7200]


def test_a_stamp_on_every_fourth_row_or_its_milliseconds_apart(read):
    sparse = "".join(f"{'' if n % 4 else WHEN[n]},{eta}\n" for n, eta in enumerate(ETA))
    for found in (read(sparse, time=1), read(text_of("{d:%F %T},{ms},{v}"), time=[1, 2])):
        assert_is_eta(found)
        assert found.epoch == START


def test_hundredths_in_a_column_and_flags_after_some_rows(read):
    assert_is_eta(read(text_of("{d:%F %T},{ms},{v}").replace(",500,", ",50,"), time=[1, 2]))
    assert_is_eta(read(text_of("{t},{v}").replace("\n", ",I\n", 12), time=1))
    assert_is_eta(read(text_of("{t},{v}", "t,eta\ndt = 500 ms,dt = 500 ms"), time=1))


def test_stamps_in_bunches_are_spaced_unless_a_row_is_lost(read, refusal):
    rows = [f"{2 * (n // 4) + 1.5 + n % 4 / 1000:.3f},{eta}\n" for n, eta in enumerate(ETA)]
    found = read("".join(rows), time=1, rate=2)
    assert_is_eta(found)
    assert found.bursts[0].time[0] == pytest.approx(0, abs=0.01)
    assert refusal("".join(rows[:101] + rows[102:]), time=1, rate=2)


def test_a_row_for_each_channel(read):
    rows = {"t": T, "a [cm]": 100 * ETA, "b [mm]": -1000 * ETA}
    text = "Run 4\n" + "".join(f"{k};{';'.join(f'{x:.1f}' for x in v)}\n" for k, v in rows.items())
    assert_is_eta(read(text.replace(".", ","), time="t", units=None), [ETA, -ETA])
    assert_is_eta(read(" ".join(map(str, ETA)) + "\n", rate=2))


@pytest.mark.parametrize("block", [2**22, 1100])
@pytest.mark.parametrize(
    ("marker", "row", "keys", "minutes"),
    [
        ("# burst {n}, {d:%d %b %Y %H:%M:%S}", "{v}", {"rate": 2}, 20),
        ("{d:%F %T}", "{v}", {"rate": 2}, 20),
        ("Start time: {d:%m/%d/%Y %I:%M:%S %p}\nt,eta", "{t},{v}", {"time": "t"}, 200),
        ("BURST {n} {d:%F %T}", "{v}", {"rate": 2}, 2),
        ("#{n} {d:%Y%m%dT%H%M%S}", "{v}", {"rate": 2}, 20),
        ("Record {n}\nTime: {d:%c}", "{v}", {"rate": 2}, 20),
        ("Burst no. {n}", "{v}", {"rate": 2}, None),
    ],
)
def test_markers_start_bursts(read, monkeypatch, block, marker, row, keys, minutes):
    if "time" not in keys:  # A first block must show that the elapsed times start again.
        monkeypatch.setattr(lines, "_BLOCK", 3 * block)
    starts = [START + timedelta(minutes=n * (minutes or 0)) for n in range(6)]
    text = "".join(text_of(row, marker.format(n=n + 7, d=d), ETA + n) for n, d in enumerate(starts))
    found = read(text, **keys)
    assert_allclose([burst.values[0] for burst in found.bursts], ETA + np.c_[:6])
    assert found.epoch == (START if minutes else None)
    assert [burst.time[0] for burst in found.bursts] == [60 * (minutes or 2) * n for n in range(6)]
    assert found.facts.get("clock_restarts") == (None if minutes else True)


def test_a_column_may_count_the_bursts_and_a_line_may_end_them(read, refusal):
    counted = "burst,t,eta\n" + "".join(text_of(f"{n},{{t}},{{v}}", eta=ETA + n) for n in range(3))
    closed = "".join(text_of("{v}", f"Burst {n}", ETA + n) + "End of burst\n" for n in range(3))
    for found in (read(counted, time="t", columns="eta"), read(closed, rate=2)):
        assert_allclose([burst.values[0] for burst in found.bursts], ETA + np.c_[:3])
    assert "Gauge 2" in refusal(text_of("{v}", "Gauge 1") + text_of("{v}", "Gauge 2"))


def test_a_file_of_one_burst_is_dated_by_its_marker(read):
    files = [text_of("{v}", f"Burst {n} 2023-02-14 1{n}:00:00") for n in range(3)]
    found = read(files[0] + files[1], files[2], rate=2, channels=1)
    assert [burst.time[0] for burst in found.bursts] == [0, 3600, 7200]


def test_bursts_that_overlap_are_refused(refusal):
    text = "".join(text_of("{v}", f"Burst {n} 2023-02-14 09:0{n}:00") for n in range(3))
    assert "Check `rate`" in refusal(text, rate=2)


@pytest.mark.parametrize("rate", [None, 2])
def test_rough_stamps_keep_the_start_and_find_a_gap(read, rate):
    late = np.random.default_rng(5).uniform(0, 0.45, 240)
    kept = np.delete(np.arange(240), range(100, 105))
    found = read("".join(f"{50 + T[n] + late[n]:.3f},{ETA[n]}\n" for n in kept), time=1, rate=rate)
    assert_is_eta(found, np.where(np.isin(np.arange(240), kept), ETA, np.nan))
    assert found.bursts[0].time[0] == pytest.approx(50, abs=0.05)


def test_random_arrivals_and_a_change_of_rate_are_not_rough_stamps(refusal):
    for time in (
        np.random.default_rng(5).exponential(0.5, 240).cumsum(),
        T + np.maximum(T - 60, 0) / 3,
    ):
        assert "resample" in refusal("".join(f"{t:.5f},0.5\n" for t in time), time=1)


def test_one_wild_stamp_costs_one_sample(read):
    text = text_of("{t},{v}").replace("\n40.0,", "\n7040.0,")
    assert_is_eta(read(text, time=1), np.where(T == 40, np.nan, ETA))


@pytest.mark.parametrize(
    ("head", "keys"),
    [
        ("tu,u,tv,v", {"time": 1}),
        ("", {"time": 1, "columns": [2, 4]}),
        ("", {"time": [1, 3], "columns": [2, 4]}),
    ],
)
def test_each_channel_with_its_own_times(tmp_path, head, keys):
    rng = np.random.default_rng(2)
    tu, tv = (np.sort(rng.uniform(0, 9, size)).round(6) for size in (50, 80))
    table = pd.concat(map(pd.Series, [tu, np.sin(tu), tv, np.cos(tv)]), axis=1)
    table.to_csv(tmp_path / "a.csv", index=False, header=head.split(",") if head else False)
    source = Source(files=tmp_path / "a.csv", units="m/s", **keys)
    (burst,) = read_uneven(source, None, "velocity").bursts
    u, v = burst.values
    assert_allclose(burst.time[np.isfinite(v)], tv)
    assert_allclose(np.r_[u[np.isfinite(u)], v[np.isfinite(v)]], np.r_[np.sin(tu), np.cos(tv)])


@pytest.mark.parametrize(
    "fill", ["-2147483648", "2147483647", "4294967295", "65535", "-2.147484E+09"]
)
def test_the_limits_of_whole_numbers_are_fills(read, fill):
    assert_is_eta(read(f"12\n{fill}\n15\n-3\n", rate=2), [12, np.nan, 15, -3])


@pytest.mark.parametrize("fill", [-2147483.648, 6553.5, -88888, -9.99e-29])
def test_one_value_far_from_all_others_is_a_fill(read, fill):
    lost = np.arange(240) % 100 == 7
    found = read(text_of("{v}", eta=np.where(lost, fill, ETA)), rate=2)
    assert_is_eta(found, np.where(lost, np.nan, ETA))


def read_table(table):
    held = open_dataset(as_dataset(table))
    return read_source(Source(files="-", units="m"), 1, "length", held=held)


@pytest.mark.parametrize("kind", [object, str, "Float64", "category"])
def test_numbers_in_a_dataframe_of_any_type(kind):
    assert_is_eta(read_table(pd.DataFrame({"time": T, "elevation": ETA}).astype(kind)))


def test_dates_with_a_zone_and_an_empty_dataframe():
    table = pd.DataFrame(
        {"elevation": ETA}, pd.DatetimeIndex(WHEN, name="time").tz_convert("Asia/Tokyo")
    )
    assert read_table(table).epoch == read_table(table.to_xarray()).epoch == START
    assert read_table(table.reset_index().astype(str)).epoch == START
    for empty in (table[:0], table[:0].astype(object), pd.DataFrame()):
        with pytest.raises(InputError, match="is empty"):
            read_table(empty)


def test_a_matrix_may_be_sensors_or_bursts(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"eta": np.c_[ETA, 2 * ETA, 3 * ETA]})
    source = Source(files=path, units="m", rate=2)
    assert any(DOUBT in note for note in read_source(source, None, "length").notes)
    assert not any(DOUBT in note for note in read_source(source, 3, "length").notes)
    with pytest.raises(InputError, match="burst_samples"):
        read_source(source, 1, "length")
    found = read_source(source.model_copy(update={"burst_samples": 240}), 1, "length")
    assert_allclose([burst.values[0] for burst in found.bursts], [ETA, 2 * ETA, 3 * ETA])


def test_formulas_without_values(tmp_path):
    def workbook(*rows, **keys):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(tmp_path / "a.xlsx")
        return read_source(Source(files=tmp_path / "a.xlsx", units="m", **keys), 1, "length")

    rows = [("raw", "eta"), *((eta, "=1+2") for eta in ETA[:20])]
    assert_is_eta(workbook(*rows, rate=2, columns="raw"), ETA[:20])
    for keys in ({"rate": 2, "columns": "eta"}, {"time": "eta"}):
        with pytest.raises(InputError, match="column 2 has formulas"):
            workbook(*rows, **keys)
    with pytest.raises(InputError, match="only formulas"):
        workbook(*(row[1:] for row in rows), rate=2)


def test_work_and_memory_follow_the_record(read, tmp_path):
    assert read(text_of("{v}"), burst_samples=10**12).burst_samples == 240
    years_apart = "".join(f"{t + 3e8 * (t > 60)},{eta}\n" for t, eta in zip(T, ETA, strict=True))
    assert len(read(years_apart, time=1, burst_samples=10**15).bursts) == 2
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 10**10)
        file.createVariable("eta", "f4", "n", chunksizes=[1024]).units = "m"
    with pytest.raises(InputError, match="never written"):
        read_source(Source(files=tmp_path / "a.nc", rate=2), 1, "length")


def test_dates_that_numpy_cannot_hold_are_refused(refusal):
    assert "year 2603" in refusal("20000000000,1.5\n20000000001,2.5\n", time=1, time_format="unix")
    late = {"time": 1, "time_format": "seconds", "start": START}
    assert "year 2339" in refusal("10000000000,1.5\n10000000001,2.5\n", **late)
    with pytest.raises(ValueError, match="not 2400"):
        Source(files="a", start="2400-01-01T00:00:00")


def test_an_rbr_file_of_schema_3_with_two_schedules_out_of_order(tmp_path):
    rows = [(1e3 * d.timestamp(), 2, None, 10 + eta) for d, eta in zip(WHEN, ETA, strict=True)]
    rows += [(1e3 * START.timestamp() + 100 * n, 1, 8.5, None) for n in range(300)]
    with closing(sqlite3.connect(path := tmp_path / "a.rsk")) as base, base:
        base.executescript("""
            CREATE TABLE channel (id, longName, unit);
            INSERT INTO channel VALUES (5, 'Pressure', 'dbar'), (6, 'Temperature', 'C');
            CREATE TABLE instrumentChannel (channelId, channelOrder);
            INSERT INTO instrumentChannel VALUES (5, 2), (6, 1);
            CREATE TABLE data (timestamp, scheduleId, channel01, channel02);
        """)
        base.executemany("INSERT INTO data VALUES (?, ?, ?, ?)", rows[100:] + rows[:100])
    found = read_source(Source(files=path), 1, "pressure")
    assert_is_eta(found, 1e4 * (10 + ETA))
    assert (found.epoch, found.facts["pressure_is"]) == (START, "absolute")


def test_a_real_logger_with_rough_stamps(field_data):
    keys = {"files": field_data / "loggers/trueblu.csv", "time": 4, "columns": "Level"}
    found = read_source(Source(**keys), 1, "pressure")
    assert np.nanmean(found.bursts[0].values) == pytest.approx(101_540, abs=5)
    assert np.ptp(found.bursts[0].time) == pytest.approx(35.93, abs=0.25)
    with pytest.raises(InputError, match="rate = 4"):
        read_source(Source(**keys, rate=4), 1, "pressure")


def test_a_real_vectrino_profiler(field_data):
    path = field_data / "vectrino-profiler/062718_results_2.mat"
    source = Source(
        files=path, time="Data.Profiles_TimeStamp", columns="Data.Profiles_VelX", units="m/s"
    )
    found = read_source(source, None, "velocity")
    u = np.hstack([burst.values for burst in found.bursts])
    assert found.rate == pytest.approx(5, rel=1e-3)
    assert np.nanmean(u[[0, 2, 8], -6300:], axis=1) == pytest.approx(
        [0.0642, 0.0611, 0.0312], abs=5e-4
    )

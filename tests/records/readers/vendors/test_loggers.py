"""Sea-Bird's, RBR's and Campbell's files, and workbooks, beyond their plainest form."""

import gzip
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest

from seatrial.records.errors import InputError
from seatrial.records.readers import read_source
from seatrial.records.readers.vendors import ndbc
from seatrial.records.source import Source

PSI = 6894.757293
BURST = "20.10 20.20 20.30 20.40\n20.50 20.60 20.70 20.80\n"
WB = f"SBE 26plus\n* 0 86400 0.25 8\n{BURST}* 1 90000 0.25 8\n{BURST}"
PRESSURE = {"dimension": "pressure", "units": None, "rate": None}


def test_wave_bursts_whole_cut_and_damaged(read, refusal):
    found = read(WB, **PRESSURE)
    assert found.epoch == datetime(2000, 1, 2, tzinfo=UTC)
    assert [burst.time[0] for burst in found.bursts] == [0, 3600]
    assert found.bursts[1].values[0] / PSI == pytest.approx(20 + np.arange(1, 9) / 10)
    assert len(read(f"* {WB}", **PRESSURE).bursts) == 2
    cut = read(WB[:-5], **PRESSURE)
    assert cut.bursts[1].values[0] / PSI == pytest.approx(20 + np.arange(1, 8) / 10)
    assert "line 2" in refusal(WB.replace("20.20 ", "", 1), **PRESSURE)


@pytest.mark.parametrize("units", ['"TS","RN","Volts","m"', '"TS","RN","",""', '"","","",""'])
def test_the_fourth_line_of_toa5_is_no_header(read, units):
    head = f'"TOA5","a","CR6","1"\n"TIMESTAMP","RECORD","Batt","eta"\n{units}\n"","","Min","Smp"\n'
    cells = ["0.5", '"NAN"', "0.7", "0.1"]
    stamps = ["00", "00.25", "00.5", "00.75"]
    rows = [f'"2024-01-01 00:00:{stamps[n]}",{n},12.5,{cells[n]}\n' for n in range(4)]
    found = read(head + "".join(rows), columns="eta", rate=None)
    assert (found.labels, found.rate) == (["eta"], 4)
    np.testing.assert_array_equal(found.bursts[0].values, [[0.5, np.nan, 0.7, 0.1]])


def test_an_rbr_logger_on_local_time_with_reordered_channels(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "a.rsk")) as base, base:
        base.executescript("""
            CREATE TABLE channels (channelID, longName, units);
            INSERT INTO channels VALUES (1, 'Temperature', 'C'), (2, 'Pressure', 'dbar');
            CREATE TABLE instrumentChannels (channelID, channelOrder);
            INSERT INTO instrumentChannels VALUES (1, 2), (2, 1);
            CREATE TABLE parameterKeys (key, value);
            INSERT INTO parameterKeys VALUES ('OFFSET_FROM_UTC', '-3.50');
            CREATE TABLE burstData (tstamp, channel01, channel02);
            CREATE TABLE data (tstamp, channel01, channel02);
            INSERT INTO data VALUES (1704067200000, 12.5, 8), (1704067200500, NULL, 8),
                (1704067201000, 12.7, 8);
        """)
    found = read_source(Source(files=path), 1, "pressure")
    assert found.epoch == datetime(2024, 1, 1, 3, 30, tzinfo=UTC)
    np.testing.assert_allclose(found.bursts[0].values, [[125e3, np.nan, 127e3]])


@pytest.mark.parametrize("heading", ["t", "t (s)", "t [hours]", "t (days)"])
def test_a_duration_in_a_workbook_keeps_its_length_under_any_heading(tmp_path, heading):
    book = openpyxl.Workbook()
    book.active.append([heading, "eta [m]"])
    for n in range(40):
        book.active.append([timedelta(hours=30, seconds=n / 2), np.sin(n)])
    book.save(tmp_path / "a.xlsx")
    found = read_source(Source(files=tmp_path / "a.xlsx", time=1), 1, "length")
    assert found.rate == pytest.approx(2)


def test_a_workbook_of_several_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Notes on the run of", 2024])

    def with_sheet(name, gain):
        sheet = book.create_sheet(name)
        for row in [["eta [m]"], *([gain * np.sin(n)] for n in range(12))]:
            sheet.append([None, *row])
        book.save(path)

    def gain(**keys):
        values = read_source(Source(files=path, rate=4, **keys), 1, "length").bursts[0].values
        return values[0, 1] / np.sin(1)

    with_sheet("Run 1", 1)
    assert gain() == pytest.approx(1)
    with_sheet("Run 2", 2)
    assert [gain(sheet="run 2"), gain(sheet=2)] == pytest.approx([2, 1])
    for keys in ({}, {"sheet": "Run 3"}):
        with pytest.raises(InputError, match='"Run 1", "Run 2"'):
            gain(**keys)


def test_a_buoys_archive_is_unpacked_only_up_to_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(ndbc, "_LARGEST", 10_000)
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"#YY MM DD hh .02\n" + b"\n" * 10_000))
    with pytest.raises(InputError, match="far more than a year"):
        ndbc.read_ndbc(path)


def test_a_folder_that_holds_only_litter(tmp_path):
    (tmp_path / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    with pytest.raises(InputError, match="No file matches"):
        read_source(Source(files=tmp_path / "*"), 1, "length")

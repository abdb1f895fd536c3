"""Clocks that do not show UTC."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

ROWS = "2025-05-13 10:00:00,1.5\n2025-05-13 10:00:01,2.5\n"


@pytest.mark.parametrize(
    ("head", "hour"),
    [
        ('"Date Time, GMT-08:00",eta', 18),
        ("time (UTC+2),eta", 8),
        ("time [UTC],eta", 10),
        ("time_utc-3,eta", 13),
        ("local time (UTC+10:00),eta", 0),
        ("time (Europe/Berlin),eta", 8),
        ("# Times are UTC+10\ntime,eta", 0),
        ("time (GMT+0800),eta", 2),
        ("Time zone: UTC-5\ntime,eta", 15),
        ("time,eta\nGMT+01:00,m", 9),
    ],
)
def test_the_zone_that_a_header_states(read, head, hour):
    assert read(f"{head}\n{ROWS}", time=1).epoch == datetime(2025, 5, 13, hour, tzinfo=UTC)


@pytest.mark.parametrize("zone", ["local", "CST", "GMT 08:00"])
def test_a_vague_zone_is_noted_and_left_to_time_zone(read, zone):
    found = read(text := f"time ({zone}),eta\n{ROWS}", time=1)
    assert found.epoch.hour == 10
    assert any(zone in note and "`time_zone`" in note for note in found.notes)
    assert read(text, time=1, time_zone="-08:00").epoch.hour == 18


def test_two_zones_are_refused(refusal):
    assert "time_zone" in refusal(f"time (UTC),eta\n{ROWS}", time=1, time_zone="+02:00")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe"])
@pytest.mark.parametrize("newest_first", [False, True])
def test_a_year_of_changing_clocks_is_one_series(read, zone, newest_first):
    utc = pd.date_range("2025-03-01", "2025-11-10", freq="10min", tz="UTC")
    local = utc.tz_convert(zone).tz_localize(None)
    near = np.flatnonzero(np.diff(local) != np.diff(utc.tz_localize(None)))
    assert len(near) == 2
    for change in near:
        part = np.arange(change - 20, change + 20)
        rows = [f"{local[n]},{np.sin(n):.4f}\n" for n in part][:: -1 if newest_first else 1]
        found = read("".join(rows), time=1, time_zone=zone)
        assert (found.epoch, len(found.bursts)) == (utc[part[0]], 1)
        assert found.bursts[0].values[0] == pytest.approx(np.sin(part), abs=1e-4)

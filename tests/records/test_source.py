from datetime import UTC, datetime
from pathlib import Path

import pytest
from pydantic import ValidationError

from seatrial.records.source import Source


def test_lone_values_become_tuples():
    source = Source(files=Path("a.csv"), units="m", rate=4, columns="eta", missing=-999)
    assert (source.files, source.columns, source.missing) == (("a.csv",), ("eta",), (-999,))
    assert Source(**source.model_dump(mode="json")) == source


@pytest.mark.parametrize("start", ["2024-03-01T12:00:00", "2024-03-01T14:00:00+02:00"])
def test_start_is_utc(start):
    source = Source(files="a", units="m", rate=4, start=start)
    assert source.start == datetime(2024, 3, 1, 12, tzinfo=UTC)
    assert source.start.tzinfo is UTC


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": 0}, "greater than 0"),
        ({"files": []}, "at least 1"),
        ({"time": 0}, "number from 1"),
        ({"time": True}, "number from 1"),
        ({"columns": [0, 1]}, "number from 1"),
        ({"start": 20240301}, "date and time"),
        ({"encoding": "klingon"}, "text encoding"),
        ({"time": 1, "time_format": "dd/mm"}, "datenum"),
        ({"time_format": "unix"}, "needs `time`"),
    ],
)
def test_impossible_settings(options, message):
    with pytest.raises(ValidationError, match=message):
        Source(**{"files": "a", "units": "m", "rate": 4} | options)

"""Time columns: their spellings, their rounding, and their faults."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

# 16 Hz on day 30, across a midnight.
START = datetime(2024, 3, 30, 23, 59, 58, tzinfo=UTC)
MOMENTS = [START + timedelta(seconds=n / 16) for n in range(64)]


def table(stamps, values=None, head="t,eta", separator=","):
    values = range(len(stamps)) if values is None else values
    rows = [f"{stamp}{separator}{value}.5" for stamp, value in zip(stamps, values, strict=True)]
    return "\n".join([head, *rows, ""])


def pattern(form):
    return lambda moment: moment.strftime(form)


SPELLINGS = {
    "iso": datetime.isoformat,
    "iso to the millisecond": lambda m: m.isoformat(timespec="milliseconds"),
    "iso with a zone": lambda m: f"{m + timedelta(hours=2):%Y-%m-%dT%H:%M:%S.%f}+02:00",
    "named zone": pattern("%Y-%m-%d %H:%M:%S.%f UTC"),
    "slashes with a zone": lambda m: f"{m - timedelta(hours=3.5):%Y/%m/%d %H:%M:%S.%f} -0330",
    "day first": pattern("%d.%m.%Y %H:%M:%S.%f"),
    "month first": pattern("%m/%d/%Y %I:%M:%S.%f %p"),
    "matlab text": pattern("%d-%b-%Y %H:%M:%S.%f"),
    "in words": pattern('"%A, %B %d, %Y %H:%M:%S.%f"'),
    "comma fraction": pattern('"%Y-%m-%d %H:%M:%S,%f"'),
    "compact": pattern("%Y%m%dT%H%M%S.%f"),
    "digits only": pattern("%Y%m%d%H%M%S.%f"),
    "unix": datetime.timestamp,
    "unix ms": lambda m: round(1000 * m.timestamp()),
    "unix ns": lambda m: round(16 * m.timestamp()) * 62_500_000,
    # 30 March 2024 is day 739341 in MATLAB and day 45381 in Excel.
    "datenum": lambda m: 739341 + (86398 + (m - START).total_seconds()) / 86400,
    "excel": lambda m: 45381 + (86398 + (m - START).total_seconds()) / 86400,
}


def assert_is_the_record(recording):
    (burst,) = recording.bursts
    assert (recording.epoch, recording.rate) == (START, 16)
    assert_array_equal(burst.time, np.arange(64) / 16)
    assert_array_equal(burst.values, [np.arange(64) + 0.5])


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_exact_times(read, spelling):
    assert_is_the_record(read(table([SPELLINGS[spelling](m) for m in MOMENTS]), time="t"))


@pytest.mark.parametrize(
    ("form", "head", "options"),
    [
        ("%Y-%m-%d,%H:%M:%S.%f", "date,t,eta", {}),
        ("%d/%m/%Y,%H:%M:%S.%f", "t,clock,eta", {}),
        ("%Y-%m-%d %H:%M:%S.%f", "t eta", {}),
        ("%H:%M:%S.%f", "t,eta", {"start": START}),
        ("%y/%m/%d %H:%M:%S.%f", "t,eta", {"time_format": "%y/%m/%d %H:%M:%S.%f"}),
        ("%Y-%m-%d %H:%M:%S", "t,eta", {"rate": 16}),
    ],
)
def test_split_partial_and_coarse_stamps(read, form, head, options):
    text = table([m.strftime(form) for m in MOMENTS], None, head, " " if " " in head else ",")
    assert_is_the_record(read(text, time="t", **options))


def test_ambiguous_dates_need_settling(read, refusal):
    text = table([f"01/02/2024 00:00:0{n}" for n in range(4)])
    message = refusal(text, time=1)
    assert all(words in message for words in ["line 2", '"01/02/2024"', "day_first"])
    assert read(text, time=1, day_first=True).epoch == datetime(2024, 2, 1, tzinfo=UTC)
    assert read(text, time=1, day_first=False).epoch == datetime(2024, 1, 2, tzinfo=UTC)


def test_elapsed_time_counts_from_start(read):
    # These seconds would also pass for MATLAB day numbers, but for their step.
    recording = read(table(739341 + np.arange(8) / 4), time=1, start=START)
    assert (recording.epoch, recording.rate) == (START, 4)
    assert recording.bursts[0].time[0] == 739341
    assert read(table([0, 50, 100], head="t [ms],eta"), time="t").rate == 20
    assert read(table([0, 50, 100]), time="t", time_format="milliseconds").epoch is None


@pytest.mark.parametrize(
    ("order", "note"),
    [
        ([5, 4, 3, 2, 1, 0], "reversed"),
        ([0, 1, 3, 2, 4, 5], "sorted rows"),
        ([0, 1, 2, 2, 3, 4, 5], "1 repeated row"),
        ([0, 1, 2, 3, 1, 2, 3, 4, 5], "3 repeated rows"),
        ([0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5], "6 repeated rows"),
    ],
)
def test_disorder_is_repaired_and_reported(read, order, note):
    recording = read(table(np.array(order) / 4, order), time=1)
    assert_array_equal(recording.bursts[0].values, [np.arange(6) + 0.5])
    assert note in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("stamps", "options", "words"),
    [
        ([0, 1, 2, 2, 3], {}, ["line 5", "line 4", "other values"]),
        ([50, 51, 52, 53, 0, 1, 2, 3], {}, ["line 6", "back by 53 s"]),
        ([0, 1, 2, 300, 4, 5, 6], {}, ["line 6", "back"]),
        ([0, 1, 2, 2.1, 3, 4], {}, ["line 5", "steps by 0.1 s"]),
        (np.round(np.arange(40) / 8, 1), {}, ["longer than the usual"]),
        ([0, 1, 2, 3], {"rate": 2}, ["gives 1 Hz", "rate = 2"]),
        ([0, 50, 100], {}, ["time_format"]),
        (np.arange(16) // 4, {}, ["give `rate`"]),
        (np.arange(24) // 4, {"rate": 5}, ["does not fit"]),
        (["2024-03-01 00:00:00", "2024-03-32 00:00:01"], {}, ["line 3", "2024-03-32"]),
        (["2024-03-01 00:00:00 IST", "2024-03-01 00:00:01 IST"], {}, ["line 2", "time_zone"]),
        (MOMENTS, {"start": "2020-01-01T00:00:00"}, ["Remove `start`"]),
    ],
)
def test_doubtful_times_are_refused(refusal, stamps, options, words):
    message = refusal(table(stamps), time=1, **options)
    assert all(word in message for word in ["f1.csv", *words]), message


def test_bursts_an_hour_apart(read):
    lengths = [1024, 1000, 1024]
    stamps = [3600 * hour + np.arange(length) / 4 for hour, length in enumerate(lengths)]
    recording = read(table(np.concatenate(stamps)), time=1, missing=[])
    assert recording.burst_samples == 1024
    for burst, expected in zip(recording.bursts, stamps, strict=True):
        assert_array_equal(burst.time, expected)
    assert "the shortest has 1000" in " ".join(recording.notes)


def test_a_short_pause_after_a_full_burst_is_not_missing_rows(read):
    stamps = np.r_[0:20, 23:43, 46:66] / 4
    recording = read(table(stamps), time=1, burst_samples=20)
    assert_array_equal([burst.time for burst in recording.bursts], stamps.reshape(3, 20))


@given(
    rate=st.sampled_from([1, 1.28, 2, 2.56, 4, 6, 16, 20, 25, 32, 64, 100, 128]),
    zero=st.sampled_from([0, 12.5, 30 * 86400]),
    lost=st.sets(st.integers(1, 298), max_size=8),
    reverse=st.booleans(),
)
def test_rounded_stamps_with_lost_rows_keep_every_sample_in_place(read, rate, zero, lost, reverse):
    kept = np.delete(np.arange(300), list(lost))[:: -1 if reverse else 1]
    recording = read(table([f"{zero + n / rate:.3f}" for n in kept], kept), time=1)
    (burst,) = recording.bursts
    assert recording.rate == rate
    assert_allclose(burst.time, zero + np.arange(300) / rate, rtol=0, atol=1e-9)
    assert_array_equal(burst.values[0], [np.nan if n in lost else n + 0.5 for n in range(300)])

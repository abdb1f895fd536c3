"""A record read in parts is the record read whole."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seatrial.records.readers import joining, lines, read_source, recording
from seatrial.records.source import Source


def in_parts(patch, block=700, batch=300):
    patch.setattr(lines, "_BLOCK", block)
    patch.setattr(recording, "_BATCH", batch)


def assert_same(parts, whole):
    assert (parts.epoch, parts.rate, len(parts.bursts)) == (whole.epoch, 4, len(whole.bursts))
    for one, other in zip(parts.bursts, whole.bursts, strict=True):
        np.testing.assert_allclose(one.time, other.time, atol=1e-6)
        np.testing.assert_array_equal(one.values, other.values)


STAMPS = {
    "none": lambda n: "",
    "seconds": lambda n: f"{n / 4},",
    "dates": lambda n: f"{np.datetime64('2024-03-01T23:59:30') + np.timedelta64(250 * n, 'ms')},",
    "clock": lambda n: STAMPS["dates"](n)[11:],
}


@settings(max_examples=25)
@given(
    st.sampled_from(list(STAMPS)),
    st.integers(300, 1500),
    st.sets(st.integers(1, 298), max_size=2),
    st.integers(50, 250),
    st.sampled_from([("\n", "utf-8"), ("\r\n", "utf-16"), ("\r", "utf-8")]),
)
def test_text_in_blocks_of_any_size(read, stamps, block, lost, pause, saved):
    rows = [
        f"{STAMPS[stamps](n + 400 * (n > pause))}{np.sin(n):.4f}"
        for n in range(300)
        if n not in lost
    ]
    timed = {} if stamps == "none" else {"time": 1}
    text = saved[0].join(["time,eta" if timed else "eta", *rows, "end of file", ""])
    whole = read(text.encode(saved[1]), burst_samples=1000, **timed)
    with pytest.MonkeyPatch.context() as patch:
        in_parts(patch, block)
        assert_same(read(text.encode(saved[1]), burst_samples=1000, **timed), whole)


def test_a_fault_in_a_later_block_is_named_by_its_line(refusal, monkeypatch):
    in_parts(monkeypatch)
    rows = [f"{n / 4},{np.sin(n):.4f}" for n in range(300)]
    for line in (45, 200, 201):
        spoilt = [*rows[: line - 1], "oops,oops", *rows[line:], ""]
        assert f"line {line}:" in refusal("\n".join(spoilt), time=1)
    again = [*rows[:200], *rows[50:], ""]
    assert "split the file there" in refusal("\n".join(again), time=1)


@pytest.mark.parametrize("order", [1, -1])
def test_many_files_in_any_order(read, monkeypatch, order):
    files = [
        "".join(f"{STAMPS['dates'](n)}{np.sin(n):.4f}\n" for n in range(first, first + 40))
        for first in (0, 40, 80, 122, 162, 900)
    ][::order]
    whole = read(*files, time=1, channels=1)
    in_parts(monkeypatch, block=10**6)
    assert [len(burst.time) for burst in whole.bursts] == [202, 40]
    assert_same(read(*files, time=1, channels=1), whole)


def test_memory_does_not_hold_the_record(tmp_path, monkeypatch):
    in_parts(monkeypatch, batch=50_000)
    monkeypatch.setattr(joining, "_IN_MEMORY", 100_000)
    time = np.arange(2**20) / 16
    clock = {"time": ("time", time, {"units": "seconds since 2024-03-01"})}
    path = tmp_path / "long.nc"
    xr.Dataset({"eta": ("time", np.sin(time), {"units": "m"})}, clock).to_netcdf(path)

    tracemalloc.start()
    found = read_source(Source(files=path, burst_samples=2**14), 1, "length")
    exact = [np.array_equal(burst.values[0], np.sin(burst.time)) for burst in found.bursts]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert exact == [True] * 64
    assert peak < time.nbytes / 3

"""Nortek's raw files, built here from the layout in its integrator's guide, whole and damaged."""

import struct
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seatrial.records.errors import InputError
from seatrial.records.frames import instrument_axes
from seatrial.records.readers import read_source
from seatrial.records.readers.recording import ATTITUDE
from seatrial.records.readers.vendors import nortek_records
from seatrial.records.source import DopplerSource

RATE = 8


def record(kind, size, **fields):
    """Fields are named for their offsets, as at_4=bytes."""
    body = bytearray(struct.pack("<BBH", 0xA5, kind, size // 2).ljust(size - 2, b"\0"))
    for name, data in fields.items():
        body[int(name[3:]) : int(name[3:]) + len(data)] = data
    words = struct.unpack(f"<{size // 2 - 1}H", body)
    return bytes(body) + struct.pack("<H", (0xB58C + sum(words)) % 65536)


HEAD = (
    record(0x05, 48, at_4=b"VEC 1234")
    + record(0x04, 224, at_4=b"\7\0", at_30=struct.pack("<9h", *(4096 * np.eye(3, dtype=int)).flat))
    + record(0x00, 512, at_16=struct.pack("<2H", 512 // RATE, 3), at_32=b"\1\0", at_72=b"\xff\x2f")
)


def samples(count):
    """The records of a Vector whose nth sample has u = n mm/s, from noon on 1 March 2024."""
    for n in range(count):
        if n % RATE == 0:
            yield record(0x11, 28, at_4=bytes.fromhex(f"00{n // RATE:02d}01122403"))
        yield record(0x10, 24, at_2=bytes([0, n % 256]), at_10=struct.pack("<h", n))


@pytest.fixture(scope="module")
def vector(tmp_path_factory):
    pytest.importorskip("mhkit")
    path = tmp_path_factory.mktemp("nortek") / "probe.VEC"

    def read(data):
        path.write_bytes(data)
        return read_source(DopplerSource(files=path), None, "velocity")

    return read


def numbers_and_times(found):
    """Each sample's number, and its time in samples since noon."""
    start = (found.epoch - datetime(2024, 3, 1, 12, tzinfo=UTC)).total_seconds()
    u = np.hstack([burst.values[0] for burst in found.bursts])
    time = start + np.hstack([burst.time for burst in found.bursts])
    return np.rint(1000 * u[np.isfinite(u)]), RATE * time[np.isfinite(u)]


def test_every_sample_is_read_across_blocks(vector, monkeypatch):
    monkeypatch.setattr(nortek_records, "_BLOCK", 3000)
    found = vector(HEAD + b"".join(samples(400)))
    numbers, times = numbers_and_times(found)
    assert (found.rate, len(found.bursts), found.facts["axes"]) == (RATE, 1, "instrument")
    assert numbers.tolist() == times.tolist() == list(range(400))
    assert not any("skipped" in note for note in found.notes)


@settings(max_examples=30)
@given(st.integers(500, 9000), st.integers(0, 1200), st.binary(max_size=61), st.integers(1, 23))
def test_damage_loses_only_what_it_touches_and_shifts_no_time(vector, place, lost, stray, cut):
    data = b"".join(samples(400))
    found = vector(HEAD + data[:place] + stray + data[place + lost : -cut])
    numbers, times = numbers_and_times(found)
    assert times == pytest.approx(numbers)
    # Beside the damage, up to a second of samples may have lost its clock record.
    assert len(numbers) >= 399 - lost // 24 - 2 - RATE
    assert any("skipped" in note for note in found.notes)


@settings(max_examples=50)
@given(
    st.lists(st.sampled_from([b"\xa5", b"\xa5\x10", b"\xa5\x07\0\0", b"\xa5\x07\xff\xff", b"\0"]))
)
def test_sync_bytes_alone_make_no_record(pieces):
    assert len(nortek_records.scan(b"".join(pieces)).starts) == 0


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (HEAD[:500], "configuration is damaged"),
        (HEAD + b"\xa5" * 100_000, "no sound samples"),
        (2 * (HEAD + b"".join(samples(16))), "more than one deployment"),
        (b"\xa5\x0a\xa0" + bytes(99), "AD2CP"),
    ],
    ids=["head", "noise", "two", "ad2cp"],
)
def test_refusals(vector, data, words):
    with pytest.raises(InputError, match=words):
        vector(data)


def test_without_mhkit_the_message_says_what_to_install(vector, monkeypatch):
    monkeypatch.setitem(sys.modules, "mhkit.dolfyn.io.nortek", None)
    with pytest.raises(InputError, match="pip install mhkit"):
        vector(HEAD + b"".join(samples(16)))


def test_a_real_file_cut_in_a_record(vector, field_data):
    folder = field_data / "nortek-vector"
    found = vector((folder / "vector_data01.VEC").read_bytes())
    (burst,) = found.bursts
    assert burst.values.shape == (3, 120_531)
    assert burst.values.mean(axis=1) == pytest.approx([-0.4360, -0.1855, -0.0929], abs=5e-5)
    theirs = xr.load_dataset(folder / "vector_data01.nc")
    assert burst.values[:, :100] == pytest.approx(theirs.vel.values)
    assert burst.extras["pressure"][0, :100] == pytest.approx(1e4 * theirs.pressure.values)
    lag = np.datetime64(found.epoch.replace(tzinfo=None)) - theirs.time.values[0]
    assert abs(lag) < np.timedelta64(1, "us")


def test_a_real_vector_with_an_imu_is_turned_by_its_matrix(vector, field_data):
    found = vector((field_data / "nortek-vector/vector_data_imu01_start.VEC").read_bytes())
    (burst,) = found.bursts
    heading, pitch, roll, status = (burst.extras[name][0] for name in (*ATTITUDE, "status"))
    axes = instrument_axes(pitch, 90 - heading, roll + 180 * (status % 2))
    east, north, _ = np.einsum("iet,it->et", axes, burst.values).mean(axis=1)
    assert (east, north) == pytest.approx((-0.67, -0.62), abs=0.01)  # as MHKiT turns it


def test_a_real_burst_file_with_stray_bytes(vector, field_data):
    folder = field_data / "nortek-vector"
    found = vector((folder / "vector_burst_mode01.VEC").read_bytes())
    theirs = xr.load_dataset(folder / "vector_burst_mode01.nc")
    assert np.hstack([burst.values for burst in found.bursts]) == pytest.approx(theirs.vel.values)
    assert [burst.time[0] for burst in found.bursts] == list(range(0, 90, 10))
    assert found.rate == 32
    assert any("skipped 914 bytes" in note for note in found.notes)


def test_a_real_profiler_file_is_as_mhkit_decodes_it(vector, field_data):
    folder = field_data / "aquadopp-hr"
    raw = vector((folder / "AQD_HR.prf").read_bytes())
    decoded = read_source(DopplerSource(files=folder / "AQD_HR.nc"), None, "velocity")
    assert (raw.epoch, raw.rate, len(raw.bursts)) == (decoded.epoch, 2, 11)
    for ours, theirs in zip(raw.bursts, decoded.bursts, strict=True):
        size = len(theirs.time)
        np.testing.assert_array_equal(ours.values[:, :size], theirs.values)
        np.testing.assert_array_equal(ours.time[:size], theirs.time)


def test_a_profiler_that_counts_tenths_of_a_millimetre(vector, field_data):
    data = (field_data / "aquadopp-hr" / "AQD_HR.prf").read_bytes()[:40_000]
    records, fine = nortek_records.scan(data), data[: len(HEAD)]
    for start, end in zip(records.starts[3:], records.ends[3:], strict=True):
        own = data[start:end]
        fine += record(own[1], len(own), at_4=own[4:-2], at_25=bytes([own[25] | 2]))
    coarse = vector(data).bursts[0].values
    assert np.ptp(coarse) > 0.1
    assert vector(fine).bursts[0].values == pytest.approx(coarse / 10)

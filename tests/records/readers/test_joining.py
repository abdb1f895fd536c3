"""Several files, and other people's measurements."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from seatrial.records.errors import InputError
from seatrial.records.readers import expand_files, read_source
from seatrial.records.source import Source


def timed(*seconds, form="{}"):
    return "t,eta\n" + "".join(f"{form.format(each)},{each}.5\n" for each in seconds)


def dated(*seconds):
    return timed(*seconds, form="2024-03-01T00:00:{:02}")


def times(recording):
    return [burst.time.tolist() for burst in recording.bursts]


def test_globs_sort_naturally_under_a_bracketed_folder(tmp_path):
    folder = tmp_path / "run [2]"
    folder.mkdir()
    for name in ["g10.dat", "g2.dat", "G3.dat", "._g2.dat", "g[1].txt", "g1.txt"]:
        (folder / name).touch()

    def names(*entries):
        source = Source(files=[folder / entry for entry in entries], units="m", rate=1)
        return [path.name for path in expand_files(source)]

    assert names("*.dat", "g[1].txt") == ["g2.dat", "G3.dat", "g10.dat", "g[1].txt"]
    for entries, words in [(["*.csv"], "No file"), (["."], "folder"), (["g2.dat"] * 2, "twice")]:
        with pytest.raises(InputError, match=words):
            names(*entries)


@pytest.mark.parametrize("channels", [None, 2])
def test_one_file_a_channel(read, channels):
    recording = read("1\n2\n", "3\n4\n", channels=channels)
    assert recording.labels == ["f1", "f2"]
    assert_array_equal(recording.bursts[0].values, [[1, 2], [3, 4]])


def test_a_row_missing_from_one_channel_shifts_nothing(read):
    recording = read(dated(0, 1, 2, 3, 4), dated(0, 1, 3, 4), time="t")
    assert_array_equal(recording.bursts[0].values[1], [0.5, 1.5, np.nan, 3.5, 4.5])


def test_channels_that_do_not_line_up_are_refused(refusal):
    assert "has 3 samples, but f1.csv has 2" in refusal("1\n2\n", "3\n4\n5\n")
    assert "1 s after f1.csv" in refusal(dated(0, 1, 2), dated(1, 2, 3), time=1)
    assert "0.5 Hz" in refusal(timed(0, 1, 2), timed(0, 2, 4), time=1)
    assert "has dates" in refusal(timed(0, 1, 2), dated(0, 1, 2), time=1)


def test_a_count_that_fits_no_layout_is_refused(refusal):
    assert "declares 3 channels" in refusal("1\n2\n", "3\n4\n", channels=3)
    assert "has 2 value columns" in refusal("1 2\n", channels=1)
    assert "f2.csv has 1 value column" in refusal("1 2\n", "3\n")


def test_consecutive_files_without_times_are_a_burst_each(read):
    recording = read("1\n2\n", "3\n4\n", channels=1)
    assert times(recording) == [[0, 0.25], [0.5, 0.75]]
    assert "do not say when each began" in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([dated(0, 1), dated(2, 3)], [[0, 1, 2, 3]]),
        ([dated(2, 3), dated(0, 1)], [[0, 1, 2, 3]]),
        ([dated(0, 1, 2), dated(2, 3)], [[0, 1, 2, 3]]),
        ([dated(0, 1), dated(40, 41)], [[0, 1], [40, 41]]),
        ([timed(0, 1), timed(2, 3)], [[0, 1, 2, 3]]),
        ([timed(0, 1), timed(0, 1)], [[0, 1], [2, 3]]),
    ],
)
def test_consecutive_files_join_only_where_their_times_do(read, files, expected):
    assert times(read(*files, time="t", channels=1)) == expected


def test_consecutive_files_are_matched_by_column_name(read, refusal):
    recording = read("a,b\n1.5,2.5\n", "B,A\n4.5,3.5\n")
    assert_array_equal(recording.bursts[1].values, [[3.5], [4.5]])
    assert "same channels" in refusal("a,b\n1.5,2.5\n", "a,c\n4.5,3.5\n")


def test_a_short_last_burst_is_kept(read):
    recording = read("1\n2\n3\n4\n5\n", burst_samples=2)
    assert times(recording) == [[0, 0.25], [0.5, 0.75], [1]]
    assert (recording.burst_samples, recording.epoch) == (2, None)


def test_mase_and_kirby_gauges(field_data):
    source = Source(files=field_data / "mase-kirby-1992" / "*.dat", units="cm", rate=20)
    (burst,) = read_source(source, 12, "length").bursts
    plain = [np.loadtxt(path) for path in sorted(field_data.glob("mase-kirby-1992/*.dat"))]
    assert_allclose(100 * burst.values, plain, rtol=1e-14)
    # Reference heights in cm, good to one unit in their last digit.
    heights = [2.78, 4.23, 5.28, 5.84, 5.94, 6.05, 6.05, 6.04, 6.10, 6.22, 6.34, 6.61]
    assert_allclose(400 * burst.values.std(axis=1), heights, atol=0.01)


def test_oceanlyz_pressure(field_data):
    path = field_data / "oceanlyz-pressure" / "waterpressure_5burst.csv"
    source = Source(files=path, units="Pa", rate=10, burst_samples=10240)
    depths = [b.values.mean() / 9810 + 0.05 for b in read_source(source, 1, "pressure").bursts]
    assert_allclose(depths, [1.049, 1.077, 1.107, 1.131, 1.154], atol=0.0005)


def test_a_note_that_files_share_is_said_once(read):
    notes = read(*["eta\n0,5\n"] * 3).notes
    assert [note for note in notes if "commas" in note] == [
        "f1.csv and 2 other files: read commas as decimal marks."
    ]

"""Dantec exports, NDBC spectra and bed profiles."""

import contextlib
import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seatrial.campaigns.config.files import load
from seatrial.records.errors import InputError
from seatrial.records.readers import read_uneven
from seatrial.records.readers.table import read_tables
from seatrial.records.readers.vendors.ndbc import read_ndbc
from seatrial.records.source import Source
from seatrial.synthetic.seas import Ndbc, Span


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("other") / "file.txt"


def dantec(path, rows, decimal="."):
    head = "DXEX v3\nC:\\run.lda\n2:40:18 PM\n0.00 mm;0.00 mm;0.00 mm\nRegion1\n"
    names = '"Row#"\t"AT [ms]"\t"TT [us]"\t"LDA1 [m/s]"\t"LDA2 [m/s]"\t\n'
    body = "".join(f"{n}\t{t:.3f}\t9.1\t{u:.3f}\t{-u:.3f}\n" for n, (t, u) in enumerate(rows, 1))
    path.write_text(head + names + body.replace(".", decimal), newline="\r\n")
    return read_uneven(Source(files=path), None, "velocity")


@settings(max_examples=20)
@given(
    st.lists(st.tuples(st.integers(1, 9000), st.integers(-9000, 9000)), min_size=5, max_size=30),
    st.sampled_from(".,"),
)
def test_dantec_arrivals_keep_their_own_times(path, rows, decimal):
    steps, speeds = np.transpose(rows) / 1000
    (burst,) = dantec(path, zip(np.cumsum(steps), speeds, strict=True), decimal).bursts
    assert burst.time == pytest.approx(np.cumsum(steps) / 1000)
    assert burst.values == pytest.approx(np.array([speeds, -speeds]))


def test_arrivals_that_go_back_are_refused_by_line(path):
    with pytest.raises(InputError, match="line 10: the time goes back"):
        dantec(path, [(t, 1.5) for t in (1, 2, 7, 3, 8, 9)])


FREQUENCY = np.array([0.05, 0.0625, 0.1, 0.2, 0.4])


def buoy(rows, layout):
    if layout == "real-time":
        lines = ["#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) ... >"]
        for hour, row in enumerate(rows):
            pairs = " ".join(f"{s:.2f} ({f})" for s, f in zip(row, FREQUENCY, strict=True))
            lines.insert(1, f"1998 06 08 {hour:02} 00 9.999 {pairs}")
    else:
        head, date = ("#YY  MM DD hh mm", "1998 06 08 {:02} 00")
        head, date = ("YY MM DD hh", "98 06 08 {:02}") if layout == "old" else (head, date)
        lines = [" ".join([head, *map(str, FREQUENCY)])]
        lines += [" ".join([date.format(n), *map("{:.2f}".format, r)]) for n, r in enumerate(rows)]
    data = "\n".join([*lines, ""]).encode()
    return gzip.compress(data) if layout == "gzip" else data


layouts = st.sampled_from(["real-time", "archive", "old", "gzip"])
densities = st.lists(st.integers(1, 5000), min_size=4, max_size=4).map(lambda r: [*r, 0])


@settings(max_examples=30)
@given(st.lists(densities, min_size=1, max_size=4), layouts)
def test_every_buoy_layout_gives_the_same_spectra(path, rows, layout):
    rows = np.array(rows) / 100
    path.write_bytes(buoy([*rows, [999.0] * 5], layout))
    found = sorted(read_ndbc(path), key=lambda each: each.time)
    assert [each.time for each in found] == [
        datetime(1998, 6, 8, hour, tzinfo=UTC) for hour in range(len(rows))
    ]
    assert np.array([each.density for each in found]) == pytest.approx(rows)
    assert found[0].frequency == pytest.approx(FREQUENCY)


@settings(max_examples=60)
@given(layouts, st.integers(0, 200), st.integers(0, 9), st.binary(max_size=3))
def test_a_damaged_buoy_file_is_read_or_refused_cleanly(path, layout, place, lost, stray):
    data = buoy([[1, 2, 3, 1, 0]] * 2, layout)
    path.write_bytes(data[:place] + stray + data[place + lost :])
    with contextlib.suppress(InputError):
        for each in read_ndbc(path):
            assert each.density.shape == each.frequency.shape
            assert (each.density >= 0).all()


def height_of(sea, start=0):
    lines = sea.lines(Span(start, 1800, 20), np.random.default_rng(0))
    return 4 * np.sqrt(np.sum(np.abs(lines.amplitude) ** 2) / 2)


def test_a_buoys_sea_follows_its_spectra_and_ends_with_them(path):
    path.write_bytes(buoy([[0, 1, 1, 0, 0], [0, 4, 4, 0, 0]], "archive"))
    sea, area = Ndbc(files=str(path)), 0.0125 / 2 + 0.0375 + 0.1 / 2
    assert [height_of(sea), height_of(sea, 3000)] == pytest.approx(np.sqrt(area) * np.array([4, 8]))
    with pytest.raises(InputError, match="no waves within 3 h"):
        height_of(sea, 5 * 3600)
    path.write_bytes(buoy([[180, 170, 200, 210, 190]], "archive"))
    with pytest.raises(InputError, match="spectral density file"):
        read_ndbc(path)


def test_buoy_41010(field_data):
    folder = field_data / "ndbc-spectra"
    sea = Ndbc(files=str(folder / "41010.data_spec"), start="2020-06-08T03:50:00")
    assert height_of(sea) == pytest.approx(1.119, abs=5e-4)
    # NOAA's own heights, to 0.1 m, are stamped ten minutes earlier.
    theirs = {
        datetime(*map(int, cells[:4]), tzinfo=UTC): float(cells[5])
        for cells in map(str.split, (folder / "41010.spec").read_text().splitlines()[2:])
    }
    misses = [
        4 * np.sqrt(np.trapezoid(density, frequency)) - theirs[time.replace(minute=0)]
        for time, frequency, density in sea.spectra
    ]
    assert len(misses) == 149
    assert np.sqrt(np.mean(np.square(misses))) < 0.05
    assert len(read_ndbc(folder / "41010w2019part.txt.gz")) == 99


def profile(**table):
    campaign = {"site": {"profile": table}, "instrument": [{"kind": "pressure"}]}
    return np.array(load(campaign).site.profile)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("-20 2\n-10 1\n0 -0.5\n", {"holds": "depth"}),
        ("Depth,id,Distance\n2,a,-20\n1,b,-10\n-0.5,c,0\n", {"holds": "depth"}),
        ("Survey\nx;z\n0;0,5\n-10;-1,0\n-20;-2,0\n", {"holds": "elevation"}),
        (
            "id,z [cm],x [cm]\n1,150,0\n2,0,1000\n3,-100,2000\n",
            {"holds": "elevation", "columns": ["x", "z"], "units": "cm", "still_water": 1.0}
            | {"x_positive": "seaward"},
        ),
    ],
)
def test_a_profile_in_any_convention(path, text, options):
    path.write_text(text)
    assert profile(files=str(path), **options).tolist() == [[-20, 2], [-10, 1], [0, -0.5]]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("0 2\n10 1\n", {}, "holds: is required"),
        ("0 0.5\n10 -1\n20 -2\n", {"holds": "elevation"}, "deepens as x grows"),
        ("0 2\n10 1\n10 0.5\n20 0\n", {"holds": "depth"}, "turns back at 10"),
        ("0 2\n10 -999\n20 0\n", {"holds": "depth"}, "lacks a value"),
        ("2 0\n1 10\n", {"holds": "depth"}, "Is x given first"),
        ("0 2 1\n10 1 1\n", {"holds": "depth"}, "has 3 columns"),
        ("x [cm],z [cm]\n0,20\n10,10\n", {"holds": "depth", "units": "m"}, "is in cm"),
    ],
)
def test_a_doubtful_profile_is_refused(path, text, options, words):
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        profile(files=str(path), **options)


def test_the_bed_and_the_boundary_of_boers_flume(field_data):
    folder = field_data / "boers-1c"
    x, depth = profile(files=[str(folder / "x.grd"), str(folder / "bed.dep")], holds="elevation").T
    # The flume's floor, the bar and its trough, as the bundled campaigns have them.
    assert np.interp([-1, 21.2, 22.3], x, depth) == pytest.approx([0.75, 0.163, 0.197], abs=0.01)
    (table,) = read_tables(folder / "gen.ezs", Source(files="gen.ezs", skip_rows=3), [])
    assert len(table.lines) == 34592
    assert table.numbers(2) == pytest.approx(np.loadtxt(folder / "gen.ezs", skiprows=3)[:, 2])

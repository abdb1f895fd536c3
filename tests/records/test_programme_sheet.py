"""The sheet of a test programme."""

import openpyxl
import pytest

from seatrial import InputError
from seatrial.records.programme_sheet import read_programme


def read(tmp_path, text, notes=None):
    (tmp_path / "sheet.csv").write_text(text, "utf-8")
    return read_programme(tmp_path / "sheet.csv", [] if notes is None else notes)


@pytest.mark.parametrize(
    "text",
    [
        "file,depth,height,period\n007,0.5,0.08,1.25\n",
        'file,notes,depth,height,period\n,,[cm],[cm],[s]\n007,"two\nlines",50,8,1.25\n',
        "Week 12\n\nRun;File name;h [cm];H (mm);T (s);\n1;007;50;80;1,25;\n;;;;;\n",
        'run\tHm0\tH\tTp\twater_depth_m\n"007"\t-\t0.08\t1.25\t0.5\n',
    ],
)
def test_usual_layouts(tmp_path, text):
    (run,) = read(tmp_path, text)
    assert (run.run, run.run_depth, run.target_height) == ("007", 0.5, pytest.approx(0.08))
    assert run.target_period == 1.25


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["file", "start (min)", "end (min)"], [12, 0, 1.5]):
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    (run,) = read_programme(tmp_path / "sheet.xlsx", [])
    assert (run.run, run.window_start, run.window_end) == ("12", 0, 90)


def test_a_misspelt_heading_is_doubted(tmp_path):
    read(tmp_path, "file,dept,period\na,0.5,2\n", notes := [])
    assert notes == ['Please check: sheet.csv: did not use the column "dept". Is it "depth"?']


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('file,depth,notes\na,0.5,"open\nb,0.6,\n', "unexpected end of data"),
        ("a,0.5\n", "no row of headings"),
        ("file,depth\na,deep\n", 'line 2: "deep" under "depth" is not a number'),
        ("file,depth\na,0,5\n", "more cells than there are headings"),
        ("file,depth\na,-0.5\n", "must be above zero"),
        ("file,period (Hz)\na,0.5\n", "must be s or min"),
        ("file,start\na,20\n", "both a start and a later end"),
        ("file;start;end\na;20;1,200\n", "decimals or thousands"),
        ("file,H,Hm0\na,0.1,0.14\n", "repeats another column"),
    ],
)
def test_what_cannot_be_read_without_a_guess_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)

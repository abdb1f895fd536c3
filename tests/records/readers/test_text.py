"""However a table was saved, it gives the clean file's numbers or a message naming the cause."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from seatrial.records.errors import InputError

HEAD = "time,höhe,g2\n"
BODY = "0.00,1.25,-0.50\n0.25,-2.50,0.75\n0.50,0.05,12.00\n0.75,3.00,-1.25\n1.00,-0.75,0.25\n"
CLEAN = HEAD + BODY
VALUES = np.array([[1.25, -2.5, 0.05, 3, -0.75], [-0.5, 0.75, 12, -1.25, 0.25]])
NAN = np.nan

SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{name: CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be", "utf-32-be")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    **{f"parted by {s!r}": CLEAN.replace(",", s) for s in ("\t", ";", " ", "|", ", ", " | ")},
    "aligned": re.sub("(?m)^|,", "    ", CLEAN),
    "aligned with tabs": CLEAN.replace(",-", "\t-").replace(",", "\t\t"),
    **{f"commas with {s!r}": CLEAN.replace(",", s).replace(".", ",") for s in ";\t "},
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quoted commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "titles": "Flume run 12, 3 March 2024\n20\nRate,4\n\n" + CLEAN,
    "padded title": "Run 12,,\n,,\n" + CLEAN,
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "unit row": HEAD + "s,m,m\n" + BODY,
    "dashes for units": HEAD + "-,-,-\n" + BODY,
    "rules": HEAD + "-----\n" + BODY + "-----\n",
    "logger header": "TOA5,flume,CR1000,7\n" + HEAD + "s,m,m\n,Smp,Smp\n" + BODY,
    "units in header": "time [s],höhe [m],g2 (m)\n" + BODY,
    "units in spaced header": "time [s] höhe [m] g2 [m]\n" + BODY.replace(",", " "),
    "commented header": "% made today\n# " + CLEAN,
    "comments": CLEAN.replace("0.50,", "# gain 2, checked\n0.50,"),
    "footer": CLEAN + "\nMean,0.21,2.25\nEnd of file\n5 samples\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "trailing tabs": CLEAN.replace(",", "\t").replace("\n", "\t\t\n"),
    "some trailing commas": CLEAN.replace("5\n", "5,\n"),
    "dos end": CLEAN + "\x1a",
    "zero padding": CLEAN + "\0" * 100,
    "unicode minus": CLEAN.replace("-", "−"),
    "hard spaces": CLEAN.replace(",", ",\xa0"),
    "fortran": HEAD + re.sub(r"[\d.]+", lambda m: f"{float(m[0]):.4E}".replace("E", "D"), BODY),
    "header case": " TIME , Höhe,G 2\n" + BODY,
}


def values(recording):
    (burst,) = recording.bursts
    return burst.values


@pytest.mark.parametrize("columns", [None, ["höhe", "g2"], [2, 3]])
@pytest.mark.parametrize("way", SAVED)
def test_same_as_the_clean_file(read, way, columns):
    recording = read(SAVED[way], time="time", columns=columns)
    assert recording.rate == 4
    assert_allclose(values(recording), VALUES)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,5\n-0,25\n2\n", {}, [[1.5, -0.25, 2]]),
        ("eta\n1,5\n3,25\n", {}, [[1.5, 3.25]]),
        ("a,b\n1,5\n3,25\n", {}, [[1, 3], [5, 25]]),
        ("1,5\n3,-25\n", {}, [[1, 3], [5, -25]]),
        ("1,5\n3,25\n", {"decimal": ","}, [[1.5, 3.25]]),
        ("1,5\n3,25\n", {"separator": ","}, [[1, 3], [5, 25]]),
        ("NaN\n1.5\n#N/A\n-999\n2.5\n", {}, [[NAN, 1.5, NAN, NAN, 2.5]]),
        ("1.5\n-9999.0\n9.96921e36\ninf\nNan\n2\n", {}, [[1.5, NAN, NAN, NAN, NAN, 2]]),
        ('1.5\n""\n2.5\n', {}, [[1.5, NAN, 2.5]]),
        ("1.5\n\n2.5\n", {"missing": [""]}, [[1.5, NAN, 2.5]]),
        ("1.5\nERR\n7\n-999\n", {"missing": ["err", 7]}, [[1.5, NAN, NAN, -999]]),
        ("998\n999\n1001\n", {}, [[998, 999, 1001]]),
        ("a,b\n1.5,\n,2.5\n", {}, [[1.5, NAN], [NAN, 2.5]]),
        ("a,b\n1.5,\n2.5,\n", {}, [[1.5, 2.5], [NAN, NAN]]),
        ("site,eta\nA,1.5\nA,2.5\n", {"columns": "eta"}, [[1.5, 2.5]]),
        ("15000\n1.5\n2.5\n", {"skip_rows": 1}, [[1.5, 2.5]]),
        ("Saved 14 March 2024 10:00\n2024-03-14\neta\n1.5\n2.5\n3\n", {}, [[1.5, 2.5, 3]]),
        ('Run 1\n""\neta\n""\n1.5\n', {}, [[NAN, 1.5]]),
        ('1.5,2\n""\n2.5,3\n', {}, [[1.5, 2.5], [2, 3]]),
        ("gauge at 2.4 m\n150\n", {"units": "cm"}, [[1.5]]),
        ("1.5,2\n-,-\n2.5,3\n", {}, [[1.5, NAN, 2.5], [2, NAN, 3]]),
        ("eta [cm]\n150\n", {"units": "centimetres"}, [[1.5]]),
        ("волна\n1.5\n".encode("cp1251"), {"encoding": "cp1251", "columns": "волна"}, [[1.5]]),
    ],
)
def test_small_tables(read, text, options, expected):
    assert_allclose(values(read(text, **options)), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["is empty"]),
        ("eta,g2\n", ["no rows of numbers"]),
        (bytes(range(256)), ["binary"]),
        (b"PK\x03\x04abc", ["spreadsheet", "CSV"]),
        ("1.5\n2\0\0.5\n3.5\n", ["line 2", "0x00"]),
        ("1.5\n2.5\noops\n3.5\n", ["line 3", '"oops"', "missing ="]),
        ("1.5\n2.5\n#####\n3.5\n", ["line 3", '"#####"']),
        ("1.5\n#N/D\n3.5\n", ["line 2", '"#N/D"']),
        ('a,b\n1,2\n3"x,"4\n5,6\n7,8\n', ["line 3", "quote"]),
        ("a\n" + "1.5\n" * 9 + "a b\n" + "1.5 2.5\n" * 30, ["line 2", "layout changes"]),
        (("1.5," * 200 + "2.5\n") * 90, ["one row a sample"]),
        ("eta\n-\n1.5\n2.5\n", ["line 2", "blank unit"]),
        ("eta\nabout 3.1\n1.5\n2.5\n", ["line 2", "about 3.1"]),
        ("a,b\nERR,ERR\n1.5,2.5\n", ["line 2", "ERR"]),
        ("1.5\n#2.5\n3.5\n", ["line 2", "shift"]),
        ("1.5x\n2.5\n3.5\n", ["line 1", '"1.5x"', "skip_rows = 1"]),
        ("a,b\n1.5,oops\n2.5,1\n3.5,2\n", ["line 2", "oops"]),
        ("a,b\noops,1\n2.5,1\n3.5,2\n", ["line 2", "oops"]),
        ("a,b\n2.5,1\n3.5,2\n1.5,oops\n", ["line 4", "oops"]),
        ("a,b\n2.5,True\n3.5,False\n", ["line 2", "True", "`columns`"]),
        ("1.5 2.5\n3.5\n4.5 5.5\n6.5 1.5\n", ["line 2", "1 column "]),
        ("1.5,2.5\n3.5,1,2\n4.5,5.5\n6.5,1.5\n", ["line 2", "3 columns"]),
        ('1.5,2.5\n3.5,"1\n4.5,5.5\n', ["line 2", "quote"]),
        ("1,5\n3,25\n", ["line 1", '"1,5"', "decimal", "separator"]),
        ("1,5,-0,25\n3,25,1,5\n", ["line 1", "semicolons"]),
        ("9,550\t1,200\n9,477\t1,300\n", ["line 1", '"9,550"', "thousands"]),
        ("1,5;2,5\n1.234;3,5\n", ["line 2", "thousands"]),
        ("1,5;2,5\n1.5;3,5\n", ["line 2", '"1.5"', "decimal"]),
        ("0,1\n1.5,2.5\n", ["line 1", "skip_rows"]),
        ("eta [cm]\n1.5\n", ["line 1", '"eta [cm]"', 'units = "cm"']),
        ("a,eta_mm\n1.5,2.5\n", ["line 1", 'units = "mm"']),
        ("a b\nm cm\n1.5 2.5\n", ["line 2", 'units = "cm"']),
        ("# Units: cm\na,b\n1.5,2.5\n", ["line 1", 'units = "cm"']),
        ("p (dbar)\n1.5\n", ["dbar", "`columns`"]),
        ("gauge [V]\n1.5\n", ["in V"]),
        (CLEAN, ["column 1", "`time`"]),
        ("-1200.5\n900.1\n" + "-999\n" * 9, ["missing = [-999]"]),
    ],
)
def test_refusals_name_the_place_and_the_fix(refusal, text, words):
    message = refusal(text)
    assert all(word in message for word in ["f1.csv", *words]), message


def test_unknown_column_lists_the_names(refusal):
    assert '"time", "höhe", "g2"' in refusal(CLEAN, columns=["g3"])
    assert "has 3 columns" in refusal(CLEAN, columns=[4])
    assert "twice" in refusal(CLEAN, time=1, columns=[1, 2])


def test_notes_count_what_was_touched(read):
    notes = " ".join(read("Run 7\neta\n1.5\n\n\n-999\n2.5\nNaN\n3.5\nThe end\n").notes)
    for words in ["2 empty rows", "1 sample of -999", "1 sample empty", '"Run 7"', '"The end"']:
        assert words in notes


@pytest.mark.parametrize("lost", range(2, len("1.00,-0.75,0.25\n")))
def test_a_row_cut_anywhere_is_left_out(read, lost):
    recording = read(CLEAN[:-lost], time="time")
    assert_allclose(values(recording), VALUES[:, :-1])
    assert any("cut short" in note for note in recording.notes)


tables = st.integers(1, 4).flatmap(
    lambda width: st.lists(
        st.lists(st.integers(-9000, 9000), min_size=width, max_size=width), min_size=4, max_size=30
    )
)
dialects = st.sampled_from([(s, d) for s in [",", ";", "\t", " ", "|"] for d in ".," if s != d])


def write(table, separator, decimal):
    names = separator.join("abcd"[: len(table[0])])
    rows = [separator.join(f"{n / 100:.2f}" for n in row).replace(".", decimal) for row in table]
    return [names, *rows]


@given(
    tables,
    dialects,
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from([[], ["Größe; run 3, day 2"], ["# 4 Hz", ""]]),
)
def test_any_table_in_any_dialect_round_trips(read, table, dialect, end, encoding, title):
    text = end.join([*title, *write(table, *dialect), ""])
    recording = read(text.encode(encoding), columns=list("abcd"[: len(table[0])]))
    assert_allclose(values(recording), np.transpose(table) / 100)


@given(tables, dialects, st.data())
def test_a_stray_word_is_refused_by_its_line(refusal, table, dialect, data):
    lines = write(table, *dialect)
    at = data.draw(st.integers(2, len(lines) - 2))
    cells = lines[at].split(dialect[0])
    cells[data.draw(st.integers(0, len(cells) - 1))] = data.draw(
        st.sampled_from(["oops", "1.2.3", "12abc", "***"])
    )
    lines[at] = dialect[0].join(cells)
    message = refusal("\n".join([*lines, ""]), columns=list(range(1, len(cells) + 1)))
    assert f"line {at + 1}:" in message


@settings(max_examples=300)
@given(
    st.one_of(st.binary(max_size=60), st.text('0123456789.,;-:eT "#\t\n\n', max_size=60)),
    st.sampled_from([{}, {"time": 1}]),
)
def test_any_content_is_read_or_refused_cleanly(read, content, options):
    try:
        recording = read(content, **options)
    except InputError as error:
        assert "f1.csv" in str(error)
    else:
        for burst in recording.bursts:
            assert burst.values.shape == (len(recording.labels), len(burst.time))

"""Read the sheet of a test programme: a table with a row for each run."""

import csv
import math
import re
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from .errors import DOUBT, InputError
from .programme import Run
from .readers.lines import is_workbook, read_lines
from .readers.recording import fault, plain_name, quote
from .readers.rows import has_thousands, is_number, split
from .source import Source
from .units import recognise

_NAMES = ("file", "filename", "run", "name", "test")  # the first of these that there is
# A heading of one letter keeps its case.
_HEADINGS = {
    "run_depth": ("depth", "waterdepth", "h", "d"),
    "target_height": ("height", "targetheight", "waveheight", "hm0", "hs", "H"),
    "target_period": ("period", "targetperiod", "waveperiod", "tp", "T"),
    "window_start": ("start", "windowstart", "from"),
    "window_end": ("end", "windowend", "to"),
}
_LENGTHS = ("run_depth", "target_height")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0}
_WITH_UNITS = re.compile(r"(.*?)(?:\s*[(\[](.*)[)\]]|[\s_/]+([cm]?m|s|sec|min))?")
_NOT_GIVEN = ("", "-", "nan", "na", "n/a", "#n/a")


def read_programme(path: Path, notes: list[str]) -> list[Run]:
    """Return a run for each row, named as the sheet names it."""
    (line, headings), *rows = _rows_from_headings(path)
    if rows and _are_units(rows[0][1]):
        units = [cell.strip("()[] ") for cell in rows.pop(0)[1]] + [""] * len(headings)
        headings = [
            f"{heading} ({unit})" if unit and not _name_and_units(heading)[1] else heading
            for heading, unit in zip(headings, units, strict=False)
        ]
    names = [_name_and_units(heading)[0] for heading in headings]
    named = names.index(next(name for name in _NAMES if name in names))
    columns = {
        n: (key, _size_of_units(path, line, key, headings[n]))
        for key, known in _HEADINGS.items()
        for n, name in enumerate(names)
        if name in known
    }
    known = [name for some in _HEADINGS.values() for name in some[:3]]
    for n, heading in enumerate(headings):
        if heading and n != named and n not in columns:
            near = get_close_matches(names[n], known, 1, 0.7)
            note = f"{path.name}: did not use the column {quote(heading)}."
            notes.append(f"{DOUBT}{note} Is it {quote(near[0])}?" if near else note)

    body = [(line, cells) for line, cells in rows if any(cells) and cells != headings]
    # In such a table, 1,200 is a number with a decimal comma.
    commas = any(
        "," in cell and is_number(cell) and not has_thousands(cell)
        for _, cells in body
        for cell in cells
    )
    runs = []
    for line, cells in body:
        if any(cells[len(headings) :]):
            raise fault(path, line, "it has more cells than there are headings.")
        cells += [""] * len(headings)
        given: dict[str, float] = {}
        for n, (key, size) in columns.items():
            if cells[n].lower() in _NOT_GIVEN:
                continue
            if key in given:
                raise fault(path, line, f"{quote(headings[n])} repeats another column.")
            given[key] = size * _number(path, line, cells[n], headings[n], key, commas)
        if not cells[named]:
            if given:
                raise fault(path, line, f"it has nothing under {quote(headings[named])}.")
            continue
        runs.append(replace(Run(cells[named]), **given))  # type: ignore[arg-type]
        start, end = runs[-1].window_start, runs[-1].window_end
        if not (start < end or (math.isnan(start) and math.isnan(end))):
            raise fault(path, line, "a window needs both a start and a later end.")
    return runs


def _rows_from_headings(path: Path) -> list[tuple[int, list[str]]]:
    """Return each row's line number and cells, from the headings on."""
    if is_workbook(path):
        from .readers.workbook import read_sheet

        blocks = read_sheet(path, Source(files=(str(path),)), [])
    else:
        blocks = read_lines(path, None, [])
    lines = [text for block in blocks for text in block.text]
    for first, text in enumerate(lines):
        separator = next((each for each in "\t;,| " if _are_headings(text, each)), None)
        if separator:
            rest = (each.strip() if separator == " " else each for each in lines[first:])
            rows = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
            try:
                return [(first + rows.line_num, [cell.strip() for cell in row]) for row in rows]
            except csv.Error as error:
                raise fault(path, first + rows.line_num, f"{error}.") from None
    raise InputError(
        f'{path} has no row of headings. It needs "file", and one or more of "depth", "height", '
        '"period", "start" and "end".',
        key="source.programme",
    )


def _are_headings(line: str, separator: str) -> bool:
    names = {_name_and_units(cell)[0] for cell in split(line, separator)[:200]}
    return bool(names & set(_NAMES)) and any(names & set(known) for known in _HEADINGS.values())


def _are_units(cells: list[str]) -> bool:
    words = [cell.strip("()[] ") for cell in cells]
    return not any(map(is_number, words)) and any(recognise(w) or w in _SECONDS for w in words)


def _name_and_units(heading: str) -> tuple[str, str]:
    found = _WITH_UNITS.fullmatch(heading[:100].lstrip("# ").strip())
    assert found
    name = found[1] if len(found[1]) == 1 else plain_name(found[1])
    return name, (found[2] or found[3] or "").strip()


def _size_of_units(path: Path, line: int, key: str, heading: str) -> float:
    """In metres or seconds, which are also the default."""
    units = _name_and_units(heading)[1]
    if not units:
        return 1.0
    if key in _LENGTHS and (found := recognise(units)) and found[0] == "length":
        return found[1]
    if key not in _LENGTHS and units.lower() in _SECONDS:
        return _SECONDS[units.lower()]
    wanted = "m, cm or mm" if key in _LENGTHS else "s or min"
    raise fault(path, line, f"the units of {quote(heading)} must be {wanted}.")


def _number(path: Path, line: int, cell: str, heading: str, key: str, commas: bool) -> float:
    what = f"{quote(cell)} under {quote(heading)}"
    if "," in cell and has_thousands(cell) and not commas:
        raise fault(path, line, f"the comma in {what} may mark decimals or thousands. Remove it.")
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        raise fault(path, line, f"{what} is not a number.") from None
    if not (0 < value < math.inf or (value == 0 and key == "window_start")):
        raise fault(path, line, f"{what} must be above zero.")
    return value

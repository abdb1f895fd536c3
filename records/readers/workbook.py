"""Read a sheet of an Excel workbook as the lines of a text table, one for each row."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from openpyxl import load_workbook

from ..errors import InputError
from ..source import Source
from .lines import Lines, plain_characters
from .recording import Undecided, quote, report_damage

_MOST_ROWS, _MOST_CELLS = 2**20, 2**30
_BLOCK = 2**17  # cells
# Sheets of numbers unpack to about ten times their size. All other parts are loaded whole.
_MOST_PACKED, _SMALL = 50, 2**22
_LARGEST = {"worksheets/": 2**31, "sharedStrings": 2**26, "calcChain": 2**31, "media/": 2**31}
_TOP = 200  # rows that are looked at to judge a sheet
_FEWEST_ROWS = 8  # with numbers, for a sheet to be more than notes


def read_sheet(path: Path, source: Source, notes: list[str]) -> Iterator[Lines]:
    """As `read_lines`, with tabs between the cells, and dates in ISO's form."""
    with _open_sheet(path, source, notes, formulas=False) as sheet:
        rows: list[list[str]] = []
        before = cells = width = 0
        for row in _rows(path, sheet):
            rows.append([_cell_text(cell, source.decimal or ".") for cell in row])
            cells, width = cells + max(len(row), width), max(width, len(row))
            if cells > 2 * _BLOCK:  # Half is kept, so that the last block is not a small one.
                half = len(rows) // 2
                yield Lines.after(path, before, _lines(rows[:half], width), last=False)
                rows, before, cells = rows[half:], before + half, cells // 2
        while rows and not any(rows[-1]):
            rows.pop()
        if not (rows or before):
            raise InputError(f"{path}: the sheet {quote(sheet.title)} is empty.")
        yield Lines.after(path, before, [*_lines(rows, width), ""], last=True)


def find_formulas(path: Path, source: Source) -> tuple[frozenset[int], bool]:
    """The columns that start with formulas, and whether there are formulas but no numbers."""
    with _open_sheet(path, source, [], formulas=False) as sheet:
        stored = [cell for row in islice(_rows(path, sheet), _TOP) for cell in row]
        source = source.model_copy(update={"sheet": sheet.title})
    with _open_sheet(path, source, [], formulas=True) as sheet:
        cells = [each for row in islice(_rows(path, sheet), _TOP) for each in enumerate(row)]
    columns = frozenset(n for n, cell in cells if isinstance(cell, str) and cell.startswith("="))
    return columns, bool(columns) and all(isinstance(cell, str | None) for cell in stored)


@contextmanager
def _open_sheet(path: Path, source: Source, notes: list[str], formulas: bool) -> Iterator[Any]:
    """The source's sheet, with its `formulas` or with their stored values."""
    with path.open("rb") as file, report_damage(path, "an Excel workbook", Exception):
        _check_unpacked_size(path, zipfile.ZipFile(file))
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(file, read_only=True, data_only=not formulas, keep_links=False)
        with closing(book):
            sheet = _choose_sheet(path, book.worksheets, source.sheet)
            if len(book.worksheets) > 1:
                notes.append(f"{path.name}: read the sheet {quote(sheet.title)}.")
            yield sheet


def _check_unpacked_size(path: Path, packed: zipfile.ZipFile) -> None:
    parts = packed.infolist()
    total = sum(part.file_size for part in parts)
    if total < _SMALL + _MOST_PACKED * path.stat().st_size and all(
        part.file_size <= next((n for key, n in _LARGEST.items() if key in part.filename), 2**24)
        for part in parts
    ):
        return
    raise InputError(
        f"{path} would unpack to {total / 1e6:,.0f} MB, far more "
        "than a table of its size does. Export the sheet as CSV."
    )


def _choose_sheet(path: Path, sheets: list[Any], wanted: str | int | None) -> Any:
    names = ", ".join(quote(sheet.title) for sheet in sheets[:40])
    if wanted is not None:
        for number, sheet in enumerate(sheets, 1):
            if wanted == number or str(wanted).strip().casefold() == sheet.title.strip().casefold():
                return sheet
        raise InputError(f"{path} has no sheet {quote(wanted)}, only {names}. Correct `sheet`.")
    tables = [sheet for sheet in sheets if len(sheets) > 1 and _has_numbers(path, sheet)]
    if len(tables) > 1:
        raise Undecided(
            f"{path} has numbers on several sheets. Set `sheet` to one of {names}.",
            sheet=tables[0].title,
        )
    return (tables or sheets)[0]


def _has_numbers(path: Path, sheet: Any) -> bool:
    top = islice(_rows(path, sheet), _TOP)
    return sum(any(type(cell) in (int, float) for cell in row) for row in top) >= _FEWEST_ROWS


def _rows(path: Path, sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    widest = 0
    for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        widest = max(widest, len(cells))
        if number > _MOST_ROWS or number * widest > _MOST_CELLS:
            raise InputError(
                f"{path} has cells as far as row {number:,} and column {widest:,}. Delete the "
                "empty rows and columns, or export the sheet as CSV."
            )
        row = list(cells)
        while row and row[-1] is None:
            row.pop()
        yield row


def _cell_text(cell: Any, decimal: str) -> str:
    if type(cell) in (int, float):
        return repr(cell).replace(".", decimal)
    if isinstance(cell, datetime) and cell.time() == time():
        cell = cell.date()  # It may have its time of day in the next column.
    if isinstance(cell, timedelta):
        return f"{cell.days} days {cell % timedelta(1)}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    text = re.sub(r"[\0-\x1f]", " ", plain_characters("" if cell is None else str(cell)[:1000]))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _lines(rows: list[list[str]], width: int) -> list[str]:
    # A lone "" is how a table of one column holds a missing sample.
    return ["\t".join(row + [""] * (width - len(row))) or '""' for row in rows]
